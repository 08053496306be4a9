"""Shops as files: the TOML that people write in seconds, and the record that programs store."""

from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from ..limits import MAX_TIME
from ..maintenance import Action, MaintenancePolicy
from ..model import JobType, Setup, Shop, check_machines
from ..units import amount, seconds
from ..unused import unused_parts
from .fields import items, table
from .text import FilePath, located, warn
from .toml_file import read_toml
from .versions import upgraded

FORMAT = 1
# What every stored shop holds. A field that is added later has a default, which is what a file
# from before it means, and is stored only where it differs.
_FIRST_FIELDS: dict[type, tuple[str, ...]] = {
    Shop: ("name", "machines", "reentrant", "types", "setups", "maintenance", "max_release"),
    JobType: ("name", "processing", "travel", "due", "size", "wear"),
    Setup: ("machine", "time", "from_type", "to_type", "from_pass", "to_pass"),
    MaintenancePolicy: ("actions", "deterioration", "max_gap", "look_ahead"),
    Action: ("name", "duration", "threshold"),
}


def read_shop(path: FilePath) -> Shop:
    """Return the shop of a TOML file, or raise an InputError that names the place and cause."""
    data = read_toml(path, parse_float=Decimal)
    with located(path):
        shop = _shop(data, Path(path).stem)
    actions = data.get("maintenance", {}).get("actions", ())
    meant = {index for index, action in enumerate(actions) if action.get("worn_start")}
    warn(path, unused_parts(shop, meant))
    return shop


def _shop(data: dict[str, Any], default_name: str) -> Shop:
    data = upgraded(data, FORMAT)
    optional = ("format", "name", "travel", "slack", "max_release", "setups", "maintenance")
    table(data, ("machines", "reentrant", "types"), optional)
    machines = tuple(_name(name, "a machine") for name in items(data, "machines"))
    check_machines(machines)
    if (reentrant := _name(data["reentrant"], "reentrant")) not in machines:
        hint = suggest(reentrant, machines)
        raise InputError(f"reentrant must be a machine's name, not {reentrant!r}; {hint}")
    hops = len(machines)
    travel = _times(data, "travel", hops) or (0,) * hops
    slack = _times(data, "slack", hops) or (None,) * hops
    types = tuple(_job_type(entry, n, travel, slack) for n, entry in _entries(data, "types"))
    setups = tuple(_setup(entry, n) for n, entry in _entries(data, "setups"))
    policy = _policy(data["maintenance"]) if "maintenance" in data else MaintenancePolicy()
    if policy.deterioration == "wear" and types and not any("wear" in t for t in data["types"]):
        raise InputError("the deterioration is 'wear', but no type has a wear")
    name = _name(data.get("name", default_name), "name")
    limit = _whole(data.get("max_release"))
    return Shop(name, machines, machines.index(reentrant), types, setups, policy, limit)


def _job_type(data: Any, place: str, travel: tuple[Any, ...], slack: tuple[Any, ...]) -> JobType:
    """Return one of [[types]]. `travel` and `slack` are the shop's, for a type without its own."""
    hops = len(travel)
    with located(place):
        table(data, ("name", "processing"), ("travel", "slack", "due", "size", "wear"))
        if "due" in data and "slack" in data:
            raise InputError("give due or slack, not both")
        name = _name(data["name"], "name")
        processing = _times(data, "processing", hops + 1)
        travel = _times(data, "travel", hops) or travel
        slack = _times(data, "slack", hops) or slack
        due = _times(data, "due", hops) or tuple(
            None if slack[step] is None else processing[step] + travel[step] + slack[step]
            for step in range(hops)
        )
        wear = _wear(data.get("wear", 0), "wear")
    return JobType(name, processing, travel, due, _whole(data.get("size", 0)), wear)


def _setup(data: Any, place: str) -> Setup:
    with located(place):
        table(data, ("machine", "time"), ("from_type", "to_type", "from_pass", "to_pass"))
        names = {k: _name(data[k], k) for k in ("machine", "from_type", "to_type") if k in data}
        passes = {key: _whole(data[key]) for key in ("from_pass", "to_pass") if key in data}
        return Setup(**data | names | passes | {"time": _time(data["time"], "time")})


def _policy(data: Any) -> MaintenancePolicy:
    with located("[maintenance]"):
        settings = dict(table(data, ("deterioration",), ("actions", "max_gap", "look_ahead")))
        wears = data["deterioration"] == "wear"
        settings["actions"] = [_action(entry, n, wears) for n, entry in _entries(data, "actions")]
        if "max_gap" in data:
            settings["max_gap"] = _time(data["max_gap"], "max_gap")
        if isinstance(data.get("look_ahead"), Decimal):
            settings["look_ahead"] = float(data["look_ahead"])
        return MaintenancePolicy(**settings)


def _action(data: Any, place: str, wears: bool) -> Action:
    with located(place):
        table(data, ("name", "duration", "threshold"), ("worn_start",) * wears)
        if not isinstance(data.get("worn_start", False), bool):
            raise InputError(f"worn_start must be true or false, not {data['worn_start']!r}")
        name = _name(data["name"], "name")
        duration = _time(data["duration"], "duration")
        threshold = (_wear if wears else _time)(data["threshold"], "threshold")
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


def _whole(value: Any) -> Any:
    """Return 2.0 and "2" as 2, and any other decimal as a float, which a message shows plainly."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        return int(value)
    if not isinstance(value, Decimal):
        return value
    return int(number) if (number := float(value)).is_integer() else number


def _time(value: Any, what: str) -> int:
    with located(what):
        return seconds(value, limit=MAX_TIME)


def _wear(value: Any, what: str) -> int:
    with located(what):
        return amount(value)


def _times(data: dict[str, Any], key: str, count: int) -> tuple[Any, ...]:
    """Return the `count` times under `key`, with None for infinite, or () if it is absent."""
    if key not in data:
        return ()
    if len(values := items(data, key)) != count:
        rule = "two for the re-entrant machine" if key == "processing" else "one between steps"
        raise InputError(f"{key} needs {count} times ({rule}), not {len(values)}")
    infinite = ("inf", "infinity") if key in ("due", "slack") else ()
    return tuple(
        None if str(value).strip().lower() in infinite else _time(value, f"{key} of step {step}")
        for step, value in enumerate(values)
    )


def shop_to_dict(shop: Shop) -> dict[str, Any]:
    """Return the whole shop as plain data for JSON: its fields by name, in microseconds."""
    return {"format": FORMAT, **_plain(shop)}


def _plain(value: Any) -> Any:
    for record, first in _FIRST_FIELDS.items():
        if issubclass(type(value), record):
            parts = ((field, getattr(value, field.name)) for field in fields(value))
            return {f.name: _plain(x) for f, x in parts if f.name in first or x != f.default}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def shop_from_dict(data: object) -> Shop:
    """Return the shop that `shop_to_dict` gave `data` for, or raise an InputError."""
    parts = {key: value for key, value in upgraded(data, FORMAT).items() if key != "format"}
    _fields(parts, Shop)
    with located("maintenance"):
        policy = dict(_fields(parts["maintenance"], MaintenancePolicy))
        policy["actions"] = _records(policy, "actions", Action)
        parts["maintenance"] = MaintenancePolicy(**policy)
    parts["machines"] = items(parts, "machines")
    parts["types"] = _records(parts, "types", JobType)
    parts["setups"] = _records(parts, "setups", Setup)
    return Shop(**parts)


def _fields(data: object, record: type) -> dict[str, Any]:
    first = next(keys for kind, keys in _FIRST_FIELDS.items() if issubclass(record, kind))
    return table(data, first, [field.name for field in fields(record) if field.name not in first])


def _records(data: dict[str, Any], key: str, record: type) -> list[Any]:
    entries = items(data, key)
    with located(key):
        return [record(**_fields(entry, record)) for entry in entries]
