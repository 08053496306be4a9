"""The authors' maintenance policy files."""

from ...basics.errors import InputError
from ...basics.limits import MAX_ACTIONS
from ...parts.maintenance import Action, MaintenancePolicy
from ..text import FilePath, located, read_text, warn
from . import xml_file as xml

# <operations> repeats the instance's count of them.
_SECTIONS = ("types", "operations", "minimumIdle", "processingTimes", "thresholds")


def read_policy(path: FilePath) -> MaintenancePolicy:
    """Return the idle-lane policy of an XML file, or raise an InputError."""
    text = read_text(path)
    with located(path):
        root = xml.parse_xml(text, "MaintenanceActions")
        parts, notes = xml.sections(root, _SECTIONS), xml.unread(root)
        notes += xml.unread(parts["operations"], ["count"])
        count = xml.setting(parts["types"], "count", notes)
        max_gap = xml.setting(parts["minimumIdle"], "value", notes)
        bands: dict[int, tuple[int, int | None]] = {}
        for entry in xml.entries(parts["thresholds"], "t", ("t", "s", "e")):
            if (action := xml.number(entry, "t", MAX_ACTIONS)) in bands:
                raise xml.fault(entry, "this action has a band already")
            bands[action] = xml.number(entry, "s"), xml.time_or_never(entry, "e")
        count = len(bands) if count is None else count
        if count != len(bands) or sorted(bands) != list(range(count)):
            raise InputError(f"<thresholds> needs one band for each of {count} actions, from 0 up")

        durations: dict[int, int] = {}
        for entry in xml.entries(parts["processingTimes"], "p", ("t", "value")):
            value = xml.number(entry, "value")
            if durations.setdefault(xml.number(entry, "t", max(count, 1)), value) != value:
                raise xml.fault(entry, "this action has another duration already")

        order, actions = sorted(bands, key=lambda action: bands[action][0]), []
        for action, above in zip(order, [*order[1:], None], strict=False):
            if bands[action][1] != (None if above is None else bands[above][0]):
                rule = "have no top" if above is None else f"end where that of {above} begins"
                raise InputError(f"<thresholds>: the band of action {action} must {rule}")
            duration = durations.get(action, xml.default(parts["processingTimes"], None))
            if duration is None:
                raise InputError(f"<processingTimes> has no duration for action {action}")
            actions.append(Action(f"action {action}", duration, bands[action][0]))
        gap = MaintenancePolicy.max_gap if max_gap is None else max_gap
        policy = MaintenancePolicy(tuple(actions), max_gap=gap)
    warn(path, notes)
    return policy
