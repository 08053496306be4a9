"""The shop: its machines, and what runs on them when. All times are integer microseconds.

A job's route has one *step* on each machine and two on the re-entrant one. If that is machine r,
step r is the first pass and step r + 1 the second. A one-pass job has no operation at step r: in
arrays, that step takes no time and starts with step r + 1.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from reprlib import repr as short
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basics.containers import in_order, read_only
from ..basics.dates import parse_zone
from ..basics.errors import InputError, suggest
from ..basics.limits import (
    MAX_CELLS,
    MAX_MACHINE_SERVICES,
    MAX_MACHINES,
    MAX_RELEASE,
    MAX_SERVICES,
    MAX_TYPES,
    NEVER,
)
from ..basics.quantities import format_seconds, whole_number
from .job_type import JobType as JobType
from .maintenance import MaintenancePolicy
from .services import Service
from .setups import Setup as Setup
from .setups import differing
from .shifts import Closed, Shift, Week, machine_names, open_week

_LISTS = {
    "machines": str,
    "types": JobType,
    "setups": Setup,
    "shifts": Shift,
    "closed": Closed,
    "services": Service,
}


def check_machines(machines: Sequence[str]) -> None:
    """Raise an InputError if a machine is listed twice."""
    name, count = _most_common(machines)
    if count > 1:
        raise InputError(
            f"{count} machines are named {name!r}; list each once, the re-entrant one too: "
            "`reentrant` says which is visited twice"
        )


def _most_common(names: Iterable[str]) -> tuple[str, int]:
    """Return the name that occurs most often, and how often."""
    return max(Counter(names).items(), key=lambda entry: entry[1], default=("", 0))


@dataclass(frozen=True)
class Shop:
    """A flow shop with at most one re-entrant machine. It is validated when built, and then frozen.

    Attributes:
        name: What messages call it.
        machines: Their names, in route order.
        reentrant: The index of the machine that jobs visit twice. Give None for a line with no
            loop: it is held as the last machine, with types that all pass once.
        types: The job types. Job lists refer to them by name or index.
        setups: The setup rules. Where none matches, the setup is 0.
        maintenance: The re-entrant machine's policy.
        max_release: The most first passes that one option may release. None derives it from
            what the loop can hold.
        shifts: A machine is open in those that cover it, or always if none does.
        closed: When machines are shut, whatever the shifts say.
        unattended: The machines whose operations start in open time, but may run past closing.
        timezone: A name such as "Europe/Berlin". Shifts follow its clock changes.
        services: The maintenance of any machine, by counters.
        has_loop: False if `reentrant` was given as None.

    Raises:
        InputError: The parts do not fit each other, or pass a limit.
    """

    name: str
    machines: tuple[str, ...]
    reentrant: int
    types: tuple[JobType, ...]
    setups: tuple[Setup, ...] = ()
    maintenance: MaintenancePolicy = field(default_factory=MaintenancePolicy)
    max_release: int | None = None
    shifts: tuple[Shift, ...] = ()
    closed: tuple[Closed, ...] = ()
    unattended: tuple[str, ...] = ()
    timezone: str | None = None
    services: tuple[Service, ...] = ()
    has_loop: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"the shop's name must be text, not {short(self.name)}")
        for key, kind in _LISTS.items():
            items = tuple(in_order(getattr(self, key), key))
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must be a list of {kind.__name__} objects")
            object.__setattr__(self, key, items)
        if not isinstance(self.maintenance, MaintenancePolicy):
            raise InputError("maintenance must be a MaintenancePolicy")
        check_machines(self.machines)
        self._settle_loop()
        self._check_sizes()
        for key in ("types", "services"):
            name, count = _most_common(part.name for part in getattr(self, key))
            if count > 1:
                raise InputError(f"{count} {key} are named {name!r}")
        self._check_types()
        self._check_hours()
        self._check_services()

    def _check_services(self) -> None:
        for service in self.services:
            place = f"service {service.name!r}"
            self._check_known(place, "machine", [service.machine], self.machines)
            self._check_known(place, "type", dict(service.wear or ()), self.type_index)
        for name, count in Counter(service.machine for service in self.services).items():
            whole_number(count, f"the services of machine {name!r}", 0, MAX_MACHINE_SERVICES)

    def _settle_loop(self) -> None:
        """Hold a line with no loop as one whose last machine is re-entrant, but is passed once."""
        given: object = self.reentrant
        if given is not None and self.has_loop is True:
            return
        if given not in (None, len(self.machines) - 1) or not isinstance(self.has_loop, bool):
            raise InputError(
                "has_loop follows from reentrant, which is None for a line with no loop"
            )
        if self.maintenance.actions:
            raise InputError(
                "the maintenance policy is the re-entrant machine's, and this line has none; give "
                "it services instead, or name the machine as reentrant, with types of passes = 1"
            )
        object.__setattr__(self, "has_loop", False)
        object.__setattr__(self, "reentrant", len(self.machines) - 1)
        object.__setattr__(self, "types", tuple(replace(kind, passes=1) for kind in self.types))

    def _check_types(self) -> None:
        for job_type in self.types:
            steps = len(self.machines) + job_type.passes - 1
            if len(job_type.processing) != steps:
                twice = ", two on the re-entrant one" if job_type.passes == 2 else ""
                raise InputError(
                    f"type {job_type.name!r}: {len(job_type.processing)} processing times for "
                    f"{steps} steps (one on each machine{twice})"
                )
        _ = self._setup_tables  # Building them checks the rules' names.
        for index, job_type in enumerate(self.types):
            if (slack := self.loop_slack(index)) is not None and slack < 0:
                raise InputError(
                    f"type {job_type.name!r}: the setup between its two passes overruns its due "
                    f"date in the loop by {format_seconds(-slack)} s"
                )

    def _check_hours(self) -> None:
        object.__setattr__(self, "unattended", machine_names(self.unattended, "unattended"))
        self._check_known("unattended", "machine", self.unattended, self.machines)
        for key in ("shifts", "closed"):
            for number, part in enumerate(getattr(self, key), 1):
                self._check_known(
                    f"{key}, entry {number}", "machine", part.machines or (), self.machines
                )
        if self.timezone is not None:
            object.__setattr__(self, "timezone", parse_zone(self.timezone).key)

    @staticmethod
    def _check_known(place: str, what: str, names: Iterable[str], known: Iterable[str]) -> None:
        for name in names:
            if name not in known:
                raise InputError(f"{place}: unknown {what} {name!r}; {suggest(name, known)}")

    def _check_sizes(self) -> None:
        machines = whole_number(len(self.machines), "the number of machines", 1, MAX_MACHINES)
        types = whole_number(len(self.types), "the number of job types", 1, MAX_TYPES)
        whole_number((machines + 3) * types**2, "the size of the setup table", 1, MAX_CELLS)
        services = whole_number(len(self.services), "the number of services", 0, MAX_SERVICES)
        whole_number(
            services * types * (machines + 1), "the size of the service table", 0, MAX_CELLS
        )
        reentrant = whole_number(self.reentrant, "the re-entrant machine's index", 0, machines - 1)
        object.__setattr__(self, "reentrant", reentrant)
        if self.max_release is not None:
            limit = whole_number(self.max_release, "max_release", 1, MAX_RELEASE)
            object.__setattr__(self, "max_release", limit)

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilding drops the cached tables, and the hash, which differs between processes.
        return Shop, tuple(getattr(self, part.name) for part in fields(self))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.__reduce__()[1])

    @property
    def steps(self) -> int:
        """The number of operations in a two-pass job, and of columns in each array by step."""
        return len(self.machines) + 1

    @cached_property
    def route(self) -> tuple[int, ...]:
        """The machine index of each step."""
        return (*range(self.reentrant + 1), *range(self.reentrant, len(self.machines)))

    @cached_property
    def type_index(self) -> dict[str, int]:
        """Each type's index, by name."""
        return {job_type.name: index for index, job_type in enumerate(self.types)}

    @cached_property
    def processing(self) -> NDArray[np.int64]:
        """Processing times, read-only, as [type, step]."""
        return self._by_step(lambda kind: kind.processing)

    @cached_property
    def travel(self) -> NDArray[np.int64]:
        """The least time from each step's end to the next one's start, as [type, step]."""
        return self._by_step(lambda kind: kind.travel)

    @cached_property
    def due(self) -> NDArray[np.int64]:
        """The most time from each step's start to the next one's, or NEVER, as [type, step]."""
        return self._by_step(lambda kind: [NEVER if due is None else due for due in kind.due])

    def _by_step(self, times: Callable[[JobType], Sequence[int]]) -> NDArray[np.int64]:
        """Return each type's times as [type, step], with 0 for a one-pass job's first pass."""
        rows = [list(times(kind)) for kind in self.types]
        for row, kind in zip(rows, self.types, strict=True):
            if kind.passes == 1:
                row.insert(self.reentrant, 0)
        return read_only(np.array(rows, np.int64))

    @cached_property
    def passes(self) -> NDArray[np.int64]:
        """1 or 2, as [type]."""
        return read_only(np.array([kind.passes for kind in self.types], np.int64))

    @cached_property
    def takes(self) -> NDArray[np.bool_]:
        """Whether a job has an operation at a step, as [type, step]."""
        takes = np.ones((len(self.types), self.steps), np.bool_)
        takes[:, self.reentrant] = self.passes == 2
        return read_only(takes)

    @cached_property
    def step_numbers(self) -> tuple[int, ...]:
        """What files and messages call each step. A line with no loop counts its machines."""
        return tuple(range(self.steps)) if self.has_loop else self.route

    @cached_property
    def has_instant_pass(self) -> bool:
        """Whether some pass takes no time, so that two can start together."""
        is_instant = (self.processing == 0) & self.takes
        return bool(is_instant[:, self.reentrant : self.reentrant + 2].any())

    @property
    def has_calendar(self) -> bool:
        """Whether it has shifts or closed times, and so needs a start."""
        return bool(self.shifts or self.closed)

    @cached_property
    def weeks(self) -> tuple[Week | None, ...]:
        """Each machine's open stretches in a week. None is always open."""
        return tuple(open_week(self.shifts, machine) for machine in self.machines)

    @cached_property
    def service_machines(self) -> tuple[int, ...]:
        """The machine index of each service."""
        return tuple(self.machines.index(service.machine) for service in self.services)

    @cached_property
    def service_loads(self) -> NDArray[np.int64]:
        """What each operation adds to each service's count, as [service, type, step]."""
        loads = np.zeros((len(self.services), *self.processing.shape), np.int64)
        for load, service, machine in zip(loads, self.services, self.service_machines, strict=True):
            for step in np.flatnonzero(np.equal(self.route, machine)):
                load[:, step] = service.loads(self.type_index, self.processing[:, step].tolist())
        return read_only(loads * self.takes)

    def setup_table(self, from_step: int, to_step: int) -> NDArray[np.int64]:
        """Return the setups between two steps on one machine, read-only, as [from, to type]."""
        return self._setup_tables[from_step, to_step]

    def loop_slack(self, type_index: int) -> int | None:
        """Return how long a lone job may be delayed between its passes. None is for ever."""
        job_type, first = self.types[type_index], self.reentrant
        if job_type.passes == 1:
            return None
        setup = int(self.setup_table(first, first + 1)[type_index, type_index])
        if (due := job_type.due[first]) is None:
            return None
        return due - job_type.processing[first] - max(job_type.travel[first], setup)

    def overridden_setups(self) -> list[int]:
        """Return the index of each setup rule that holds for no two neighbours."""
        count = len(self.setups)
        if not count:
            return []
        # In these tables each rule writes its own number, from 1 up, in place of its time.
        tables = self._apply_setups(range(1, count + 1), np.min_scalar_type(count))
        holds = np.zeros(count + 1, np.bool_)
        seen = set()
        for (from_step, to_step), table in tables.items():
            # Steps share tables, and only a first pass is not taken by every type.
            key = id(table), from_step == self.reentrant, to_step == self.reentrant
            if key not in seen:
                seen.add(key)
                rows = table[self.takes[:, from_step]]
                holds[rows.compress(self.takes[:, to_step], axis=1)] = True
        return [index for index in range(count) if not holds[index + 1]]

    @cached_property
    def _setup_tables(self) -> dict[tuple[int, int], NDArray[np.int64]]:
        return self._apply_setups([rule.time for rule in self.setups], np.dtype(np.int64))

    def _apply_setups(
        self, values: Sequence[int], dtype: np.dtype[Any]
    ) -> dict[tuple[int, int], NDArray[Any]]:
        """Return for each pair of steps the value of the last rule that matches, or else 0.

        Pairs that have the same rules share one table, which is large if there are many types.
        """
        first = self.reentrant
        pairs = [(step, step) for step in range(self.steps)]
        pairs += [(first, first + 1), (first + 1, first)]
        rules: dict[tuple[int, int], list[int]] = {pair: [] for pair in pairs}
        for index, rule in enumerate(self.setups):
            for from_step in self._matched_steps(rule.machine, rule.from_pass):
                for to_step in self._matched_steps(rule.machine, rule.to_pass):
                    rules[from_step, to_step].append(index)
        changes = {rule.changes for rule in self.setups if rule.changes}
        differ = {change: differing(self.types, change) for change in changes}
        tables = {}
        for indices in dict.fromkeys(map(tuple, rules.values())):
            table = tables[indices] = np.zeros((len(self.types),) * 2, dtype)
            for index in indices:
                rule = self.setups[index]
                cells = self._matched_types(rule.from_type), self._matched_types(rule.to_type)
                holds = differ[rule.changes][cells] if rule.changes else True
                np.copyto(table[cells], values[index], where=holds)
            table.flags.writeable = False
        return {pair: tables[tuple(indices)] for pair, indices in rules.items()}

    def _matched_types(self, name: str | None) -> slice:
        if name is None:
            return slice(None)
        self._check_known("setup", "type", [name], self.type_index)
        return slice(self.type_index[name], self.type_index[name] + 1)

    def _matched_steps(self, machine: str, which_pass: int | None) -> tuple[int, ...]:
        """Return the steps that a setup rule means by a machine and a pass."""
        self._check_known("setup", "machine", [machine], self.machines)
        index = self.machines.index(machine)
        if index == self.reentrant and (self.has_loop or which_pass is None):
            return (index, index + 1) if which_pass is None else (index + which_pass - 1,)
        if which_pass is not None:
            raise InputError(f"setup on {machine!r}: only the re-entrant machine has passes")
        return (self.route.index(index),)

    @cached_property
    def longest_job(self) -> int:
        """A bound on what one job can add to a plan, with its setups and maintenance."""
        work = max(sum(t.processing) + sum(t.travel) for t in self.types)
        setup = max((rule.time for rule in self.setups), default=0)
        action = max((action.duration for action in self.maintenance.actions), default=0)
        return work + self.steps * setup + 2 * (action + sum(s.duration for s in self.services))
