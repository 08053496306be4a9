"""The authors' instance files, whose tables are by job. docs/shops.md describes them."""

from xml.etree.ElementTree import Element

import numpy as np

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ...basics.limits import MAX_JOBS
from ...jobs.problem import Problem
from . import xml_file as xml
from .by_job import JobTables, to_problem
from .xml_flow import Flow, read_flow

_SECTIONS = (
    "jobs",
    "flowVector",
    "processingTimes",
    "sizes",
    "setupTimes",
    "setupTimesIndependent",
    "relativeDueDates",
    "jobPlexity",
    "modules",
)
_PAIR_KEYS = ("j1", "op1", "j2", "op2", "value")
_UNSET = -1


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
    jobs = xml.number(parts["jobs"], "count", MAX_JOBS + 1)
    if not jobs:
        raise xml.fault(parts["jobs"], "it has no jobs")
    flow = read_flow(parts["flowVector"], parts["jobPlexity"], jobs)
    for stated in xml.entries(parts["jobs"], "operations", ("count",), ("count",)):
        if xml.number(stated, "count") != flow.steps.shape[1]:
            raise xml.fault(stated, f"<flowVector> has {flow.steps.shape[1]} operations")
    first = flow.first
    sizes = _by_operation(parts["sizes"], "z", flow, otherwise=0)
    differing = np.flatnonzero((sizes[:, first] != sizes[:, first + 1]) & flow.returns)
    if len(differing):
        raise InputError(f"<sizes>: job {differing[0]} has another size in its second pass")
    tables = JobTables(
        machines=tuple(f"machine {machine}" for machine in flow.machines),
        reentrant=first,
        processing=_by_operation(parts["processingTimes"], "p", flow, otherwise=None),
        travel=np.zeros((jobs, len(flow.machines)), np.int64),
        due=_due_dates(parts["relativeDueDates"], flow),
        sizes=sizes[:, first + 1],
        returns=flow.returns,
    )
    _read_setups(tables, flow, parts["setupTimes"], parts["setupTimesIndependent"])
    return to_problem(tables, name), xml.unread(root, ["type"]) + flow.notes()


def _by_operation(table: Element, tag: str, flow: Flow, otherwise: int | None) -> Ints:
    """Return a table's values as [job, step], with 0 for a step that a job does not take."""
    values = np.full((len(flow.returns), len(flow.machines) + 1), _UNSET, np.int64)
    for entry in xml.entries(table, tag, ("j", "op", "value")):
        cell = flow.operation(entry, "j", "op")
        if cell is None:
            continue
        value = xml.number(entry, "value")
        if values[cell] not in (_UNSET, value):
            raise xml.fault(entry, "this operation has another value already")
        values[cell] = value
    values[~flow.returns, flow.first] = 0
    unset = values == _UNSET
    if unset.any():
        default = xml.default(table, otherwise)
        if default is None:
            job, step = np.argwhere(unset)[0]
            op = (flow.steps[job] == step).argmax()
            raise InputError(f"<{table.tag}> has no default, and no value for job {job}, op {op}")
        values[unset] = default
    return values


def _due_dates(table: Element, flow: Flow) -> Ints:
    """Return the most time from each step's start to the next one's, as [job, step]."""
    if "default" in table.attrib and xml.time_or_never(table, "default") is not None:
        raise xml.fault(
            table, "a finite default sets due dates between jobs, which are not modelled"
        )
    due = np.full((len(flow.returns), len(flow.machines)), JobTables.NO_DUE_DATE, np.int64)
    for entry in xml.entries(table, "d", _PAIR_KEYS):
        pair = flow.pair(entry, ("j2", "op2"), ("j1", "op1"))
        value = xml.time_or_never(entry, "value")
        if value is None or pair is None:
            continue
        job, earlier, other, later = pair
        if job != other:
            raise xml.fault(entry, "due dates between jobs are not modelled")
        if later != flow.step_after(job, earlier):
            raise xml.fault(entry, "a due date is modelled only from an operation to the next")
        due[job, earlier] = min(due[job, earlier], value)
    return due


def _read_setups(tables: JobTables, flow: Flow, *sources: Element) -> None:
    """Fill in travel times and setups. Of the two tables' values, the larger holds."""
    route = [*range(flow.first + 1), *range(flow.first, len(flow.machines))]
    defaults = [xml.default(source, 0) or 0 for source in sources]
    listed: list[dict[tuple[int, int, int, int], int]] = [{} for _ in sources]
    for source, values in zip(sources, listed, strict=True):
        for entry in xml.entries(source, "s", _PAIR_KEYS):
            key = flow.pair(entry, ("j1", "op1"), ("j2", "op2"))
            value = xml.number(entry, "value")
            if key is None:
                continue
            j1, op1, j2, op2 = key
            if j1 == j2 and op2 == flow.step_after(j1, op1):
                tables.travel[j1, op1] = max(tables.travel[j1, op1], value)
            elif value and j1 == j2 and route[op1] != route[op2]:
                raise xml.fault(entry, "travel is modelled only from an operation to the next")
            elif value and route[op1] != route[op2]:
                raise xml.fault(entry, "setups between jobs on different machines are not modelled")
            values[key] = max(values.get(key, 0), value)
    tables.default_setup = max(defaults)
    for key in set().union(*listed):
        job, step, next_job, next_step = key
        time = max(own.get(key, default) for own, default in zip(listed, defaults, strict=True))
        tables.setups.setdefault((step, next_step), []).append((job, next_job, time))
