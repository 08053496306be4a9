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

FORMAT = 3
"""Version 3 added a sensor's curve, and version 2 all else that is not in `_FIRST_FIELDS`. A shop
is stored in the lowest version that holds it."""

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
# The fields of a shop that are lists of records, each with the class of its entries.
_LISTS = {"types": JobType, "setups": Setup, "shifts": Shift, "closed": Closed, "services": Service}


def shop_to_dict(shop: Shop) -> dict[str, Any]:
    """Return the whole shop as plain data for JSON: its fields by name, in microseconds."""
    data = _plain(shop)
    version = _lowest_version(data)
    has_loop = data.pop("has_loop", True)
    if not has_loop:  # A file says so by naming no re-entrant machine.
        data["reentrant"] = None
    return {"format": version, **data}


def _lowest_version(shop: dict[str, Any]) -> int:
    """Return the lowest version that holds a shop's plain data."""
    if "curve" in shop["maintenance"].get("uncertainty", ()):
        return 3
    return 2 if _has_later_fields(shop) else 1


def _has_later_fields(shop: dict[str, Any]) -> bool:
    """Return whether a shop's plain data has a field that version 1 lacks."""
    parts = [(Shop, shop), (MaintenancePolicy, shop["maintenance"])]
    parts += [(JobType, job_type) for job_type in shop["types"]]
    parts += [(Setup, setup) for setup in shop["setups"]]
    return any(len(part) > len(_FIRST_FIELDS[record]) for record, part in parts)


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
    _checked(parts, Shop)
    with located("maintenance"):
        policy = dict(_checked(parts["maintenance"], MaintenancePolicy))
        policy["actions"] = _records(policy, "actions", Action)
        if policy.get("uncertainty") is not None:
            policy["uncertainty"] = Uncertainty(**_checked(policy["uncertainty"], Uncertainty))
        parts["maintenance"] = MaintenancePolicy(**policy)
    parts["machines"] = items(parts, "machines")
    parts |= {key: _records(parts, key, record) for key, record in _LISTS.items()}
    return Shop(**parts)


def _checked(data: object, record: type) -> dict[str, Any]:
    """Return `data` if its keys are fields of the class `record`, and none is missing."""
    required = next(keys for kind, keys in _FIRST_FIELDS.items() if issubclass(record, kind))
    optional = [field.name for field in fields(record) if field.name not in required]
    return table(data, required, optional)


def _records(data: dict[str, Any], key: str, record: type) -> list[Any]:
    """Return the entries of the list `data[key]`, each as an object of the class `record`."""
    entries = items(data, key)
    with located(key):
        return [record(**_checked(entry, record)) for entry in entries]
