"""The optional keys that a plan's file has from format 3 on.

They hold its start, its orders, what befell it, and what hidden wear adds: the `risk` that it was
planned for, or the `history` of a simulation. Format 4 adds what a `sensor` has told.
"""

from reprlib import repr as short
from typing import Any

import numpy as np

from ...analysis.risk import check_risk
from ...basics.arrays import Ints
from ...basics.clock import format_start
from ...basics.errors import InputError, InvalidPlanError
from ...basics.limits import MAX_JOBS, NEVER
from ...basics.quantities import whole_number
from ...jobs.events import Down, Reading
from ...plans.history import History
from ...plans.plan import Overdue, Plan, ServiceStop
from ...plans.sensing import LifeLimit, Sensing, SensorReading, WearEstimate
from ..fields import items, records, table
from ..text import located

FORMAT_3_KEYS = (
    "start", "due", "penalty", "rows", "down", "readings",
    "services", "overdue", "overdue_steps", "spoiled", "risk", "history",
)  # fmt: skip


def format_3_keys(plan: Plan, *, has_newer_shop: bool) -> dict[str, Any]:
    """Return those of the keys that the plan has something for, but for its services.

    `has_newer_shop` says whether its shop alone makes the file one of format 3.
    """
    problem = plan.problem
    due = () if problem.due is None else problem.due.tolist()
    keys = {
        "start": format_start(problem.start) if problem.start else None,
        "due": [None if time == NEVER else time for time in due],
        "penalty": None if problem.penalty is None else problem.penalty.tolist(),
        "down": [stop._asdict() for stop in problem.down],
        "readings": [reading._asdict() for reading in problem.readings],
        "overdue": sorted({job for job, _ in plan.overdue}),
        "overdue_steps": [{"job": job, "step": step} for job, step in plan.overdue],
        "spoiled": plan.spoiled,
    }
    if plan.history is None:
        keys["risk"] = plan.risk
    else:
        keys["history"] = _history_record(plan.history)
    # Rows alone do not keep an older Loopshop from reading the file.
    if problem.rows is not None and (has_newer_shop or any(keys.values())):
        keys["rows"] = problem.orders.tolist()
    return {key: value for key, value in keys.items() if value}


def _history_record(history: History) -> dict[str, Any]:
    record: dict[str, Any] = {"wear": history.wear.tolist()}
    if history.readings is not None:
        record["readings"] = history.readings.tolist()
    record["remakes"] = history.remakes
    return record


def sensor_record(sensing: Sensing) -> dict[str, Any]:
    """Return the value of the key "sensor"."""
    record: dict[str, Any] = {
        "readings": [reading._asdict() for reading in sensing.readings],
        "limits": [limit._asdict() for limit in sensing.limits],
    }
    if sensing.estimate is not None:
        record["estimate"] = sensing.estimate._asdict()
    return record


def problem_parts(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that the keys give a `Problem`."""
    lists: dict[str, Any] = {
        key: items(data, key) for key in ("due", "penalty", "rows") if key in data
    }
    if not isinstance(data.get("start", ""), str):
        raise InputError('start must be text such as "2027-03-01T06:00:00"')
    with located("readings"):
        entries = [table(entry, Reading._fields) for entry in items(data, "readings")]
    readings = [Reading(**entry) for entry in entries]
    return {
        **lists,
        "start": data.get("start"),
        "down": records(data, "down", Down),
        "readings": readings,
    }


def plan_parts(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that the keys give a `Plan`."""
    overdue = _jobs(data, "overdue")
    spoiled = _jobs(data, "spoiled")
    steps = records(data, "overdue_steps", Overdue)
    if in_only_one := set(overdue) ^ {job for job, _ in steps}:
        job = min(in_only_one)
        raise InvalidPlanError(f"job {job} is in only one of overdue and overdue_steps")
    return {
        "services": records(data, "services", ServiceStop),
        "overdue": steps,
        "spoiled": spoiled,
        "risk": check_risk(data["risk"]) if "risk" in data else None,
        "history": _history(data["history"]) if "history" in data else None,
        "sensing": _sensing(data["sensor"]) if "sensor" in data else None,
    }


def _sensing(record: object) -> Sensing:
    with located("sensor"):
        given = table(record, ("readings", "limits"), ("estimate",))
        entries = [table(entry, SensorReading._fields) for entry in items(given, "readings")]
        readings = tuple(
            SensorReading(whole_number(entry["time"], "time", 0, NEVER), _real(entry, "reading"))
            for entry in entries
        )
        estimate = None
        if "estimate" in given:
            stated = table(given["estimate"], WearEstimate._fields)
            wears = {
                key: whole_number(stated[key], key, 0, NEVER) for key in stated.keys() - {"chance"}
            }
            estimate = WearEstimate(**wears, chance=_real(stated, "chance"))
        return Sensing(readings, records(given, "limits", LifeLimit), estimate)


def _real(data: dict[str, Any], key: str) -> float:
    value = data[key]
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise InputError(f"{key} must be a number, not {short(value)}")
    return float(value)


def _jobs(data: dict[str, Any], key: str) -> tuple[int, ...]:
    return tuple(whole_number(job, f"{key}: a job", 0, MAX_JOBS) for job in items(data, key))


def _history(record: object) -> History:
    with located("history"):
        given = table(record, ("wear", "remakes"), ("readings",))
        return History(
            wear=_pairs(given, "wear"),
            readings=_pairs(given, "readings") if "readings" in given else None,
            remakes=_jobs(given, "remakes"),
        )


def _pairs(data: dict[str, Any], key: str) -> Ints:
    """Return a key's value as [job, first or last pass]."""
    pairs = items(data, key)
    for job, pair in enumerate(pairs):
        is_pair = isinstance(pair, list) and len(pair) == 2
        if not (is_pair and all(type(value) is int and abs(value) < 2**63 for value in pair)):
            raise InputError(f"{key}: job {job} must have two whole numbers, one for each pass")
    return np.array(pairs, np.int64).reshape(-1, 2)
