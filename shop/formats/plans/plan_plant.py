"""The keys that a plan's file has from format 3 on: its start, its orders, and what befell it."""

from typing import Any

from ...basics.clock import format_start
from ...basics.errors import InputError, InvalidPlanError
from ...basics.limits import MAX_JOBS, NEVER
from ...basics.quantities import whole_number
from ...jobs.events import Down, Reading
from ...plans.plan import Overdue, Plan, ServiceStop
from ..fields import items, records, table
from ..text import located
from .plan_history import HIDDEN_KEYS, hidden_keys, hidden_parts

PLANT_KEYS = (
    *("start", "due", "penalty", "rows", "down", "readings"),
    *("services", "overdue", "overdue_steps", "spoiled", *HIDDEN_KEYS),
)


def plant_keys(plan: Plan, is_plant: bool) -> dict[str, Any]:
    """Return those of the keys that the plan has something for, but for its services.

    `is_plant` says whether its shop alone makes the file one of format 3.
    """
    problem = plan.problem
    due = () if problem.due is None else problem.due.tolist()
    keys = {
        "start": problem.start and format_start(problem.start),
        "due": [None if time == NEVER else time for time in due],
        "penalty": None if problem.penalty is None else problem.penalty.tolist(),
        "down": [stop._asdict() for stop in problem.down],
        "readings": [reading._asdict() for reading in problem.readings],
        "overdue": sorted({job for job, _ in plan.overdue}),
        "overdue_steps": [{"job": job, "step": step} for job, step in plan.overdue],
        "spoiled": plan.spoiled,
        **hidden_keys(plan),
    }
    # Rows alone do not keep an older Loopshop from reading the file.
    if problem.rows is not None and (is_plant or any(keys.values())):
        keys["rows"] = problem.orders.tolist()
    return {key: value for key, value in keys.items() if value}


def problem_parts(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that the keys give a `Problem`."""
    parts: dict[str, Any] = {k: items(data, k) for k in ("due", "penalty", "rows") if k in data}
    if not isinstance(data.get("start", ""), str):
        raise InputError('start must be text such as "2027-03-01T06:00:00"')
    with located("readings"):
        entries = [table(entry, Reading._fields) for entry in items(data, "readings")]
    readings = [Reading(**entry) for entry in entries]
    return parts | {
        "start": data.get("start"),
        "down": records(data, "down", Down),
        "readings": readings,
    }


def plan_parts(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that the keys give a `Plan`."""
    overdue, spoiled = (
        tuple(whole_number(job, f"{key}: a job", 0, MAX_JOBS) for job in items(data, key))
        for key in ("overdue", "spoiled")
    )
    steps = records(data, "overdue_steps", Overdue)
    if odd := set(overdue) ^ {job for job, _ in steps}:
        raise InvalidPlanError(f"job {min(odd)} is in only one of overdue and overdue_steps")
    return {
        "services": records(data, "services", ServiceStop),
        "overdue": steps,
        "spoiled": spoiled,
        **hidden_parts(data),
    }
