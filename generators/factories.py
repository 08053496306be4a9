"""Drawn factories: drawn plants that may have shifts, one-pass types and services.

Each of the three comes alone, with the others, or not at all. Times are in *paces*: a job's mean
time on the busiest machine. Every type can run alone. docs/factory.md lists the ranges.

Compiled code draws a shop straight into a `Stack` of the engine's tables, and `as_factory` turns
that into a `Shop`. Seeded episodes and the suites depend on the order of the random draws.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.dispatch.shops import Stack, empty_stack
from ..engine.jit import Entry, inline, inner
from ..engine.streams import Stream, below, happens, log_uniform, new_stream, uniform
from ..engine.tables import NEVER
from ..engine.wear.lives import LAW, NO_SENSOR, set_step
from ..shop import Problem, Service, Shop
from ..shop.basics.quantities import HOUR
from ..shop.parts.maintenance import Uncertainty
from ..shop.parts.services import ONE
from .arrivals import Arrivals, draw_releases
from .hours import HOURS, MAX_STRETCHES, as_shifts, draw_hours, write_hours
from .names import FACTORIES, POOLS, UNCERTAIN, Pool
from .plants import MAX_ACTIONS, MAX_MACHINES, MAX_TYPES, as_shop, draw_shop, let_types_run_alone

MAX_SERVICES = 6
RELEASED = 0.15
"""The share of drawn factories whose jobs have release times."""
HIDDEN_SHARES = {FACTORIES: 0.2, UNCERTAIN: 1.0}
"""The share of an environment's drawn shops whose wear is hidden."""
_ORDINARY = 0.3  # The share of shops with none of the three features,
_ALONE = 0.3  # and with just one. The others have two or all three.


class Drafts(NamedTuple):
    """What was drawn beside the tables, by shop.

    Attributes:
        hours: [shop, machine] records of HOURS.
        shares: [shop, service, type]: a service's `wear`.
        is_timed: [shop, service]: whether it counts time.
        laws: Records of LAW, for hidden wear.
        week: [shop, stretch, 2]: room to work in.
    """

    hours: NDArray[Any]
    shares: NDArray[np.int64]
    is_timed: NDArray[np.bool_]
    laws: NDArray[Any]
    week: NDArray[np.int64]


def factory_stack(count: int) -> Stack:
    """Return room for `count` drawn factories."""
    stretches = MAX_MACHINES * (MAX_STRETCHES + 1)
    return empty_stack(count, MAX_TYPES, MAX_MACHINES + 1, MAX_ACTIONS, MAX_SERVICES, stretches)


def new_drafts(count: int) -> Drafts:
    """Return room for what is drawn with `count` factories."""
    return Drafts(
        np.zeros((count, MAX_MACHINES), HOURS),
        np.zeros((count, MAX_SERVICES, MAX_TYPES), np.int64),
        np.zeros((count, MAX_SERVICES), np.bool_),
        np.zeros(count, LAW),
        np.zeros((count, MAX_STRETCHES, 2), np.int64),
    )


def draw_factory(seed: int, pool: Pool = "training", hidden: float = 0.0) -> Shop:
    """Return a drawn factory, whose wear is `hidden` with that chance.

    At its share in HIDDEN_SHARES, an environment starts with it after ``reset(seed=seed)``.

    Raises:
        InputError: The seed is no whole number from 0 up.
    """
    stack, drafts = factory_stack(1), new_drafts(1)
    _draw(new_stream(seed), POOLS.index(pool), float(hidden), stack, drafts)
    return as_factory(stack, drafts, 0)


def draw_factory_problem(
    arrivals: Arrivals, shop_seed: int, seed: int, hidden: float = 0.0
) -> Problem:
    """Return a drawn factory with a list and a start, and now and then with release times."""
    stack, drafts, stream = factory_stack(1), new_drafts(1), new_stream(shop_seed)
    _draw(stream, POOLS.index(arrivals.pool), float(hidden), stack, drafts)
    shop = as_factory(stack, drafts, 0)
    problem = arrivals.draw(shop, seed)
    times = np.zeros(len(problem), np.int64)
    _draw_releases(stream, stack, times)
    if times.any() and shop.has_calendar:  # They were drawn in working time.
        times = np.where(times > 0, problem.calendar.after(shop.reentrant, 0, times), 0)
    return problem.replace(release=times)


def as_factory(stack: Stack, drafts: Drafts, index: int) -> Shop:
    """Return a drawn factory of a stack."""
    shop = as_shop(stack, index)
    factory = stack.factory
    services = []
    for step in sorted({*range(shop.steps)} - {shop.reentrant}):
        station = factory.stations[index, step]
        for k in range(station["first_service"], station["end_service"]):
            every = int(factory.services[index, k]["every"])
            duration = int(factory.services[index, k]["duration"])
            wear = dict(zip(shop.type_index, drafts.shares[index, k].tolist(), strict=False))
            services.append(
                Service(
                    f"part {k + 1}",
                    shop.machines[shop.route[step]],
                    every,
                    duration,
                    None if set(wear.values()) == {ONE} else wear,
                    "time" if drafts.is_timed[index, k] else "operations",
                )
            )
    hours = drafts.hours[index, : len(shop.machines)]
    unattended = tuple(shop.machines[k] for k in np.flatnonzero(hours["unattended"]))
    shifts = as_shifts(hours, shop.machines)
    threshold, between, within, sensor, scrap, _ = drafts.laws[index].item()
    if threshold and shop.maintenance.actions:
        drawn = Uncertainty(between, within, None if sensor == NO_SENSOR else sensor, scrap)
        shop = replace(shop, maintenance=replace(shop.maintenance, uncertainty=drawn))
    return replace(
        shop, name=FACTORIES, shifts=shifts, unattended=unattended, services=tuple(services)
    )


@Entry
def _draw(stream: Stream, pool: int, hidden: float, stack: Stack, drafts: Drafts) -> None:
    draw_factory_into(stream, pool, hidden, stack, drafts, 0)


@Entry
def _draw_releases(stream: Stream, stack: Stack, times: NDArray[np.int64]) -> None:
    if happens(stream, RELEASED):
        draw_releases(stream, _pace(stack, 0), times)


@inner
def draw_factory_into(
    stream: Stream, pool: int, hidden: float, stack: Stack, drafts: Drafts, index: int
) -> None:
    """Write a new shop into a stack. Its wear is `hidden` with that chance."""
    draw_shop(stream, pool, stack, index)
    sizes, hours = stack.sizes[index], drafts.hours[index]
    for kind in range(sizes.types):
        stack.types[index, kind].once = False
    has_shifts = has_once = has_services = False
    roll, alone = uniform(stream, 0.0, 1.0), below(stream, 3)
    if roll >= _ORDINARY + _ALONE:
        has_shifts, has_once, has_services = alone != 0, alone != 1, alone != 2
        if happens(stream, 0.5):
            has_shifts = has_once = has_services = True
    elif roll >= _ORDINARY:
        has_shifts, has_once, has_services = alone == 0, alone == 1, alone == 2
    roll = uniform(stream, 0.0, 1.0)
    is_hidden = roll >= 1 - hidden
    if is_hidden:
        _draw_long_lives(stream, stack, index, 10.0, 120.0)
    elif roll < 0.12:
        _draw_long_lives(stream, stack, index, 15.0, 300.0)
    _draw_passes(stream, stack, index, has_once)
    # The length of a stretch in which all machines are open, which a lone job must fit.
    common = draw_hours(stream, hours) if has_shifts else NEVER
    if not has_shifts or not _slow_down(stream, stack, index, common):
        common = NEVER
        for own in hours:
            own.shifts = own.unattended = 0
    _draw_services(stream, stack, drafts, index, has_services, common)
    write_hours(hours, stack, index, drafts.week[index])
    drafts.laws[index].threshold = 0
    if is_hidden:
        _draw_uncertainty(stream, stack, drafts.laws[index], index)


@inner
def _load(stack: Stack, index: int, step: int) -> float:
    """Return a job's mean time on a step's machine."""
    sizes, total = stack.sizes[index], 0
    is_core = sizes.first <= step <= sizes.first + 1
    for own in range(sizes.first if is_core else step, sizes.first + 2 if is_core else step + 1):
        for kind in range(sizes.types):
            total += stack.lag[index, own, kind, kind]
    return float(total / sizes.types)


@inner
def _pace(stack: Stack, index: int) -> float:
    """Return a job's mean time on the busiest machine."""
    pace = 1.0
    for step in range(stack.sizes[index].steps):
        pace = max(pace, _load(stack, index, step))
    return pace


@inline
def _draw_uncertainty(stream: Stream, stack: Stack, law: Any, index: int) -> None:
    law.threshold = stack.bands[index, 0].threshold
    law.between, law.within = (5 + below(stream, 31)) / 100, (2 + below(stream, 14)) / 100
    law.sensor = int(log_uniform(stream, 10.0, 150.0)) / 1000
    law.scrap = int(_pace(stack, index) * log_uniform(stream, 0.5, 30.0))
    if happens(stream, 0.1):
        law.sensor = NO_SENSOR
    if happens(stream, 0.2):
        law.scrap = 0
    set_step(law, stack.types[index][: stack.sizes[index].types])


@inner
def _draw_long_lives(stream: Stream, stack: Stack, index: int, least: float, most: float) -> None:
    """Replace the maintenance policy with one tool, which lasts for `least` to `most` jobs."""
    sizes, band, pace = stack.sizes[index], stack.bands[index, 0], _pace(stack, index)
    sizes.wears = sizes.actions = sizes.lanes = 1
    variety, jobs = uniform(stream, 0.0, 0.6), log_uniform(stream, least, most)
    for kind in range(sizes.types):
        own = stack.types[index, kind]
        own.lane, own.wear = 0, int(ONE * uniform(stream, 1 - variety, 1 + variety))
    band.threshold = int(2 * jobs) * ONE
    band.duration = int(pace * jobs * log_uniform(stream, 0.02, 0.3))
    let_types_run_alone(stack, index)


@inline
def _draw_passes(stream: Stream, stack: Stack, index: int, has_once: bool) -> None:
    """Take the first pass from some types. Now and then none is left that comes back."""
    sizes, lag = stack.sizes[index], stack.lag[index]
    share = 0.0  # The chance that a type passes once.
    once = kept = 0  # One type that surely passes once, and one that keeps both passes.
    if has_once:
        share = 1.0 if happens(stream, 0.08) else uniform(stream, 0.1, 0.7)
        once = below(stream, sizes.types)
        kept = (once + 1 + below(stream, max(sizes.types - 1, 1))) % sizes.types
    count = 0
    for kind in range(sizes.types if has_once else 0):
        if kind == once or share == 1 or (kind != kept and happens(stream, share)):
            way = stack.route[index, kind, sizes.first]
            for following in range(sizes.types):
                lag[sizes.first, kind, following] -= way.processing
                lag[sizes.steps, kind, following] -= way.processing
            way.processing = way.reach = way.due = 0
            stack.types[index, kind].once = True
            count += 1
    sizes.is_mixed = 0 < count < sizes.types


@inline
def _slow_down(stream: Stream, stack: Stack, index: int, common: int) -> bool:
    """Scale all times until eight hours hold 6 to 400 jobs, or a lone job only just fits.

    Returns False if it does not fit as it is. The factor ends in 1, which keeps the shop's pool.
    """
    sizes, route, lag = stack.sizes[index], stack.route[index], stack.lag[index]
    wanted = 8 * HOUR / log_uniform(stream, 6.0, 400.0) / _pace(stack, index)
    most = uniform(stream, 0.5, 0.95) * common / _longest_chain(stack, index)
    if most < 1:
        return False
    factor = max(int(min(wanted, most)) - 1, 0) // 10 * 10 + 1
    for kind in range(sizes.types):
        for step in range(sizes.steps):
            way = route[kind, step]
            way.processing, way.reach = way.processing * factor, way.reach * factor
            way.due *= factor if way.due < NEVER else 1
        for link in range(sizes.steps + 2):
            for following in range(sizes.types):
                lag[link, kind, following] *= factor
    for action in range(sizes.actions):
        stack.bands[index, action].duration *= factor
        stack.bands[index, action].threshold *= 1 if sizes.wears else factor
    sizes.gap, sizes.least_setup = sizes.gap * factor, sizes.least_setup * factor
    return True


@inline
def _longest_chain(stack: Stack, index: int) -> int:
    """Return the longest time that due dates tie together in a lone job, with its maintenance."""
    sizes, longest = stack.sizes[index], 1
    action = stack.bands[index, sizes.actions - 1].duration if sizes.actions else 0
    for kind in range(sizes.types):
        chain = 0
        for step in range(sizes.steps):
            way = stack.route[index, kind, step]
            chain += action * (sizes.first <= step <= sizes.first + 1)
            longest = max(longest, chain + way.processing)
            turn = stack.lag[index, sizes.steps, kind, kind] * (step == sizes.first)
            chain = chain + max(way.reach, turn) if way.due < NEVER else 0
    return int(longest)


@inline
def _draw_services(
    stream: Stream, stack: Stack, drafts: Drafts, index: int, has_services: bool, common: int
) -> None:
    """Give the machines one to six services between them, most often two or three."""
    sizes, factory, pace = stack.sizes[index], stack.factory, _pace(stack, index)
    left = 1 + min(below(stream, MAX_SERVICES), below(stream, 8)) if has_services else 0
    machines, sizes.services = sizes.steps - 1, 0
    for machine in range(machines):
        step, begin = machine + (machine >= sizes.first), sizes.services
        for _ in range(left):
            if below(stream, machines - machine) == 0:
                service = factory.services[index, sizes.services]
                jobs = log_uniform(stream, 3.0, 150.0)
                duration = pace * min(log_uniform(stream, 0.2, 25.0), 0.5 * jobs)
                service.duration = int(min(duration, 0.6 * common)) + 1
                service.index, service.initial = sizes.services, 0
                service.every = _draw_use(stream, stack, drafts, index, step, jobs)
                sizes.services += 1
        left -= sizes.services - begin
        for own in range(step - (machine == sizes.first), step + 1):
            station = factory.stations[index, own]
            station.first_service, station.end_service = begin, sizes.services


@inline
def _draw_use(
    stream: Stream, stack: Stack, drafts: Drafts, index: int, step: int, jobs: float
) -> int:
    """Draw what the newest service counts, and return the count of so many jobs."""
    sizes, route = stack.sizes[index], stack.route[index]
    use, shares = stack.factory.use[index, sizes.services], drafts.shares[index, sizes.services]
    drafts.is_timed[index, sizes.services] = is_timed = happens(stream, 0.3)
    varies, is_core = happens(stream, 0.35), step == sizes.first + 1
    total = most = 0
    for kind in range(sizes.types):
        shares[kind] = (below(stream, 4) + (kind == 0)) * ONE // 2 if varies else ONE
        for last in range(2):
            own = step - (is_core and not last)
            amount = route[kind, own].processing if is_timed else ONE
            is_taken = own != sizes.first or not stack.types[index, kind].once
            use[kind, last] = shares[kind] // (ONE // 2) * amount // 2 * is_taken
        job = use[kind, 0] + use[kind, 1] * is_core
        total, most = total + job, max(most, job)
    every = max(int(jobs * total / sizes.types), 2 * most)
    return int(every if is_timed else (every // ONE + 1) * ONE)
