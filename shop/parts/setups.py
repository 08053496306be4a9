"""A rule for the setup between two neighbours on a machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from reprlib import repr as short
from typing import Literal, get_args

import numpy as np

from ..basics.arrays import Flags
from ..basics.errors import InputError, suggest
from ..basics.quantities import whole_number
from .job_type import JobType

Changes = Literal["type", "family"]


@dataclass(frozen=True)
class Setup:
    """A setup time between neighbours on a machine. A later rule overrides an earlier one.

    Attributes:
        machine: The machine's name.
        time: Microseconds from the end of one operation to the start of the next.
        from_type, to_type: The neighbours' type names. None matches every type.
        from_pass, to_pass: 1 or 2, on the re-entrant machine. None matches both passes. A
            one-pass job's counts as 2.
        changes: ``"type"`` or ``"family"``: it holds only between neighbours that differ in that.
    """

    machine: str
    time: int
    from_type: str | None = None
    to_type: str | None = None
    from_pass: int | None = None
    to_pass: int | None = None
    changes: Changes | None = None

    def __post_init__(self) -> None:
        where = f"setup on {short(self.machine)}"
        for key in ("machine", "from_type", "to_type"):
            name = getattr(self, key)
            matches_every_type = name is None and key != "machine"
            if not isinstance(name, str) and not matches_every_type:
                raise InputError(f"{where}: {key} must be a name, not {short(name)}")
        object.__setattr__(self, "time", whole_number(self.time, f"{where}: time (in µs)"))
        for key in ("from_pass", "to_pass"):
            number = getattr(self, key)
            if number is not None:
                object.__setattr__(self, key, whole_number(number, f"{where}: {key}", 1, 2))
        if self.changes is not None and self.changes not in get_args(Changes):
            hint = suggest(str(self.changes)[:60], get_args(Changes))
            raise InputError(f"{where}: changes cannot be {short(self.changes)}; {hint}")


def differing(types: Sequence[JobType], changes: Changes) -> Flags:
    """Return for each pair of types whether going from one to the other is a change, as [from, to].

    A type without a family is a family of its own.
    """
    groups = np.arange(len(types))  # Types with the same number count as alike.
    if changes == "family":
        first_of_family: dict[str, int] = {}
        for index, kind in enumerate(types):
            if kind.family:
                groups[index] = first_of_family.setdefault(kind.family, index)
    differ: Flags = np.not_equal.outer(groups, groups)
    return differ
