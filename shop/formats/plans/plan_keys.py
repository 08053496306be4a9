"""The optional keys that a plan's file has from format 3 on.

They hold its start, its orders, what befell it, and what hidden wear adds: the `risk` that it was
planned for, or the `history` of a simulation.
"""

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
    }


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
