"""Bring the observations of all shops to one scale.

`measure_shop` works out a shop's *scales*: the factors that turn_setup its times into *paces*, a
job's mean time on the busiest machine. The ``squash`` functions then put columns under a logarithm.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ...engine.jit import inline, inner, wide
from ...engine.tables import Tables
from ...shop.basics.arrays import Floats32
from ..factory import columns as factory
from ..layout import LIMIT
from . import columns

RUN_ROOM = 64
"""The most jobs in the loop that a short run (see `factory/outlook.py`) can follow."""
FAR_OFF = 256.0
"""A closing or a service that is more paces away than this counts as none."""
SCALES = np.dtype(
    [
        ("pace", "f8"),  # 1 over the mean time that a job takes on the busiest machine
        ("state", "f8"),  # the same for lane ages, or 1 over a job's mean wear
        ("lane", "f8"),  # 1 over the number of lanes, or over a pass's mean wear
        ("loop", "f8"),  # 1 over the mean time between a job's passes, or the pace if longer
        ("far", "i8"),  # a slack that counts as infinite
        ("way_in", "i8"),  # the busiest step before the loop, and after it, or -1
        ("way_out", "i8"),
        # A short run follows only the busiest step of each side. These stand for the other steps.
        ("lead_time", "i8"),  # from a job's entry to its first pass
        ("in_time", "i8"),  # from the end of that step to the pass, and how much more it may be
        ("in_slack", "i8"),
        ("out_time", "i8"),  # the same from the end of the last pass to that step
        ("out_slack", "i8"),
        ("may_batch", "i8"),  # whether setups or wear could make it pay to empty the loop
        ("returns", "i8", RUN_ROOM),  # a short run's scratch: job j is back at [j % RUN_ROOM]
    ],
    align=True,
)
Scales: TypeAlias = Any
"""One record of SCALES."""

_LOOSE = 20.0  # Slack before or after the loop counts up to this many jobs' time.
_WORTH_BATCHING = 0.1  # of a pace, in setups
_ONE = 127 << 23  # The bits of the float32 1.


@inner
def measure_shop(tables: Tables, scales: Scales, row: Floats32) -> None:
    """Fill in `scales`, and the shop's columns of `row`."""
    first = tables.first
    count = len(tables.types)

    # Find the busiest machine, by the mean over the types.
    reentrant_load = busiest_in = busiest_out = 0.0
    scales.way_in = scales.way_out = -1
    for step in range(tables.steps):
        load = 0.0
        for kind in range(count):
            if step != first or not tables.types[kind].once:
                load += tables.lag[step, kind, kind] / count
        if first <= step <= first + 1:
            reentrant_load += load
        elif step < first and load >= busiest_in:
            scales.way_in, busiest_in = step, load
        elif step > first and load >= busiest_out:
            scales.way_out, busiest_out = step, load
    pace = max(reentrant_load, busiest_in, busiest_out, 1.0)

    # The means of the time between a job's passes, of a pass's wear, and of what a setup gains from
    # a change of pass and from a change of type.
    loop = wear = turn_setup = type_setup = 0.0
    two_pass_types = _two_pass_types(tables)
    for kind in range(count):
        lag = tables.lag
        following = (kind + 1) % count
        loop += tables.route[kind, first].reach / two_pass_types
        wear += tables.types[kind].wear / count
        turn_setup += (lag[tables.steps, kind, kind] - lag[first, kind, kind]) / count
        turn_setup += (lag[tables.steps + 1, kind, kind] - lag[first + 1, kind, kind]) / count
        type_setup += (lag[first, kind, following] - lag[first, kind, kind]) / count
    scales.pace = 1 / pace
    scales.loop = 1 / max(loop, pace)
    scales.state = 0.5 / max(wear, 1.0) if tables.wears else scales.pace
    scales.lane = 1 / max(wear if tables.wears else tables.lanes, 1.0)
    scales.far = int(2 * loop + 10 * pace)

    for column in range(len(row)):
        row[column] = 0
    row[columns.LOOP] = loop / pace
    row[columns.TURN_SETUP] = turn_setup / pace
    row[columns.TYPE_SETUP] = type_setup / pace
    row[columns.WEARS] = tables.wears
    row[columns.WINDOW] = _slack(tables, first, first + 1, scales.far) / pace
    if scales.way_in >= 0:
        row[columns.WAY_IN_SLACK] = _slack(tables, scales.way_in, first, _LOOSE * pace) / pace
    if scales.way_out >= 0:
        row[columns.WAY_OUT_SLACK] = _slack(tables, first + 1, scales.way_out, _LOOSE * pace) / pace
    for action in range(min(len(tables.bands), 2)):
        row[columns.THRESHOLDS + action] = tables.bands[action].threshold * scales.state
        row[columns.DURATIONS + action] = tables.bands[action].duration / pace
        row[columns.GAP] = min(tables.gap / pace, _LOOSE)
    _squash_shop(row)
    if len(row) > columns.FEATURES:
        scales.may_batch = tables.wears or turn_setup + type_setup > _WORTH_BATCHING * pace
        _measure_sides(tables, scales, row)


@inline
def _two_pass_types(tables: Tables) -> int:
    """Return how many types pass twice, and at least 1."""
    count = 0
    for kind in tables.types:
        if not kind.once:
            count += 1
    return max(count, 1)


@inner
def _measure_sides(tables: Tables, scales: Scales, row: Floats32) -> None:
    """Fill in the scales and the shop's columns that only ``Factory-v0`` has.

    The columns on closings and services get the values that they keep where there are none.
    """
    first = tables.first
    middle = len(tables.types) // 2  # This type stands for all.
    typical = tables.route[middle]
    scales.lead_time = scales.in_time = scales.in_slack = scales.out_time = 0
    for step in range(first):
        scales.lead_time += typical[step].reach
        if step >= scales.way_in:
            scales.in_time += typical[step].reach
    for step in range(first + 1, scales.way_out):
        scales.out_time += typical[step].reach
        if step == first + 1:
            scales.out_time -= typical[step].processing
    if scales.way_in >= 0:
        scales.in_time -= tables.lag[scales.way_in, middle, middle]
        scales.in_slack = int(_slack(tables, scales.way_in, first, FAR_OFF / scales.pace))
    scales.out_slack = int(_slack(tables, first + 1, scales.way_out, FAR_OFF / scales.pace))

    row[factory.DRAIN_OPEN_LEFT] = FAR_OFF
    for side, step in enumerate((scales.way_in, first, scales.way_out)):
        row[factory.OPEN_LEFT + side] = row[factory.SERVICE_JOBS + side] = FAR_OFF
        if tables.factory is not None and step >= 0:
            row[factory.CLOSED_SHARES + side] = 1 - tables.factory.stations[step].share
            row[factory.UNATTENDED] += tables.factory.stations[step].unattended
    _squash_factory(row)


@inline
def _slack(tables: Tables, low: int, high: int, most: float) -> float:
    """Return how long a job may wait, in the mean, on its way from step `low` to `high`."""
    total = 0.0
    for kind in range(len(tables.types)):
        slack = 0.0
        for step in range(low, high):
            slack += tables.route[kind, step].due - tables.route[kind, step].reach
        total += min(slack, most)
    return total / (_two_pass_types(tables) if low == tables.first else len(tables.types))


def _squasher(low: int, high: int) -> Callable[[Floats32], None]:
    """Return a function that squashes columns `low` to `high` − 1 of a row.

    Each range gets a function of its own, since a loop with constant ends compiles to a few vector
    instructions.

    It replaces each x by about ½ log₂(1 + 4|x|), with its sign, and at most LIMIT. For a float32
    y ≥ 1, (bits(y) − bits(1)) ÷ 2²³ is log₂ y at powers of two, and linear between them. That is
    faster than a true logarithm, and gives the same on every processor.
    """

    @wide
    def squash(row: Floats32) -> None:
        for column in range(low, high):
            value = row[column]
            bits = np.float32(np.float32(1) + np.float32(4) * abs(value)).view(np.int32)
            size = min(np.float32(np.int32(bits - _ONE)) * np.float32(2.0**-24), np.float32(LIMIT))
            row[column] = -size if value < 0 else size

    return squash


squash_move = _squasher(columns.SECOND_PASS, columns.SHARED)
squash_state = _squasher(columns.SHARED, columns.SHOP)
_squash_shop = _squasher(columns.SHOP, columns.FEATURES)
squash_runs = _squasher(factory.RUNS, factory.MOVE)
squash_factory_move = _squasher(factory.MOVE, factory.SHOP)
_squash_factory = _squasher(factory.SHOP, factory.SHOP_END)
