"""Read the TOML in which people write a shop, in seconds."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from ...analysis.alone import check_can_run
from ...analysis.shift_doubts import doubtful_hours
from ...analysis.unused import unused_parts
from ...basics.clock import as_written
from ...basics.dates import parse_zone
from ...basics.errors import InputError, suggest
from ...basics.limits import MAX_HOURS_ENTRIES, MAX_TIME
from ...basics.quantities import amount, seconds, whole_number
from ...parts.maintenance import Action, MaintenancePolicy, Uncertainty
from ...parts.model import JobType, Setup, Shop, check_machines
from ...parts.sensor_curve import curve_points
from ...parts.services import Service
from ...parts.shifts import Closed, Shift
from ..fields import items, read_toml, table
from ..text import FilePath, located, warn
from ..versions import upgraded
from .shop_record import FORMAT as FORMAT
from .shop_record import shop_from_dict as shop_from_dict
from .shop_record import shop_to_dict as shop_to_dict

_OPTIONAL_KEYS = (
    "format",
    "name",
    "reentrant",
    "travel",
    "slack",
    "max_release",
    "setups",
    "maintenance",
    "shifts",
    "closed",
    "unattended",
    "timezone",
    "services",
)


def read_shop(path: FilePath) -> Shop:
    """Return the shop of a TOML file, or raise an InputError that names the place and cause."""
    data = read_toml(path, parse_float=Decimal)
    with located(path):
        shop = _shop(data, Path(path).stem)
        check_can_run(shop)
    actions = data.get("maintenance", {}).get("actions", ())
    worn_start = {index for index, action in enumerate(actions) if action.get("worn_start")}
    whole_days = {index for index, entry in enumerate(data.get("closed", ())) if _is_day(entry)}
    warn(path, unused_parts(shop, worn_start) + doubtful_hours(shop, whole_days))
    return shop


def _is_day(closed: dict[str, Any]) -> bool:
    """Return whether either end of an entry of [[closed]] is given without a time of day."""
    ends = (as_written(closed[key]) for key in ("from", "to") if key in closed)
    return any(end and end.time is None for end in ends)


def _shop(data: dict[str, Any], default_name: str) -> Shop:
    data = upgraded(data, FORMAT)
    table(data, ("machines", "types"), _OPTIONAL_KEYS)
    _check_lengths(data)
    _check_misplaced(data)
    machines = _names(data, "machines")
    check_machines(machines)
    loop = _reentrant(data, machines)
    if not machines:
        raise InputError("machines is empty; list their names, in route order")
    hops = len(machines) - 1 if loop is None else len(machines)  # from one step to the next
    travel = _times(data, "travel", hops, loop) or (0,) * hops
    slack = _times(data, "slack", hops, loop) or (None,) * hops
    types = tuple(
        _job_type(entry, place, travel, slack, loop) for place, entry in _entries(data, "types")
    )
    setups = tuple(_setup(entry, place) for place, entry in _entries(data, "setups"))
    policy = _policy(data["maintenance"]) if "maintenance" in data else MaintenancePolicy()
    if policy.deterioration == "wear" and types and not any("wear" in t for t in data["types"]):
        raise InputError("the deterioration is 'wear', but no type has a wear")
    return Shop(
        name=_name(data.get("name", default_name), "name"),
        machines=machines,
        reentrant=loop,  # type: ignore[arg-type]  # A Shop takes None, and holds an index.
        types=types,
        setups=setups,
        maintenance=policy,
        max_release=_whole(data.get("max_release")),
        shifts=tuple(_shift(entry, place) for place, entry in _entries(data, "shifts")),
        closed=tuple(_closed(entry, place) for place, entry in _entries(data, "closed")),
        services=tuple(_service(entry, place) for place, entry in _entries(data, "services")),
        unattended=_some_machines(data, "unattended") or (),
        timezone=_timezone(data),
    )


def _reentrant(data: dict[str, Any], machines: tuple[str, ...]) -> int | None:
    """Return the index of the re-entrant machine, or None for a line with no loop."""
    if "reentrant" not in data:
        return None
    name = _name(data["reentrant"], "reentrant")
    if name not in machines:
        hint = suggest(name, machines)
        raise InputError(f"reentrant must be a machine's name, not {name!r}; {hint}")
    return machines.index(name)


def _timezone(data: dict[str, Any]) -> str | None:
    if "timezone" not in data:
        return None
    with located("timezone"):
        return parse_zone(data["timezone"]).key


def _check_lengths(data: dict[str, Any]) -> None:
    for key, mend in (
        ("shifts", "each holds for every week, so give each shift once"),
        ("closed", "join neighbouring days with from and to, and leave out those that are far off"),
    ):
        entries = data.get(key)
        if isinstance(entries, list) and len(entries) > MAX_HOURS_ENTRIES:
            raise InputError(
                f"{key} has {len(entries):,} entries, and the limit is {MAX_HOURS_ENTRIES:,}; "
                f"{mend}"
            )


def _check_misplaced(data: dict[str, Any]) -> None:
    """Refuse a key of the whole shop at the file's end, where TOML gives it to the last table."""
    for name, part in data.items():
        entries = part if isinstance(part, list) else [part]
        for entry in entries:
            for key in ("reentrant", "unattended", "timezone"):
                if isinstance(entry, dict) and key in entry:
                    raise InputError(
                        f"{name}: {key} is the whole shop's, so put it above the first [table]"
                    )


def _job_type(
    data: Any, place: str, travel: tuple[Any, ...], slack: tuple[Any, ...], loop: int | None
) -> JobType:
    """Return one of [[types]]. `travel` and `slack` are the shop's, for a type without its own."""
    with located(place):
        optional = ("travel", "slack", "due", "size", "wear", "passes", "family")
        table(data, ("name", "processing"), optional)
        if "due" in data and "slack" in data:
            raise InputError("give due or slack, not both")
        name = _name(data["name"], "name")
        passes = whole_number(_whole(data.get("passes", 1 if loop is None else 2)), "passes", 1, 2)
        if loop is None and passes == 2:
            raise InputError("passes is 2, but no machine is named as reentrant")
        if loop is not None and passes == 1:
            travel, slack = (times[:loop] + times[loop + 1 :] for times in (travel, slack))
        hops = len(travel)
        processing = _times(data, "processing", hops + 1, loop, passes)
        travel = _times(data, "travel", hops, loop, passes) or travel
        slack = _times(data, "slack", hops, loop, passes) or slack
        due = _times(data, "due", hops, loop, passes) or tuple(
            None if slack[step] is None else processing[step] + travel[step] + slack[step]
            for step in range(hops)
        )
        wear = _wear(data.get("wear", 0), "wear")
        family = _name(data["family"], "family") if "family" in data else None
    return JobType(name, processing, travel, due, _whole(data.get("size", 0)), wear, passes, family)


def _setup(data: Any, place: str) -> Setup:
    with located(place):
        table(
            data, ("machine", "time"), ("from_type", "to_type", "from_pass", "to_pass", "changes")
        )
        names = {k: _name(data[k], k) for k in ("machine", "from_type", "to_type") if k in data}
        passes = {key: _whole(data[key]) for key in ("from_pass", "to_pass") if key in data}
        settings = data | names | passes
        settings["time"] = _time(data["time"], "time")
        return Setup(**settings)


def _shift(data: Any, place: str) -> Shift:
    with located(place):
        table(data, ("days", "hours"), ("machines",))
        for key, example in (("days", '"Mon-Fri"'), ("hours", '["08:00-16:00"]')):
            # In a file, nobody could tell whether day 1 is Monday.
            if isinstance(data[key], list) and not all(type(part) is str for part in data[key]):
                raise InputError(f"{key} must be text such as {example}")
        return Shift(data["days"], data["hours"], _some_machines(data, "machines"))


def _closed(data: Any, place: str) -> Closed:
    with located(place):
        table(data, ("from",), ("to", "machines"))
        return Closed(data["from"], data.get("to"), _some_machines(data, "machines"))


def _service(data: Any, place: str) -> Service:
    with located(place):
        table(data, ("name", "machine", "every", "duration"), ("wear",))
        name = _name(data["name"], "name")
        machine = _name(data["machine"], "machine")
        # With a unit, as in "8 h", it counts time. A plain number counts operations.
        is_time = isinstance(data["every"], str) and data["every"].strip(" .")[-1:].isalpha()
        read = _time if is_time else _wear
        every = read(data["every"], "every")
        duration = _time(data["duration"], "duration")
        wear = data.get("wear")
        if wear is not None:
            if not isinstance(wear, dict):
                raise InputError("wear must be a table by type, such as { door = 1, shelf = 0.5 }")
            wear = {kind: _wear(share, f"the wear of {kind!r}") for kind, share in wear.items()}
    return Service(name, machine, every, duration, wear, "time" if is_time else "operations")


def _policy(data: Any) -> MaintenancePolicy:
    with located("[maintenance]"):
        optional = ("actions", "max_gap", "look_ahead", "uncertainty")
        if isinstance(data, dict) and data.keys() == {"uncertainty"}:
            raise InputError('uncertainty needs deterioration = "wear", and one action')
        settings = dict(table(data, ("deterioration",), optional))
        wears = data["deterioration"] == "wear"
        settings["actions"] = [
            _action(entry, place, wears=wears) for place, entry in _entries(data, "actions")
        ]
        if "max_gap" in data:
            settings["max_gap"] = _time(data["max_gap"], "max_gap")
        if isinstance(data.get("look_ahead"), Decimal):
            settings["look_ahead"] = float(data["look_ahead"])
        if "uncertainty" in data:
            settings["uncertainty"] = _uncertainty(data["uncertainty"])
        return MaintenancePolicy(**settings)


def _uncertainty(data: Any) -> Uncertainty:
    with located("uncertainty"):
        given = table(data, (), ("between_lives", "within_life", "sensor", "scrap", "curve"))
        settings: dict[str, Any] = {
            key: float(value) if isinstance(value, Decimal) else value
            for key, value in given.items()
        }
        settings["scrap"] = _time(given.get("scrap", 0), "scrap")
        if "curve" in given:
            settings["curve"] = _curve(given["curve"])
        return Uncertainty(**settings)


def _curve(data: Any) -> list[tuple[int, Any]]:
    """Return a sensor's curve with its wear in millionths. `Uncertainty` checks the rest."""
    points = []
    for number, (wear, reading) in enumerate(curve_points(data), 1):
        millionths = _wear(wear, f"curve, point {number}: the wear")
        points.append((millionths, float(reading) if isinstance(reading, Decimal) else reading))
    return points


def _action(data: Any, place: str, *, wears: bool) -> Action:
    with located(place):
        table(data, ("name", "duration", "threshold"), ("worn_start",) if wears else ())
        if not isinstance(data.get("worn_start", False), bool):
            raise InputError(f"worn_start must be true or false, not {data['worn_start']!r}")
        name = _name(data["name"], "name")
        duration = _time(data["duration"], "duration")
        read = _wear if wears else _time
        threshold = read(data["threshold"], "threshold")
    return Action(name, duration, threshold)


def _entries(data: dict[str, Any], key: str) -> list[tuple[str, Any]]:
    """Return each table of an array of tables, after what messages call it."""
    if isinstance(data.get(key), dict):
        raise InputError(f"{key} must be a list of tables: head each with double brackets")
    named = []
    for number, entry in enumerate(items(data, key), 1):
        name = f" ({entry['name']!r})" if isinstance(entry, dict) and "name" in entry else ""
        named.append((f"{key}, entry {number}{name}", entry))
    return named


def _name(value: object, what: str) -> str:
    if type(value) not in (str, int):
        raise InputError(f"{what} must be text in quotes, not {value}")
    return str(value)


def _names(data: dict[str, Any], key: str) -> tuple[str, ...]:
    return tuple(_name(name, "a machine") for name in items(data, key))


def _some_machines(data: dict[str, Any], key: str) -> tuple[str, ...] | None:
    """Return the one name or the list of names under `key`, or None if it is absent."""
    if key not in data:
        return None
    return (data[key],) if isinstance(data[key], str) else _names(data, key)


def _whole(value: Any) -> Any:
    """Return 2.0 and "2" as 2, and any other decimal as a float, which a message shows plainly."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        return int(value)
    if not isinstance(value, Decimal):
        return value
    number = float(value)
    return int(number) if number.is_integer() else number


def _time(value: Any, what: str) -> int:
    with located(what):
        return seconds(value, limit=MAX_TIME)


def _wear(value: Any, what: str) -> int:
    with located(what):
        return amount(value)


def _times(
    data: dict[str, Any], key: str, count: int, loop: int | None, passes: int = 2
) -> tuple[Any, ...]:
    """Return the `count` times under `key`, with None for infinite, or () if it is absent."""
    if key not in data:
        return ()
    values = items(data, key)
    if len(values) != count:
        each = "one for each machine" if passes == 1 else "two for the re-entrant machine"
        rule = each if key == "processing" else "one between steps"
        advice = ""
        if loop is None and len(values) == count + 1:
            advice = "; if jobs visit a machine twice, name it as reentrant"
        elif passes == 2 and key == "processing" and len(values) == count - 1:
            advice = "; a type that does not come back takes passes = 1"
        elif passes == 1 and len(values) == count + 1:
            advice = "; with passes = 1 it has no first pass, and no way round the loop"
        raise InputError(f"{key} needs {count} times ({rule}), not {len(values)}{advice}")
    infinite = ("inf", "infinity") if key in ("due", "slack") else ()
    return tuple(
        None if str(value).strip().lower() in infinite else _time(value, f"{key} of step {step}")
        for step, value in enumerate(values)
    )
