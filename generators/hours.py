"""Drawn opening hours. Compiled, like the shops that they are for."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.dispatch.shops import Stack
from ..engine.dispatch.week import set_week, share_week
from ..engine.jit import inline, inner
from ..engine.streams import Stream, below, happens
from ..shop import Shift
from ..shop.basics.quantities import DAY, HOUR, MINUTE
from ..shop.parts.shifts import WEEK
from .draws import Ranges, draw_steps, is_given

MAX_STRETCHES = 6 * 3 * 3  # of one machine: days, shifts, and pieces of a shift

HOURS = np.dtype(
    [
        ("days", "i8"),  # from Monday on
        ("shifts", "i8"),  # in a day, one after the other; 0 is always open
        ("begin", "i8"),  # of the first
        ("length", "i8"),  # of each
        ("breaks", "i8", (2, 2)),  # from and to, within each shift; they may be of no length
        ("unattended", "i8"),
    ],
    align=True,
)
DrawnHours: TypeAlias = NDArray[Any]
"""[machine] records of HOURS."""
_QUARTER = 15 * MINUTE


@inner
def draw_hours(stream: Stream, ranges: Ranges, hours: DrawnHours) -> int:
    """Give each machine its hours. Return the length of a stretch in which all are open."""
    usual = hours[0]
    usual.shifts = 1 + happens(stream, 0.5) * (1 + happens(stream, 0.3))
    if is_given(ranges.shifts_per_day):
        usual.shifts = draw_steps(stream, ranges.shifts_per_day, 1.0)
    usual.days = 5 if happens(stream, 0.7) else 4 + below(stream, 4)
    if is_given(ranges.days):
        usual.days = draw_steps(stream, ranges.days, 1.0)
    usual.begin = draw_steps(stream, ranges.first_hour, 0.25) * _QUARTER
    usual.length = 8 * HOUR
    if usual.shifts == 1:
        usual.length = draw_steps(stream, ranges.shift_hours, 0.25) * _QUARTER
    meal = (usual.length // (2 * _QUARTER) + below(stream, 7) - 3) * _QUARTER
    has_meal = happens(stream, ranges.meals)
    meal_length = has_meal * draw_steps(stream, ranges.meal_minutes, 15.0) * _QUARTER
    meal = min(meal, usual.length - meal_length - _QUARTER)  # Some work follows it.
    usual.breaks[1, 0], usual.breaks[1, 1] = meal, meal + meal_length
    usual.breaks[0, 0] = pause = meal // (2 * _QUARTER) * _QUARTER
    usual.breaks[0, 1] = pause + happens(stream, ranges.pauses) * _QUARTER
    common = usual.length - usual.breaks[1, 1]
    if usual.breaks[0, 1] == pause:
        common = max(common, meal) if usual.breaks[1, 1] > meal else usual.length

    differ, run_on = happens(stream, ranges.own_hours), happens(stream, ranges.unattended)
    for machine in range(len(hours) - 1, -1, -1):
        hours[machine] = usual
        own = hours[machine]
        own.unattended = run_on and happens(stream, 0.4)
        if differ and happens(stream, 0.4):
            change = below(stream, 4)
            if change == 0:
                own.breaks[0, 1], own.breaks[1, 1] = pause, meal  # It works through the breaks.
            elif change == 1:
                own.shifts = 0  # It never closes.
            elif change == 2:
                own.shifts = max(own.shifts - 1, 1)
            else:
                own.shifts = min(own.shifts + 1, 3, DAY // own.length)
        if own.shifts * own.length == DAY:  # A machine with shifts closes once a week.
            own.days = min(own.days, 6)
    return int(common)


@inline
def any_closes(hours: DrawnHours, machines: int) -> bool:
    """Return whether one of a shop's machines has shifts."""
    shifts = 0
    for machine in range(machines):
        shifts += hours[machine].shifts
    return shifts > 0


@inner
def write_hours(hours: DrawnHours, stack: Stack, index: int, week: NDArray[np.int64]) -> None:
    """Write the machines' hours into a shop of a stack. `week` is room for [MAX_STRETCHES, 2]."""
    sizes, low = stack.sizes[index], 0
    sizes.closes = sizes.settled = sizes.is_down = sizes.has_no_loop = 0
    for step in range(sizes.steps):
        own = hours[_machine(sizes, step)]
        like = 0  # The first step with the same hours, whose stretches this one can share.
        while like < step and not _are_alike(own, hours[_machine(sizes, like)]):
            like += 1
        if like < step:
            share_week(stack, index, step, like, own.unattended)
        else:
            low = set_week(stack, index, step, low, week[: _week(own, week)], own.unattended)
        sizes.closes |= own.shifts > 0


@inline
def _machine(sizes: Any, step: int) -> int:
    """Return the machine of a step. The re-entrant machine has two steps."""
    return step - 1 if step > sizes.first else step


@inline
def _are_alike(one: Any, other: Any) -> bool:
    """Return whether two machines of one shop have the same hours. Only these fields can differ."""
    same = (one.breaks[0, 1] == other.breaks[0, 1]) & (one.breaks[1, 1] == other.breaks[1, 1])
    return bool((one.shifts == other.shifts) & ((one.shifts == 0) | same))


@inline
def _week(own: Any, week: NDArray[np.int64]) -> int:
    """Write a machine's open stretches, and return their number."""
    count = 0
    for day in range(own.days):
        for shift in range(own.shifts):
            begin = day * DAY + own.begin + shift * own.length
            for piece in range(3):
                opens = begin + (own.breaks[piece - 1, 1] if piece > 0 else 0)
                if count == 0 or week[count - 1, 1] < opens:
                    week[count, 0], count = opens, count + 1
                week[count - 1, 1] = begin + (own.breaks[piece, 0] if piece < 2 else own.length)
    # A stretch that opens after Sunday midnight belongs at the start of the week.
    for _ in range(count):
        opens, closes = week[count - 1, 0] - WEEK, week[count - 1, 1] - WEEK
        if opens < 0:
            break
        for row in range(count - 1, 0, -1):
            week[row, 0], week[row, 1] = week[row - 1, 0], week[row - 1, 1]
        week[0, 0], week[0, 1] = opens, closes
    return count


def as_shifts(hours: DrawnHours, machines: tuple[str, ...]) -> tuple[Shift, ...]:
    """Return the shifts of some machines' drawn hours."""
    covered: dict[tuple[Any, ...], list[str]] = {}
    for machine, own in zip(machines, hours, strict=False):
        breaks = [edge for a, b in own["breaks"].tolist() if a < b for edge in (a, b)]
        edges = np.reshape([0, *breaks, own["length"]], (-1, 2)) + own["begin"]
        for shift in range(own["shifts"]):
            for opens, closes in (edges + shift * own["length"]).tolist():
                days = tuple((day + opens // DAY) % 7 for day in range(own["days"]))
                piece = opens % DAY, opens % DAY + closes - opens
                covered.setdefault((days, piece), []).append(machine)
    pieces: dict[tuple[Any, ...], list[tuple[int, int]]] = {}
    for (days, piece), names in covered.items():
        named = None if len(names) == len(machines) else tuple(names)
        pieces.setdefault((days, named), []).append(piece)
    return tuple(Shift(days, ranges, names) for (days, names), ranges in pieces.items())
