"""What an agent sees: a row for each option, and then the next jobs.

A row describes the schedule that its option would leave, so one network can score all rows. Its
times count from *now*, the end of the pass that the option places. docs/environment.md has the
table.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...engine.jit import inline, wide
from ...engine.mals.options import added_idle
from ...engine.mals.state import KEPT, LARGEST, PREDICTIVE, START, TRIAL, TYPE, MalsState, end_of
from ...engine.mals.timing import extend_base
from ...engine.mals.trigger import deterioration
from ...engine.tables import Tables
from ...shop.analysis.capacity import max_release
from ...shop.basics.arrays import Floats32
from ...shop.basics.quantities import SECOND
from ...shop.parts.model import Shop
from ..layout import FEASIBLE as FEASIBLE
from ..layout import LIMIT, Layout

VISIBLE = 8
"""How many pending jobs, and how many unreleased ones, are described one by one."""
_VISIBLE_LANES = 4  # unreleased jobs whose lane or wear is given
_NEAR_END = 16  # UNRELEASED counts up to this many jobs.
_HALF_REMAINING = 50  # With this many jobs left, REMAINING is a half. It nears 1 on long lists.

LAYOUT = Layout()
RELEASES = LAYOUT.add("releases")
IDLE = LAYOUT.add("idle")
PENDING_IDLE = LAYOUT.add("pending_idle")
ADVANCE = LAYOUT.add("advance")
LAST_FREE = LAYOUT.add("last_free")
NEXT_START = LAYOUT.add("next_start")
NEXT_IDLE = LAYOUT.add("next_idle")
MAINTENANCE = LAYOUT.add("maintenance")
REPAIRED = LAYOUT.add("repaired")
PENDING = LAYOUT.add("pending")
PENDING_WORK = LAYOUT.add("pending_work")
DRAIN = LAYOUT.add("drain")
LEAST_SLACK = LAYOUT.add("least_slack")
NEXT_SLACK = LAYOUT.add("next_slack")
UNRELEASED = LAYOUT.add("unreleased")
REMAINING = LAYOUT.add("remaining")
LARGEST_AGE = LAYOUT.add("largest_age")
PENDING_AGE = LAYOUT.add("pending_age")
UNRELEASED_AGE = LAYOUT.add("unreleased_age")
LARGEST_NEAR = LAYOUT.add("largest_near")
URGENCY = LAYOUT.add("urgency")
PENDING_URGENCY = LAYOUT.add("pending_urgency")
UNRELEASED_URGENCY = LAYOUT.add("unreleased_urgency")
PENDING_LOADS = LAYOUT.add("pending_loads", VISIBLE)
PENDING_GAPS = LAYOUT.add("pending_gaps", VISIBLE)
UNRELEASED_LOADS = LAYOUT.add("unreleased_loads", VISIBLE)
UNRELEASED_LANES = LAYOUT.add("unreleased_lanes", _VISIBLE_LANES)
FEATURES = LAYOUT.features
LAYOUT.add_to_tail("next_types", VISIBLE)


class FlowShopScales(NamedTuple):
    """The factors that bring a shop's quantities near 1.

    Attributes:
        pace: 1 over the mean time that a job takes on the busiest machine.
        loop: 1 over the mean time between a job's passes, or the pace if that is longer.
        age: 1 over the top of the first band, or its bottom if it has no top.
        wear: 1 over the most wear of any type.
    """

    pace: float
    loop: float
    age: float
    wear: float


@lru_cache(maxsize=8)
def shop_scales(shop: Shop) -> FlowShopScales:
    """Return a shop's scales."""
    busy = np.zeros(len(shop.machines))
    for step, machine in enumerate(shop.route):
        busy[machine] += shop.processing[:, step].mean() + shop.setup_table(step, step).mean()
    pace = max(float(busy.max()), 1.0)
    first, actions = shop.reentrant, shop.maintenance.actions
    loop = float(np.mean([t.processing[first] + t.travel[first] for t in shop.types]))
    age = actions[:2][-1].threshold if actions else 1
    wear = max(1, *(t.wear for t in shop.types))
    return FlowShopScales(pace=1 / pace, loop=1 / max(loop, pace), age=1 / age, wear=1 / wear)


def unit_reward_scale(shop: Shop) -> float:
    """Return the `reward_scale` under which idling for one job's time costs 1."""
    return SECOND * shop_scales(shop).pace


def observation_size(shop: Shop) -> int:
    """Return the length of an observation."""
    return LAYOUT.size(max_release(shop) + 1)


@inline
def describe_option(
    tables: Tables, scales: FlowShopScales, state: MalsState, row: Floats32
) -> None:
    """Describe the option in TRIAL. `row` holds FEATURES zeros."""
    kept, header, rows = state.headers[KEPT], state.headers[TRIAL], state.rows[TRIAL]
    job = kept.placed
    second, last = tables.first + 1, tables.steps - 1
    now = end_of(tables, rows, job, second)
    before = end_of(tables, state.rows[KEPT], job - 1, second) if job else 0
    row[FEASIBLE] = 1
    row[RELEASES] = (header.released - kept.released) / tables.max_release
    row[IDLE] = added_idle(tables, state) * scales.pace
    row[ADVANCE] = (now - before) * scales.pace
    row[LAST_FREE] = (end_of(tables, rows, job, last) - now) * scales.pace
    row[MAINTENANCE] = (header.maintenance_time - kept.maintenance_time) * scales.pace
    row[REPAIRED] = header.repairs > kept.repairs
    left = header.known - job - 1
    row[REMAINING] = left / (left + _HALF_REMAINING)
    _describe_pending(tables, scales, state, now, row)
    _describe_unreleased(tables, scales, state, now, row)
    if header.mode == PREDICTIVE and tables.lanes and job + 1 < header.known:
        _describe_ages(tables, scales, state, now, row)
    _clip(row)


@wide
def _clip(row: Floats32) -> None:
    for column in range(FEATURES):
        row[column] = min(max(row[column], np.float32(-LIMIT)), np.float32(LIMIT))


@inline
def _describe_pending(
    tables: Tables, scales: FlowShopScales, state: MalsState, now: int, row: Floats32
) -> None:
    """Describe the jobs that the option leaves in the loop, from the oldest."""
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    first, second, last = tables.first, tables.first + 1, tables.steps - 1
    arrived = now  # when the job before was back for its second pass
    idle = work = 0
    least_slack = 1.0
    for place in range(header.released - header.placed - 1):
        job = header.placed + 1 + place
        previous, kind = rows[job - 1, TYPE], rows[job, TYPE]
        loop = tables.route[kind, first]
        entered = rows[job, START + first]
        load = _load(tables, second, previous, kind)
        slack = (entered + loop.due - rows[job, START + second]) * scales.loop
        idle += rows[job, START + last] - rows[job - 1, START + last]
        idle -= tables.lag[last, previous, kind]
        work += load
        least_slack = min(least_slack, slack)
        if place == 0:
            row[NEXT_SLACK] = least_slack
        if place < VISIBLE:
            row[PENDING_LOADS + place] = load * scales.pace
            row[PENDING_GAPS + place] = (entered + loop.reach - arrived) * scales.pace
        arrived = entered + loop.reach
    row[PENDING] = (header.released - header.placed - 1) / tables.max_release
    row[PENDING_IDLE] = idle * scales.pace
    row[PENDING_WORK] = work * scales.loop
    row[DRAIN] = (end_of(tables, rows, header.released - 1, second) - now) * scales.loop
    row[LEAST_SLACK] = least_slack


@inline
def _describe_unreleased(
    tables: Tables, scales: FlowShopScales, state: MalsState, now: int, row: Floats32
) -> None:
    """Describe the next jobs to enter the loop, and how soon the first of them could."""
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    job = header.released
    last = tables.steps - 1
    if job == header.known:
        return
    extend_base(tables, rows, job, header.placed + 1)
    free = rows[job - 1, START + last] + tables.lag[last, rows[job - 1, TYPE], rows[job, TYPE]]
    row[NEXT_START] = (rows[job, START + tables.first] - now) * scales.pace
    row[NEXT_IDLE] = (rows[job, START + last] - free) * scales.pace
    row[UNRELEASED] = min(header.known - job, _NEAR_END) / _NEAR_END
    for place in range(min(VISIBLE, header.known - job)):
        kind = rows[job + place, TYPE]
        load = _load(tables, tables.first, rows[job + place - 1, TYPE], kind)
        row[UNRELEASED_LOADS + place] = load * scales.pace
        if place < _VISIBLE_LANES and tables.wears:
            row[UNRELEASED_LANES + place] = tables.types[kind].wear * scales.wear
        elif place < _VISIBLE_LANES:
            row[UNRELEASED_LANES + place] = (tables.types[kind].lane + 1) / max(tables.lanes, 1)


@inline
def _describe_ages(
    tables: Tables, scales: FlowShopScales, state: MalsState, now: int, row: Floats32
) -> None:
    """Describe the deterioration now, and as the next second and first pass would meet it."""
    header, rows = state.headers[TRIAL], state.rows[TRIAL]
    job, following = header.placed, header.released
    largest = rows[job + 1, LARGEST]
    age = deterioration(tables, rows, job, largest, now)
    row[LARGEST_AGE] = age * scales.age
    row[URGENCY] = _urgency(tables, age)
    if job + 1 < following:
        lane = tables.types[rows[job + 1, TYPE]].lane
        start = rows[job + 1, START + tables.first + 1]
        row[PENDING_AGE] = deterioration(tables, rows, job, lane, start) * scales.age
        row[PENDING_URGENCY] = _urgency(tables, deterioration(tables, rows, job, largest, start))
    if following < header.known:
        lane = tables.types[rows[following, TYPE]].lane
        start = rows[following, START + tables.first]
        row[UNRELEASED_AGE] = deterioration(tables, rows, job, lane, start) * scales.age
        row[UNRELEASED_URGENCY] = _urgency(tables, deterioration(tables, rows, job, largest, start))
    for ahead in range(min(2 * VISIBLE, header.known - job - 1)):
        if tables.types[rows[job + 1 + ahead, TYPE]].lane == largest:
            row[LARGEST_NEAR] = 1 - ahead / (2 * VISIBLE)
            break


@inline
def _urgency(tables: Tables, age: int) -> float:
    """Count the look-ahead points and band tops that an age has passed, by halves.

    Costs jump at these points, and a small network finds sharp edges hard to learn.
    """
    passed = 0
    for action in range(len(tables.bands) - 1):
        if age < tables.bands[action].early:
            break
        passed += 2 if age >= tables.bands[action + 1].threshold else 1
    return passed / 2


@inline
def _load(tables: Tables, step: int, previous: int, kind: int) -> int:
    """Return a step's processing time with the setup before it."""
    setup = tables.lag[step, previous, kind] - tables.route[previous, step].processing
    return int(setup + tables.route[kind, step].processing)


@inline
def describe_next_jobs(state: MalsState, types: int, tail: Floats32) -> None:
    """Write each next unreleased job's type index plus 1, over `types`. `tail` holds zeros."""
    header = state.headers[KEPT]
    for place in range(min(VISIBLE, header.known - header.released)):
        tail[place] = (state.rows[TRIAL, header.released + place, TYPE] + 1) / types
