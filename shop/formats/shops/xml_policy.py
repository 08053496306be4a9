"""The authors' maintenance policy files."""

from xml.etree.ElementTree import Element

from ...basics.errors import InputError
from ...basics.limits import MAX_ACTIONS
from ...parts.maintenance import Action, MaintenancePolicy
from ..text import FilePath, located, read_text, warn
from . import xml_file as xml

# <operations> repeats the instance's count of them.
_SECTIONS = ("types", "operations", "minimumIdle", "processingTimes", "thresholds")
_Bands = dict[int, tuple[int, int | None]]
"""The lane ages from which and up to which each action is needed, by the file's number for it."""


def read_policy(path: FilePath) -> MaintenancePolicy:
    """Return the idle-lane policy of an XML file, or raise an InputError."""
    text = read_text(path)
    with located(path):
        root = xml.parse_xml(text, "MaintenanceActions")
        parts = xml.sections(root, _SECTIONS)
        notes = xml.unread(root) + xml.unread(parts["operations"], ["count"])
        count = xml.setting(parts["types"], "count", notes)
        max_gap = xml.setting(parts["minimumIdle"], "value", notes)
        actions = _actions(_bands(parts["thresholds"], count), parts["processingTimes"])
        if max_gap is None:
            max_gap = MaintenancePolicy.max_gap
        policy = MaintenancePolicy(actions, max_gap=max_gap)
    warn(path, notes)
    return policy


def _bands(thresholds: Element, count: int | None) -> _Bands:
    """Return the bands, of which there must be `count` if the file states that."""
    bands: _Bands = {}
    for entry in xml.entries(thresholds, "t", ("t", "s", "e")):
        action = xml.number(entry, "t", MAX_ACTIONS)
        if action in bands:
            raise xml.fault(entry, "this action has a band already")
        bands[action] = xml.number(entry, "s"), xml.time_or_never(entry, "e")
    if count is None:
        count = len(bands)
    if count != len(bands) or sorted(bands) != list(range(count)):
        raise InputError(f"<thresholds> needs one band for each of {count} actions, from 0 up")
    return bands


def _actions(bands: _Bands, processing_times: Element) -> tuple[Action, ...]:
    """Return the actions from the lightest up, once their bands are known to join."""
    durations: dict[int, int] = {}
    for entry in xml.entries(processing_times, "p", ("t", "value")):
        value = xml.number(entry, "value")
        if durations.setdefault(xml.number(entry, "t", max(len(bands), 1)), value) != value:
            raise xml.fault(entry, "this action has another duration already")
    order = sorted(bands, key=lambda action: bands[action][0])
    actions = []
    for action, above in zip(order, [*order[1:], None], strict=False):
        threshold, top = bands[action]
        if top != (None if above is None else bands[above][0]):
            rule = "have no top" if above is None else f"end where that of {above} begins"
            raise InputError(f"<thresholds>: the band of action {action} must {rule}")
        duration = durations.get(action, xml.default(processing_times, None))
        if duration is None:
            raise InputError(f"<processingTimes> has no duration for action {action}")
        actions.append(Action(f"action {action}", duration, threshold))
    return tuple(actions)
