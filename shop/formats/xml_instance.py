"""The authors' instance files, whose tables are by job. docs/files.md describes them."""

from collections import Counter
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_CELLS, MAX_JOBS, MAX_MACHINES
from ..problem import Problem
from . import xml_file as xml
from .job_tables import JobTables, to_problem

_SECTIONS = (
    *("jobs", "flowVector", "processingTimes", "sizes", "setupTimes", "setupTimesIndependent"),
    *("relativeDueDates", "jobPlexity", "modules"),
)
_PAIR_KEYS = ("j1", "op1", "j2", "op2", "value")
_UNSET = -1

Ints = NDArray[np.int64]


def parse_instance(text: str, name: str) -> tuple[Problem, list[str]]:
    """Return the problem of an instance, without maintenance, and notes on what is not used.

    Raises:
        InputError: The file has a fault, or asks for something that Loopshop does not model.
    """
    root = xml.parse_xml(text, "SPInstance")
    kind = root.get("type", "FORPFSSPSD").strip()
    if kind.lower() == "modular":
        raise InputError("it is a modular instance, with several modules; only one is modelled")
    if kind != "FORPFSSPSD":
        raise xml.fault(root, "only the type FORPFSSPSD is modelled")
    parts = xml.sections(root, _SECTIONS)
    if not (jobs := xml.number(parts["jobs"], "count", MAX_JOBS + 1)):
        raise xml.fault(parts["jobs"], "it has no jobs")
    route = _route(parts["flowVector"], parts["jobPlexity"], jobs)
    for stated in xml.entries(parts["jobs"], "operations", ("count",), ("count",)):
        if xml.number(stated, "count") != len(route):
            raise xml.fault(stated, f"<flowVector> has {len(route)} operations")
    if jobs * len(route) > MAX_CELLS // 16:
        raise xml.fault(parts["jobs"], f"it has over {MAX_CELLS // 16:,} operations")
    first = next(step for step, (a, b) in enumerate(pairwise(route)) if a == b)
    sizes = _by_operation(parts["sizes"], "z", jobs, len(route), 0)
    if len(differing := np.flatnonzero(sizes[:, first] != sizes[:, first + 1])):
        raise InputError(f"<sizes>: job {differing[0]} has another size in its second pass")
    tables = JobTables(
        machines=tuple(f"machine {machine}" for machine in dict.fromkeys(route)),
        reentrant=first,
        processing=_by_operation(parts["processingTimes"], "p", jobs, len(route), None),
        travel=np.zeros((jobs, len(route) - 1), np.int64),
        due=_due_dates(parts["relativeDueDates"], jobs, len(route)),
        sizes=sizes[:, first],
    )
    _read_setups(tables, route, parts["setupTimes"], parts["setupTimesIndependent"])
    return to_problem(tables, name), xml.unread(root, ["type"])


def _route(flow: Element, plexity: Element, jobs: int) -> list[int]:
    """Return the machine of each operation, once all jobs are known to share it."""
    common: dict[int, int] = {}
    own: dict[int, dict[int, int]] = {}
    for entry in xml.entries(flow, "component", ("job", "index", "value"), ()):
        steps = common
        if "job" in entry.attrib:
            steps = own.setdefault(xml.number(entry, "job", jobs), {})
        machine = xml.number(entry, "value")
        if steps.setdefault(xml.number(entry, "index", MAX_MACHINES + 1), machine) != machine:
            raise xml.fault(entry, "this operation has another machine already")
    # All jobs without components of their own are alike, so the first stands for them.
    plain = next((job for job in range(jobs) if job not in own), None)
    routes = {job: common | steps for job, steps in sorted(own.items())}
    routes |= {} if plain is None else {plain: common}
    for job, steps in routes.items():
        if not steps:
            raise InputError(f"<flowVector> has no operation for job {job}")
    single = {job for job, steps in routes.items() if len(set(steps.values())) == len(steps)}
    if len(single) == len(routes):
        raise InputError("it has no re-entrant machine: no job visits a machine twice")
    for entry in xml.entries(plexity, "t", ("j", "Type"), ()):
        if entry.get("Type", "").strip().upper() != "D":
            single.add(xml.number(entry, "j", jobs))
    if single:
        listed = ", ".join(map(str, sorted(single)[:10])) + ", ..." * (len(single) > 10)
        raise InputError(f"single-pass jobs are not modelled, and these pass only once: {listed}")
    (job, steps), *others = routes.items()
    for other, other_steps in others:
        if other_steps != steps:
            raise InputError(f"<flowVector>: job {other} takes another route than job {job}")
    if sorted(steps) != list(range(len(steps))):
        raise InputError("<flowVector>: operations must count from 0, without a gap")
    route = [machine for _, machine in sorted(steps.items())]
    twice = Counter(route).most_common(1)[0][0]
    if len(set(route)) != len(route) - 1 or (twice, twice) not in pairwise(route):
        raise InputError(f"the route is {route}, but just one machine may recur, twice in a row")
    return route


def _by_operation(table: Element, tag: str, jobs: int, steps: int, otherwise: int | None) -> Ints:
    values = np.full((jobs, steps), _UNSET, np.int64)
    for entry in xml.entries(table, tag, ("j", "op", "value")):
        cell = xml.number(entry, "j", jobs), xml.number(entry, "op", steps)
        if values[cell] not in (_UNSET, value := xml.number(entry, "value")):
            raise xml.fault(entry, "this operation has another value already")
        values[cell] = value
    if (unset := values == _UNSET).any():
        if (default := xml.default(table, otherwise)) is None:
            job, step = np.argwhere(unset)[0]
            raise InputError(f"<{table.tag}> has no default, and no value for job {job}, op {step}")
        values[unset] = default
    return values


def _pair(entry: Element, jobs: int, steps: int) -> tuple[int, int, int, int]:
    j1, j2 = xml.number(entry, "j1", jobs), xml.number(entry, "j2", jobs)
    return j1, xml.number(entry, "op1", steps), j2, xml.number(entry, "op2", steps)


def _due_dates(table: Element, jobs: int, steps: int) -> Ints:
    if "default" in table.attrib and xml.time_or_never(table, "default") is not None:
        raise xml.fault(
            table, "a finite default sets due dates between jobs, which are not modelled"
        )
    due = np.full((jobs, steps - 1), JobTables.NO_DUE_DATE, np.int64)
    for entry in xml.entries(table, "d", _PAIR_KEYS):
        job, later, other, earlier = _pair(entry, jobs, steps)
        if (value := xml.time_or_never(entry, "value")) is None:
            continue
        if job != other:
            raise xml.fault(entry, "due dates between jobs are not modelled")
        if later != earlier + 1:
            raise xml.fault(entry, "a due date is modelled only from an operation to the next")
        due[job, earlier] = min(due[job, earlier], value)
    return due


def _read_setups(tables: JobTables, route: list[int], *sources: Element) -> None:
    """Fill in travel times and setups. Of the two tables' values, the larger holds."""
    defaults = [xml.default(source, 0) or 0 for source in sources]
    listed: list[dict[tuple[int, int, int, int], int]] = [{} for _ in sources]
    for source, values in zip(sources, listed, strict=True):
        for entry in xml.entries(source, "s", _PAIR_KEYS):
            key = j1, op1, j2, op2 = _pair(entry, len(tables.sizes), len(route))
            value = xml.number(entry, "value")
            if j1 == j2 and op2 == op1 + 1:
                tables.travel[j1, op1] = max(tables.travel[j1, op1], value)
            elif value and j1 == j2 and route[op1] != route[op2]:
                raise xml.fault(entry, "travel is modelled only from an operation to the next")
            elif value and route[op1] != route[op2]:
                raise xml.fault(entry, "setups between jobs on different machines are not modelled")
            values[key] = max(values.get(key, 0), value)
    tables.default_setup = max(defaults)
    for key in set().union(*listed):
        found = map(dict.get, listed, [key] * len(listed), defaults)
        tables.setups.setdefault(key[1::2], []).append((*key[::2], max(found)))
