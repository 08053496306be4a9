"""The shop: its machines, job types and setups. All times are integer microseconds.

A job's route has one *step* on each machine and two on the re-entrant one. If that is machine r,
step r is the first pass and step r + 1 the second.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from math import inf
from numbers import Real
from reprlib import repr as short
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .containers import in_order
from .errors import InputError, suggest
from .limits import MAX_CELLS, MAX_MACHINES, MAX_RELEASE, MAX_TYPES
from .maintenance import MaintenancePolicy
from .units import format_seconds, whole_number


@dataclass(frozen=True)
class JobType:
    """What all jobs of one type share.

    Attributes:
        name: What job lists call it.
        processing: One time for each step.
        travel: For each step but the last, the least time from its end to the next one's start.
        due: For each step but the last, the most time from its start to the next one's start.
            None is infinite.
        size: A pass refreshes the idle lanes up to this one.
        wear: What each pass adds under the wear δ, in millionths.
    """

    name: str
    processing: tuple[int, ...]
    travel: tuple[int, ...]
    due: tuple[int | None, ...]
    size: int = 0
    wear: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a job type needs a name, not {self.name!r}")
        where = f"type {self.name!r}"
        for key in ("size", "wear"):
            object.__setattr__(self, key, whole_number(getattr(self, key), f"{where}: {key}"))
        for key in ("processing", "travel", "due"):
            times = tuple(
                None
                if key == "due" and (time is None or (isinstance(time, Real) and time == inf))
                else whole_number(time, f"{where}: {key} of step {step} (in µs)")
                for step, time in enumerate(in_order(getattr(self, key), f"{where}: {key}"))
            )
            object.__setattr__(self, key, times)
        if not len(self.travel) == len(self.due) == len(self.processing) - 1:
            raise InputError(
                f"{where}: {len(self.processing)} processing times need one fewer travel and due "
                f"times, not {len(self.travel)} and {len(self.due)}"
            )
        for step, due in enumerate(self.due):
            least = self.processing[step] + self.travel[step]
            if due is not None and due < least:
                raise InputError(
                    f"{where}: the due date of step {step}, {format_seconds(due)} s, is shorter "
                    f"than processing plus travel, {format_seconds(least)} s"
                )


@dataclass(frozen=True)
class Setup:
    """A setup time between neighbours on a machine. A later rule overrides an earlier one.

    Attributes:
        machine: The machine's name.
        time: Microseconds from the end of one operation to the start of the next.
        from_type, to_type: The neighbours' type names. None matches every type.
        from_pass, to_pass: 1 or 2, on the re-entrant machine. None matches both passes.
    """

    machine: str
    time: int
    from_type: str | None = None
    to_type: str | None = None
    from_pass: int | None = None
    to_pass: int | None = None

    def __post_init__(self) -> None:
        where = f"setup on {short(self.machine)}"
        for key in ("machine", "from_type", "to_type"):
            name = getattr(self, key)
            if not isinstance(name, str) and (name is not None or key == "machine"):
                raise InputError(f"{where}: {key} must be a name, not {short(name)}")
        object.__setattr__(self, "time", whole_number(self.time, f"{where}: time (in µs)"))
        for key in ("from_pass", "to_pass"):
            if (number := getattr(self, key)) is not None:
                object.__setattr__(self, key, whole_number(number, f"{where}: {key}", 1, 2))


def check_machines(machines: Sequence[str]) -> None:
    """Raise an InputError if a machine is listed twice."""
    for name, count in Counter(machines).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} machines are named {name!r}; list each once, the re-entrant one too: "
                "`reentrant` says which is visited twice"
            )


@dataclass(frozen=True)
class Shop:
    """A flow shop with one re-entrant machine. It is validated when built, and then frozen.

    Attributes:
        name: What messages call it.
        machines: Their names, in route order.
        reentrant: The index of the machine that each job visits twice.
        types: The job types. Job lists refer to them by name or index.
        setups: The setup rules. Where none matches, the setup is 0.
        maintenance: The re-entrant machine's policy.
        max_release: The most first passes that one option may release. None derives it from
            what the loop can hold.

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

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"the shop's name must be text, not {short(self.name)}")
        for key, kind in (("machines", str), ("types", JobType), ("setups", Setup)):
            items = tuple(in_order(getattr(self, key), key))
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must be a list of {kind.__name__} objects")
            object.__setattr__(self, key, items)
        if not isinstance(self.maintenance, MaintenancePolicy):
            raise InputError("maintenance must be a MaintenancePolicy")
        check_machines(self.machines)
        self._check_sizes()
        name, count = Counter(job_type.name for job_type in self.types).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} types are named {name!r}")
        for index, job_type in enumerate(self.types):
            if len(job_type.processing) != self.steps:
                raise InputError(
                    f"type {job_type.name!r}: {len(job_type.processing)} processing times for "
                    f"{self.steps} steps (one on each machine, two on the re-entrant one)"
                )
            if (slack := self.loop_slack(index)) is not None and slack < 0:
                raise InputError(
                    f"type {job_type.name!r}: the setup between its two passes overruns its due "
                    f"date in the loop by {format_seconds(-slack)} s"
                )

    def _check_sizes(self) -> None:
        machines = whole_number(len(self.machines), "the number of machines", 1, MAX_MACHINES)
        types = whole_number(len(self.types), "the number of job types", 1, MAX_TYPES)
        whole_number((machines + 3) * types**2, "the size of the setup table", 1, MAX_CELLS)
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
        """The number of operations in a job."""
        return len(self.machines) + 1

    @cached_property
    def route(self) -> tuple[int, ...]:
        """The machine index of each step."""
        return tuple(step - (step > self.reentrant) for step in range(self.steps))

    @cached_property
    def type_index(self) -> dict[str, int]:
        """Each type's index, by name."""
        return {job_type.name: index for index, job_type in enumerate(self.types)}

    @cached_property
    def processing(self) -> NDArray[np.int64]:
        """Processing times, read-only, as [type, step]."""
        table = np.array([job_type.processing for job_type in self.types], np.int64)
        table.flags.writeable = False
        return table

    @cached_property
    def has_instant_pass(self) -> bool:
        """Whether some pass takes no time, so that two can start together."""
        return not self.processing[:, self.reentrant : self.reentrant + 2].all()

    def setup_table(self, from_step: int, to_step: int) -> NDArray[np.int64]:
        """Return the setups between two steps on one machine, read-only, as [from, to type]."""
        return self._setup_tables[from_step, to_step]

    def loop_slack(self, type_index: int) -> int | None:
        """Return how long a lone job may be delayed between its passes. None is for ever."""
        job_type, first = self.types[type_index], self.reentrant
        setup = int(self.setup_table(first, first + 1)[type_index, type_index])
        if (due := job_type.due[first]) is None:
            return None
        return due - job_type.processing[first] - max(job_type.travel[first], setup)

    def overridden_setups(self) -> list[int]:
        """Return the index of each setup rule for which later rules leave nothing."""
        tables = self._apply_setups(range(1, len(self.setups) + 1)).values()
        holding = {number for table in tables for number in np.unique(table).tolist()}
        return [index for index in range(len(self.setups)) if index + 1 not in holding]

    @cached_property
    def _setup_tables(self) -> dict[tuple[int, int], NDArray[np.int64]]:
        return self._apply_setups([rule.time for rule in self.setups])

    def _apply_setups(self, values: Sequence[int]) -> dict[tuple[int, int], NDArray[np.int64]]:
        """Return for each pair of steps the value of the last rule that matches, or else 0."""
        first, count = self.reentrant, len(self.types)
        pairs = [(step, step) for step in range(self.steps)]
        pairs += [(first, first + 1), (first + 1, first)]
        tables = {pair: np.zeros((count, count), np.int64) for pair in pairs}
        for rule, value in zip(self.setups, values, strict=True):
            cells = self._matched_types(rule.from_type), self._matched_types(rule.to_type)
            for from_step in self._matched_steps(rule.machine, rule.from_pass):
                for to_step in self._matched_steps(rule.machine, rule.to_pass):
                    tables[from_step, to_step][cells] = value
        for table in tables.values():
            table.flags.writeable = False
        return tables

    def _matched_types(self, name: str | None) -> int | slice:
        if name is not None and name not in self.type_index:
            raise InputError(f"setup: unknown type {name!r}; {suggest(str(name), self.type_index)}")
        return slice(None) if name is None else self.type_index[name]

    def _matched_steps(self, machine: str, which_pass: int | None) -> tuple[int, ...]:
        if machine not in self.machines:
            hint = suggest(str(machine), self.machines)
            raise InputError(f"setup: unknown machine {machine!r}; {hint}")
        index = self.machines.index(machine)
        if index == self.reentrant:
            return (index, index + 1) if which_pass is None else (index + which_pass - 1,)
        if which_pass is not None:
            raise InputError(f"setup on {machine!r}: only the re-entrant machine has passes")
        return (index + (index > self.reentrant),)

    @cached_property
    def longest_job(self) -> int:
        """A bound on what one job can add to a plan, with its setups and maintenance."""
        work = max(sum(t.processing) + sum(t.travel) for t in self.types)
        setup = max((rule.time for rule in self.setups), default=0)
        action = max((action.duration for action in self.maintenance.actions), default=0)
        return work + self.steps * setup + 2 * action
