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

from ...basics.arrays import Flags, Ints
from ...basics.errors import InputError, InvalidPlanError, log
from ...basics.limits import MAX_CLOCK, MAX_HORIZON, MAX_PLAN_BYTES
from ...basics.quantities import whole_number
from ...check import check_plan
from ...jobs.problem import Problem
from ...parts.modes import check_mode
from ...plans.lower_bound import ideal_time
from ...plans.metrics import FACTORS, Metrics
from ...plans.operations import OperationTable
from ...plans.plan import Operation, Plan, ServiceStop, Stop, operation_fields
from ..atomic import atomic_path
from ..fields import items, numbers, records, table
from ..shops.shop_record import shop_from_dict, shop_to_dict
from ..text import FilePath, located, mistaken, read_text
from ..versions import upgraded
from .plan_keys import FORMAT_3_KEYS, format_3_keys, plan_parts, problem_parts, sensor_record
from .table_file import TABLE_SUFFIXES

FORMAT = 4
"""Version 2 added release times, the wear at the start and "now". Version 3 added the keys in
`plan_keys`, and 4 the metrics' ideal time and "sensor". A plan is written in the lowest that holds
it."""

_REQUIRED_KEYS = (
    "format",
    "shop",
    "jobs",
    "mode",
    "makespan",
    "metrics",
    "maintenance",
    "operations",
)
_OPTIONAL_KEYS = ("names", "order", "own_rules", "release", "wear", "now", "sensor", *FORMAT_3_KEYS)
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
    head = _head(plan)
    yield b"{\n"
    for key, value in head.items():
        if value is not None:
            yield f'"{key}": {json.dumps(value, default=int)},\n'.encode()
    if "working_time" in head["metrics"]:  # Both came with format 3.
        yield b'"services": ['
        yield from _lines(ServiceStop._fields, _stop_rows(plan.services))
        yield b"\n],\n"
    yield b'"maintenance": ['
    yield from _lines(Stop._fields, _stop_rows(plan.maintenance))
    yield b'\n],\n"operations": ['
    yield from _lines(Operation._fields, operation_fields(plan))
    yield b"\n]\n}\n"


def _head(plan: Plan) -> dict[str, Any]:
    """Return all keys but the long lists of stops and operations. None marks one to leave out."""
    problem = plan.problem
    shop = shop_to_dict(problem.shop)
    has_newer_shop = shop["format"] > 1
    of_format_2 = {
        "release": None if problem.release is None else problem.release.tolist(),
        "wear": problem.wear or None,
        "now": plan.now or None,
    }
    of_format_3 = format_3_keys(plan, has_newer_shop=has_newer_shop)
    needs_format_3 = has_newer_shop or bool(of_format_3)

    metrics = plan.metrics.as_dict()
    if not needs_format_3:
        del metrics["working_time"]
    if plan.history is None:
        del metrics["spoiled"], metrics["scrap"], metrics["cost"]
    if metrics["ideal_time"] == metrics["lower_bound"]:
        del metrics["ideal_time"]
    needs_format_4 = "ideal_time" in metrics or shop["format"] > 2 or plan.sensing is not None
    uses = {1: True, 2: any(of_format_2.values()), 3: needs_format_3, 4: needs_format_4}
    return {
        "format": max(version for version, is_used in uses.items() if is_used),
        "makespan": plan.makespan,
        "mode": plan.mode,
        "metrics": metrics,
        "shop": shop,
        "jobs": problem.jobs.tolist(),
        "names": problem.names,
        "order": plan.order,
        "own_rules": plan.own_rules or None,
        **of_format_2,
        **of_format_3,
        "sensor": None if plan.sensing is None else sensor_record(plan.sensing),
    }


def _stop_rows(stops: Sequence[Sequence[int]]) -> Iterator[Ints]:
    for first in range(0, len(stops), _ROWS_AT_ONCE):
        yield np.array(stops[first : first + _ROWS_AT_ONCE], np.int64)


def _lines(keys: tuple[str, ...], blocks: Iterator[Ints]) -> Iterator[bytes]:
    """Yield blocks of rows as JSON objects, one on each line."""
    template = (",\n{" + ", ".join(f'"{key}": %d' for key in keys) + "}").encode()
    for index, rows in enumerate(blocks):
        # One formatting of a whole block is much quicker than one for each row.
        text = (template * len(rows)) % tuple(rows.ravel().tolist())
        yield text.removeprefix(b",") if index == 0 else text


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
        table(data, _REQUIRED_KEYS, _OPTIONAL_KEYS)
        problem = _problem(data)
        starts = _starts(problem, items(data, "operations"), rows)
        stops = records(data, "maintenance", Stop)
        metrics = _metrics(data["metrics"])
        mode = check_mode(data["mode"])
        own_rules = data.get("own_rules", False)
        if not isinstance(own_rules, bool):
            raise InputError("own_rules must be true or false")
        plan = Plan(
            problem,
            starts,
            stops,
            metrics,
            mode,
            order=data.get("order"),
            own_rules=own_rules,
            now=whole_number(data.get("now", 0), "now", 0, MAX_CLOCK),
            **plan_parts(data),
        )
        check_plan(plan)
        _check_summary(plan, data)
    return plan


def _parse(path: FilePath) -> tuple[Any, Ints]:
    """Return the JSON, in which ``...`` stands for each operation, and those as [row, field].

    Operations go into an array as they are parsed: as dicts they would take five times the room.
    """
    cells = array("q")
    keys = set(Operation._fields)
    values = itemgetter(*Operation._fields)

    def read_object(pairs: list[tuple[str, Any]]) -> object:
        """Move a well-formed operation into `cells`. Any other object becomes a dict."""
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
        data = json.loads(text, object_pairs_hook=read_object)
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


def _starts(problem: Problem, entries: list[Any], rows: Ints) -> Ints:
    """Return the starts as [job, step], if each operation stands once and fits the shop."""
    if entries.count(...) < len(entries):
        index = next(index for index, entry in enumerate(entries) if entry is not ...)
        # This raises the error that says what is wrong with the entry.
        numbers(entries[index], Operation._fields, f"operations[{index}]")
    if len(rows) != len(entries):
        raise InputError("an operation stands outside the list of operations")
    shop = problem.shop
    job, step, machine, start, end = rows.T

    def refuse(faults: Flags, cause: str) -> None:
        if faults.any():
            row = int(faults.argmax())
            raise InvalidPlanError(f"job {job[row]}, step {step[row]}: {cause}")

    known = (job >= 0) & (job < len(problem)) & (step >= 0) & (step <= shop.step_numbers[-1])
    refuse(~known, "the problem has no such operation")
    takes = shop.takes[problem.jobs]
    # A line with no loop numbers its steps by machine, and has no use for the first pass's column.
    column = np.searchsorted(shop.step_numbers, step, "right") - 1
    refuse(~takes[job, column], "it is a one-pass job, which has no first pass")
    cell = job * shop.steps + column
    times_listed = np.bincount(cell, minlength=takes.size)
    refuse(times_listed[cell] > 1, "the operation is listed more than once")
    missing = takes.ravel() & (times_listed == 0)
    if missing.any():
        lacking, place = divmod(int(missing.argmax()), shop.steps)
        number = shop.step_numbers[place]
        raise InvalidPlanError(f"job {lacking}, step {number}: the operation is missing")
    refuse(machine != np.take(shop.route, column), "its machine is not the one on the route")
    starts = np.empty((len(problem), shop.steps), np.int64)
    starts[job, column] = start
    first_pass = shop.reentrant
    np.copyto(starts[:, first_pass], starts[:, first_pass + 1], where=~takes[:, first_pass])
    true_ends = OperationTable(problem, starts).end(job, column)
    refuse(end != true_ends, "its end is not its start plus its processing time")
    return starts


def _metrics(data: object) -> Metrics:
    required = [field.name for field in fields(Metrics) if field.default is MISSING]
    optional = [field.name for field in fields(Metrics) if field.default is not MISSING]
    with located("metrics"):
        stated = table(data, (*required, *FACTORS), (*optional, "cost"))
    given = tuple(key for key in required + optional if key in stated)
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
        given = data["metrics"]["ideal_time"]
        if given != ideal:
            raise InvalidPlanError(f"metrics: ideal_time is {given}, but the plan gives {ideal}")
    for name in (*FACTORS, "cost"):
        if name not in data["metrics"]:
            continue
        stated, value = data["metrics"][name], getattr(plan.metrics, name)
        is_number = type(stated) in (int, float) and abs(stated) <= 2**63
        if not (is_number and math.isclose(stated, value)):
            raise InvalidPlanError(
                f"metrics: {name} is {short(stated)}, but the plan gives {value}"
            )
