"""What a sequence of passes starts from, where the shop is already running."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Last(NamedTuple):
    """The last operation that has started on a machine.

    Attributes:
        type, step, end: Its job's type, its step, and when it ends.
        setup_from: When the setup after it began, if it has. Otherwise that waits for `now`.
    """

    type: int
    step: int
    end: int
    setup_from: int | None = None


@dataclass(frozen=True)
class Conditions:
    """The past, and what else holds a sequence back. The defaults are a fresh shop at time 0.

    Attributes:
        now: Nothing that is not fixed begins before it, and no setup either.
        last: The last operation that has started, by machine.
        lanes: When the lane of each size was last refreshed. None means that all are
            fresh when the first pass starts.
        wear, counts: The maintenance policy's wear and each service's count, after all operations
            that have started. None is the problem's own, as read by `now`.
        fixed: The start of each (job, step) that has started. These are history: their passes stay
            in the sequence, but they are held to no rule among each other, and add no wear.
        fixed_actions: The start of an action that has begun, by the (job, step) of its pass, which
            has not. The pass still names it, and `wear` and `lanes` do not know of it.
        fixed_services: Likewise, by (job, step, service).
        is_read_later: Whether `wear` was read after that action had ended, and so outranks it.
        earliest: For some (job, step), a time before which it may not start.
        lifted: Each (job, step) from which the next step may be later than its slack allows.
    """

    now: int = 0
    last: Mapping[int, Last] = field(default_factory=dict)
    lanes: Mapping[int, int] | None = None
    wear: int | None = None
    counts: Sequence[int] | None = None
    fixed: Mapping[tuple[int, int], int] = field(default_factory=dict)
    fixed_actions: Mapping[tuple[int, int], int] = field(default_factory=dict)
    fixed_services: Mapping[tuple[int, int, int], int] = field(default_factory=dict)
    is_read_later: bool = False
    earliest: Mapping[tuple[int, int], int] = field(default_factory=dict)
    lifted: Collection[tuple[int, int]] = frozenset()
