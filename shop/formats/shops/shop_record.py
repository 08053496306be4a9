"""A shop as the plain data that plans, runs and saved schedulers store."""

from dataclasses import fields
from datetime import datetime
from typing import Any

from ...parts.maintenance import Action, MaintenancePolicy, Uncertainty
from ...parts.model import JobType, Setup, Shop
from ...parts.services import Service
from ...parts.shifts import Closed, Shift
from ..fields import items, table
from ..text import located
from ..versions import upgraded

FORMAT = 2
"""Version 2 added all but `_FIRST_FIELDS`. A shop that uses none of that is stored as version 1."""

# What every stored shop holds. A field that is added later has a default, which is what a file
# from before it means, and is stored only where it differs.
_FIRST_FIELDS: dict[type, tuple[str, ...]] = {
    Shop: ("name", "machines", "reentrant", "types", "setups", "maintenance", "max_release"),
    JobType: ("name", "processing", "travel", "due", "size", "wear"),
    Setup: ("machine", "time", "from_type", "to_type", "from_pass", "to_pass"),
    MaintenancePolicy: ("actions", "deterioration", "max_gap", "look_ahead"),
    Action: ("name", "duration", "threshold"),
    Uncertainty: ("between_lives", "within_life"),
    Shift: ("days", "hours"),
    Closed: ("start", "end"),
    Service: ("name", "machine", "every", "duration"),
}
_LISTS = {"types": JobType, "setups": Setup, "shifts": Shift, "closed": Closed, "services": Service}


def shop_to_dict(shop: Shop) -> dict[str, Any]:
    """Return the whole shop as plain data for JSON: its fields by name, in microseconds."""
    data = _plain(shop)
    parts = [
        (Shop, [data]),
        (MaintenancePolicy, [data["maintenance"]]),
        (JobType, data["types"]),
        (Setup, data["setups"]),
    ]
    is_new = any(len(part) > len(_FIRST_FIELDS[kind]) for kind, some in parts for part in some)
    if not data.pop("has_loop", True):
        data["reentrant"] = None
    return {"format": FORMAT if is_new else 1, **data}


def _plain(value: Any) -> Any:
    """Return a part of a shop as dicts, lists, texts and numbers."""
    for record, first in _FIRST_FIELDS.items():
        if issubclass(type(value), record):
            return {
                field.name: _plain(getattr(value, field.name))
                for field in fields(value)
                if field.name in first or getattr(value, field.name) != field.default
            }
    if isinstance(value, datetime):
        return value.isoformat()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def shop_from_dict(data: object) -> Shop:
    """Return the shop that `shop_to_dict` gave `data` for, or raise an InputError."""
    parts = {key: value for key, value in upgraded(data, FORMAT).items() if key != "format"}
    _fields(parts, Shop)
    with located("maintenance"):
        policy = dict(_fields(parts["maintenance"], MaintenancePolicy))
        policy["actions"] = _records(policy, "actions", Action)
        if policy.get("uncertainty") is not None:
            policy["uncertainty"] = Uncertainty(**_fields(policy["uncertainty"], Uncertainty))
        parts["maintenance"] = MaintenancePolicy(**policy)
    parts["machines"] = items(parts, "machines")
    parts |= {key: _records(parts, key, record) for key, record in _LISTS.items()}
    return Shop(**parts)


def _fields(data: object, record: type) -> dict[str, Any]:
    """Return `data` if its keys are fields of the class `record`, with all of the first ones."""
    first = next(keys for kind, keys in _FIRST_FIELDS.items() if issubclass(record, kind))
    return table(data, first, [field.name for field in fields(record) if field.name not in first])


def _records(data: dict[str, Any], key: str, record: type) -> list[Any]:
    entries = items(data, key)
    with located(key):
        return [record(**_fields(entry, record)) for entry in entries]
