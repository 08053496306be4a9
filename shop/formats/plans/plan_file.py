"""Plans as JSON. A file holds its whole shop, so that it can be checked alone."""

import json
import math
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields
from operator import itemgetter
from reprlib import repr as short
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...basics.errors import InputError, InvalidPlanError, log
from ...basics.limits import MAX_CLOCK, MAX_HORIZON, MAX_PLAN_BYTES
from ...basics.quantities import whole_number
from ...check import check_plan
from ...jobs.problem import Problem
from ...parts.modes import check_mode
from ...plans.lower_bound import ideal_time
from ...plans.metrics import FACTORS, Metrics
from ...plans.plan import Operation, Plan, ServiceStop, Stop
from ..atomic import atomic_path
from ..fields import items, numbers, records, table
from ..shops.shop_record import shop_from_dict, shop_to_dict
from ..text import FilePath, located, mistaken, read_text
from ..versions import upgraded
from .plan_plant import PLANT_KEYS, plan_parts, plant_keys, problem_parts
from .table_file import TABLE_SUFFIXES

FORMAT = 4
"""Version 2 added the keys of a running plant, 3 those of a real plant and its orders, and 4 the
metrics' ideal time. A plan is written in the lowest version that holds it."""

_KEYS = ("format", "shop", "jobs", "mode", "makespan", "metrics", "maintenance", "operations")
_RUNNING_KEYS = ("names", "order", "own_rules", "release", "wear", "now")
_ROWS_AT_ONCE = 2**14


def save_plan(plan: Plan, path: FilePath) -> None:
    """Check `plan`, and write it as JSON. The file appears whole or not at all.

    Raises:
        InvalidPlanError: The plan breaks a rule. Nothing is written.
        InputError: The file cannot be written.
    """
    check_plan(plan)
    if str(path).lower().endswith(TABLE_SUFFIXES):
        log.warning("%s: save_plan writes JSON, whatever the name; save_table writes a table", path)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.writelines(_pieces(plan))


def _pieces(plan: Plan) -> Iterator[bytes]:
    """Yield the JSON in pieces, because as Python objects a long plan would fill the memory."""
    problem = plan.problem
    running = {
        "release": None if problem.release is None else problem.release.tolist(),
        "wear": problem.wear or None,
        "now": plan.now or None,
    }
    shop, metrics = shop_to_dict(problem.shop), plan.metrics.as_dict()
    plant = plant_keys(plan, shop["format"] > 1)
    if not (is_plant := bool(plant) or shop["format"] > 1):
        del metrics["working_time"]
    if plan.history is None:
        del metrics["spoiled"], metrics["scrap"], metrics["cost"]
    if metrics["ideal_time"] == metrics["lower_bound"]:
        del metrics["ideal_time"]
    uses = {1: True, 2: any(running.values()), 3: is_plant, 4: "ideal_time" in metrics}
    head = {
        "format": max(version for version, is_used in uses.items() if is_used),
        "makespan": plan.makespan,
        "mode": plan.mode,
        "metrics": metrics,
        "shop": shop,
        "jobs": problem.jobs.tolist(),
        "names": problem.names,
        "order": plan.order,
        "own_rules": plan.own_rules or None,
        **running,
        **plant,
    }
    yield b"{\n"
    for key, value in head.items():
        if value is not None:
            yield f'"{key}": {json.dumps(value, default=int)},\n'.encode()
    if is_plant:
        yield b'"services": ['
        yield from _lines(ServiceStop._fields, _stop_rows(plan.services))
        yield b"\n],\n"
    yield b'"maintenance": ['
    yield from _lines(Stop._fields, _stop_rows(plan.maintenance))
    yield b'\n],\n"operations": ['
    yield from _lines(Operation._fields, _operation_rows(plan))
    yield b"\n]\n}\n"


def _stop_rows(stops: Sequence[Sequence[int]]) -> Iterator[NDArray[np.int64]]:
    for first in range(0, len(stops), _ROWS_AT_ONCE):
        yield np.array(stops[first : first + _ROWS_AT_ONCE], np.int64)


def _operation_rows(plan: Plan) -> Iterator[NDArray[np.int64]]:
    shop, count = plan.problem.shop, plan.starts.size
    for first in range(0, count, _ROWS_AT_ONCE):
        job, step = np.divmod(np.arange(first, min(first + _ROWS_AT_ONCE, count)), shop.steps)
        start = plan.starts[job, step]
        end = start + shop.processing[plan.problem.jobs[job], step]
        rows = job, np.take(shop.step_numbers, step), np.take(shop.route, step), start, end
        yield np.column_stack(rows)[shop.takes[plan.problem.jobs[job], step]]


def _lines(keys: tuple[str, ...], blocks: Iterator[NDArray[np.int64]]) -> Iterator[bytes]:
    """Yield blocks of rows as JSON objects, one on each line."""
    line = (",\n{" + ", ".join(f'"{key}": %d' for key in keys) + "}").encode()
    for index, rows in enumerate(blocks):
        text = line * len(rows) % tuple(rows.ravel().tolist())
        yield text if index else text.removeprefix(b",")


def load_plan(path: FilePath) -> Plan:
    """Read a plan, and check it and every field of its file.

    Raises:
        InputError: The file is no plan, or has a format that we do not read.
        InvalidPlanError: The plan breaks a rule, or the file contradicts itself.
    """
    with mistaken(path, "a plan in JSON"):
        data, rows = _parse(path)
    with located(path):
        data = upgraded(data, FORMAT)
        table(data, _KEYS, _RUNNING_KEYS + PLANT_KEYS)
        problem = _problem(data)
        starts = _starts(problem, items(data, "operations"), rows)
        stops = records(data, "maintenance", Stop)
        metrics, mode = _metrics(data["metrics"]), check_mode(data["mode"])
        if not isinstance(own_rules := data.get("own_rules", False), bool):
            raise InputError("own_rules must be true or false")
        now = whole_number(data.get("now", 0), "now", 0, MAX_CLOCK)
        parts = plan_parts(data)
        plan = Plan(
            problem, starts, stops, metrics, mode, data.get("order"), own_rules, now, **parts
        )
        check_plan(plan)
        _check_summary(plan, data)
    return plan


def _parse(path: FilePath) -> tuple[Any, NDArray[np.int64]]:
    """Return the JSON, in which ``...`` stands for each operation, and those as [row, field].

    Operations go into an array as they are parsed: as dicts they would take five times the room.
    """
    cells, keys, values = array("q"), set(Operation._fields), itemgetter(*Operation._fields)

    def fold(pairs: list[tuple[str, Any]]) -> object:
        data = dict(pairs)
        if len(data) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"the key {key!r} stands twice in {short(data)}")
        if data.keys() != keys:
            return data
        row = values(data)
        if set(map(type, row)) != {int}:
            return data
        cells.extend(row)
        return ...

    text = read_text(path, MAX_PLAN_BYTES)
    try:
        data = json.loads(text, object_pairs_hook=fold)
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: it is not a plan in JSON: {error}") from None
    return data, np.frombuffer(cells, np.int64).reshape(-1, len(keys))


def _problem(data: dict[str, Any]) -> Problem:
    with located("shop"):
        shop = shop_from_dict(data["shop"])
    names = items(data, "names") if "names" in data else None
    if names is not None and not all(isinstance(name, str) for name in names):
        raise InputError("names must all be text")
    release = items(data, "release") if "release" in data else None
    return Problem(
        shop, items(data, "jobs"), names, release, data.get("wear", 0), **problem_parts(data)
    )


def _starts(problem: Problem, entries: list[Any], rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the starts as [job, step], if each operation stands once and fits the shop."""
    if entries.count(...) < len(entries):
        index = next(index for index, entry in enumerate(entries) if entry is not ...)
        numbers(entries[index], Operation._fields, f"operations[{index}]")
    if len(rows) != len(entries):
        raise InputError("an operation stands outside the list of operations")
    shop, (job, step, machine, start, end) = problem.shop, rows.T

    def refuse(faults: NDArray[np.bool_], cause: str) -> None:
        if faults.any():
            row = int(faults.argmax())
            raise InvalidPlanError(f"job {job[row]}, step {step[row]}: {cause}")

    known = (job >= 0) & (job < len(problem)) & (step >= 0) & (step <= shop.step_numbers[-1])
    refuse(~known, "the problem has no such operation")
    takes = shop.takes[problem.jobs]
    column = np.searchsorted(shop.step_numbers, step, "right") - 1
    refuse(~takes[job, column], "it is a one-pass job, which has no first pass")
    cell = job * shop.steps + column
    times_listed = np.bincount(cell, minlength=takes.size)
    refuse(times_listed[cell] > 1, "the operation is listed more than once")
    if (missing := takes.ravel() & (times_listed == 0)).any():
        lacking, place = divmod(int(missing.argmax()), shop.steps)
        number = shop.step_numbers[place]
        raise InvalidPlanError(f"job {lacking}, step {number}: the operation is missing")
    refuse(machine != np.take(shop.route, column), "its machine is not the one on the route")
    duration = shop.processing[problem.jobs[job], column]
    refuse(end - start != duration, "its end is not its start plus its processing time")
    starts = np.empty((len(problem), shop.steps), np.int64)
    starts[job, column] = start
    first = shop.reentrant
    np.copyto(starts[:, first], starts[:, first + 1], where=~takes[:, first])
    return starts


def _metrics(data: object) -> Metrics:
    keys = [field.name for field in fields(Metrics) if field.default is MISSING]
    later = [field.name for field in fields(Metrics) if field.default is not MISSING]
    with located("metrics"):
        stated = table(data, (*keys, *FACTORS), (*later, "cost"))
    given = (*keys, *(key for key in later if key in stated))
    values = numbers({key: stated[key] for key in given}, given, "metrics")
    return Metrics(**dict(zip(given, values, strict=True)))


def _check_summary(plan: Plan, data: dict[str, Any]) -> None:
    """Check the figures that the file repeats, or derives from others."""
    if whole_number(data["makespan"], "makespan", 0, MAX_HORIZON) != plan.makespan:
        raise InvalidPlanError(
            f"makespan is {data['makespan']}, but the last end is {plan.makespan}"
        )
    if "ideal_time" in data["metrics"]:
        # The checker takes the lower bound too, but that stands only for a key that is left out.
        ideal = ideal_time(plan.problem, len(plan.history.remakes) if plan.history else 0)
        if (given := data["metrics"]["ideal_time"]) != ideal:
            raise InvalidPlanError(f"metrics: ideal_time is {given}, but the plan gives {ideal}")
    for name in (*FACTORS, "cost")[: len(FACTORS) + ("cost" in data["metrics"])]:
        stated, value = data["metrics"][name], getattr(plan.metrics, name)
        if (
            type(stated) not in (int, float)
            or abs(stated) > 2**63
            or not math.isclose(stated, value)
        ):
            raise InvalidPlanError(
                f"metrics: {name} is {short(stated)}, but the plan gives {value}"
            )
