"""A type of job. All times are integer microseconds."""

from dataclasses import dataclass
from math import inf
from numbers import Real

from ..basics.containers import in_order
from ..basics.errors import InputError
from ..basics.quantities import format_seconds, whole_number


@dataclass(frozen=True)
class JobType:
    """What all jobs of one type share.

    Attributes:
        name: What job lists call it.
        processing: One time for each step that it takes.
        travel: For each step but the last, the least time from its end to the next one's start.
        due: For each step but the last, the most time from its start to the next one's start.
            None is infinite.
        size: A pass refreshes the idle lanes up to this one.
        wear: What each pass adds under the wear δ, in millionths.
        passes: 1 for a job that does not come back. It has no first pass, and so one step fewer.
        family: What it shares with other types, for setups. None is a family of its own.
    """

    name: str
    processing: tuple[int, ...]
    travel: tuple[int, ...]
    due: tuple[int | None, ...]
    size: int = 0
    wear: int = 0
    passes: int = 2
    family: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a job type needs a name, not {self.name!r}")
        where = f"type {self.name!r}"
        for key in ("size", "wear"):
            object.__setattr__(self, key, whole_number(getattr(self, key), f"{where}: {key}"))
        object.__setattr__(self, "passes", whole_number(self.passes, f"{where}: passes", 1, 2))
        if self.family is not None and (not isinstance(self.family, str) or not self.family):
            raise InputError(f"{where}: family must be a name, not {self.family!r}")
        for key in ("processing", "travel", "due"):
            times: list[int | None] = []
            for step, time in enumerate(in_order(getattr(self, key), f"{where}: {key}")):
                is_infinite = time is None or (isinstance(time, Real) and time == inf)
                if key == "due" and is_infinite:
                    times.append(None)
                else:
                    times.append(whole_number(time, f"{where}: {key} of step {step} (in µs)"))
            object.__setattr__(self, key, tuple(times))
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
