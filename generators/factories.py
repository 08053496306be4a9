"""Drawn factories: drawn plants that may have shifts, one-pass types and services.

Each of the three comes alone, with the others, or not at all. Times are in *paces*: a job's mean
time on the busiest machine. Every type can run alone. `Factories` holds the ranges.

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
from ..engine.wear.lives import LAW, NO_SENSOR, PLAIN_FIELDS, set_step
from ..shop import Problem, Service, Shop
from ..shop.basics.limits import MAX_TIME
from ..shop.basics.quantities import HOUR
from ..shop.parts.maintenance import Uncertainty
from ..shop.parts.services import ONE
from .arrivals import Arrivals, draw_releases
from .draws import AS_MIXED, Ranges, draw_size, draw_spread, draw_steps, is_given, ranges_of
from .hours import HOURS, MAX_STRETCHES, any_closes, as_shifts, draw_hours, write_hours
from .names import FACTORIES, POOLS, Pool
from .plants import MAX_ACTIONS, MAX_MACHINES, MAX_TYPES, as_shop, draw_shop, let_types_run_alone
from .ranges import NAMED, Factories

MAX_SERVICES = 6
_USUAL = NAMED[FACTORIES]
_MOST_TRIES = 200  # to draw a shop whose jobs fit its shifts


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


def _room(factories: Factories) -> tuple[int, int, int]:
    """Return the most machines, types and services of a drawn factory, or the usual if more."""
    machines = max(MAX_MACHINES, factories.ends("machines")[1])
    types = max(MAX_TYPES, factories.ends("types")[1])
    services = max(MAX_SERVICES, factories.ends("service_count")[1])
    return int(machines), int(types), int(services)


def factory_stack(count: int, factories: Factories = _USUAL) -> Stack:
    """Return room for `count` drawn factories."""
    machines, types, services = _room(factories)
    stretches = machines * (MAX_STRETCHES + 1)
    return empty_stack(count, types, machines + 1, MAX_ACTIONS, services, stretches)


def new_drafts(count: int, factories: Factories = _USUAL) -> Drafts:
    """Return room for what is drawn with `count` factories."""
    machines, types, services = _room(factories)
    return Drafts(
        np.zeros((count, machines), HOURS),
        np.zeros((count, services, types), np.int64),
        np.zeros((count, services), np.bool_),
        np.zeros(count, LAW),
        np.zeros((count, MAX_STRETCHES, 2), np.int64),
    )


def draw_factory(seed: int, pool: Pool = "training", hidden: float = 0.0) -> Shop:
    """Return a drawn factory, whose wear is `hidden` with that chance.

    An environment on ``Factories(hidden=hidden)`` starts with it after ``reset(seed=seed)``.

    Raises:
        InputError: The seed is no whole number from 0 up.
    """
    return _draw_one(Factories(hidden=float(hidden)), new_stream(seed), pool)[0]


def draw_factory_problem(
    arrivals: Arrivals, shop_seed: int, seed: int, hidden: float = 0.0
) -> Problem:
    """Return `draw_problem` for the usual factories, whose wear is `hidden` with that chance."""
    return draw_problem(Factories(hidden=float(hidden)), arrivals, shop_seed, seed)


def draw_problem(factories: Factories, arrivals: Arrivals, shop_seed: int, seed: int) -> Problem:
    """Return a drawn factory with a list and a start, and now and then with release times."""
    stream = new_stream(shop_seed)
    shop, stack = _draw_one(factories, stream, arrivals.pool)
    problem = arrivals.draw(shop, seed)
    times = np.zeros(len(problem), np.int64)
    _draw_releases(stream, float(factories.released), stack, times)
    if times.any() and shop.has_calendar:  # They were drawn in working time.
        times = np.where(times > 0, problem.calendar.after(shop.reentrant, 0, times), 0)
    return problem.replace(release=times)


def _draw_one(factories: Factories, stream: Stream, pool: Pool) -> tuple[Shop, Stack]:
    """Return a drawn factory, and a stack with its tables."""
    stack, drafts = factory_stack(1, factories), new_drafts(1, factories)
    _draw(stream, POOLS.index(pool), ranges_of(factories), stack, drafts)
    return as_factory(stack, drafts, 0), stack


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
    threshold, between, within, sensor, scrap = drafts.laws[PLAIN_FIELDS][index].item()
    if threshold and shop.maintenance.actions:
        drawn = Uncertainty(between, within, None if sensor == NO_SENSOR else sensor, scrap)
        shop = replace(shop, maintenance=replace(shop.maintenance, uncertainty=drawn))
    return replace(
        shop, name=FACTORIES, shifts=shifts, unattended=unattended, services=tuple(services)
    )


@Entry
def _draw(stream: Stream, pool: int, ranges: NDArray[Any], stack: Stack, drafts: Drafts) -> None:
    draw_factory_into(stream, pool, ranges[0], stack, drafts, 0)


@Entry
def _draw_releases(stream: Stream, share: float, stack: Stack, times: NDArray[np.int64]) -> None:
    if happens(stream, share):
        draw_releases(stream, _pace(stack, 0), times)


@inner
def draw_factory_into(
    stream: Stream, pool: int, ranges: Ranges, stack: Stack, drafts: Drafts, index: int
) -> None:
    """Write a new shop into a stack.

    A shop whose lone job does not fit its shifts goes without them, as does one whose machines
    all stay open. Where `ranges.shifts` states their share, another shop is drawn instead.
    """
    hours = drafts.hours[index]
    has_shifts = has_once = has_services = is_hidden = is_long_lived = False
    common = NEVER  # The length of a stretch in which all machines are open.
    for attempt in range(_MOST_TRIES):
        draw_shop(stream, pool, ranges, stack, index)
        for kind in range(stack.sizes[index].types):
            stack.types[index, kind].once = False
        if attempt == 0:
            has_shifts, has_once, has_services = _draw_features(stream, ranges)
            roll = uniform(stream, 0.0, 1.0)
            is_hidden, is_long_lived = roll >= 1 - ranges.hidden, roll < ranges.long_life
        if is_hidden or is_long_lived:
            life = ranges.life if is_hidden else ranges.long_life_jobs
            _draw_long_lives(stream, stack, index, life[0], life[1])
        _draw_passes(stream, ranges, stack, index, has_once)
        if has_shifts:
            common = draw_hours(stream, ranges, hours)
            if not _slow_down(stream, ranges, stack, index, common):
                common = NEVER
        if not has_shifts or ranges.shifts == AS_MIXED:
            break
        if common < NEVER and any_closes(hours, stack.sizes[index].steps - 1):
            break
    if common == NEVER:
        for own in hours:
            own.shifts = own.unattended = 0
    _draw_services(stream, ranges, stack, drafts, index, has_services, common)
    write_hours(hours, stack, index, drafts.week[index])
    drafts.laws[index].threshold = 0
    if is_hidden:
        _draw_uncertainty(stream, ranges, stack, drafts.laws[index], index)


@inline
def _draw_features(stream: Stream, ranges: Ranges) -> tuple[bool, bool, bool]:
    """Return whether a shop has shifts, one-pass types and services."""
    mix = ranges.mix
    has_shifts = has_once = has_services = False
    roll, odd_one = uniform(stream, 0.0, 1.0), below(stream, 3)
    if roll >= mix[0] + mix[1]:
        has_shifts, has_once, has_services = odd_one != 0, odd_one != 1, odd_one != 2
        if happens(stream, mix[3] / max(mix[2] + mix[3], 1e-12)):
            has_shifts = has_once = has_services = True
    elif roll >= mix[0]:
        has_shifts, has_once, has_services = odd_one == 0, odd_one == 1, odd_one == 2
    if ranges.shifts != AS_MIXED:
        has_shifts = happens(stream, ranges.shifts)
    if ranges.one_pass != AS_MIXED:
        has_once = happens(stream, ranges.one_pass)
    if ranges.services != AS_MIXED:
        has_services = happens(stream, ranges.services)
    return has_shifts, has_once, has_services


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
def _draw_uncertainty(stream: Stream, ranges: Ranges, stack: Stack, law: Any, index: int) -> None:
    """Draw how a shop's hidden wear varies, its sensor and its scrap, into a record of LAW."""
    law.threshold = stack.bands[index, 0].threshold
    law.between = draw_spread(stream, ranges.between_lives)
    law.within = draw_spread(stream, ranges.within_life)
    least, most = ranges.sensor[0], ranges.sensor[1]
    thousandths = draw_size(stream, 1000 * least, 1000 * most)
    if most - least >= 0.01:  # A narrower range would have too few whole ones.
        thousandths = int(thousandths)
    law.sensor = min(max(thousandths / 1000, least), most)
    law.scrap = int(_pace(stack, index) * draw_size(stream, ranges.scrap[0], ranges.scrap[1]))
    if happens(stream, ranges.no_sensor):
        law.sensor = NO_SENSOR
    if happens(stream, ranges.no_scrap):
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
def _draw_passes(stream: Stream, ranges: Ranges, stack: Stack, index: int, has_once: bool) -> None:
    """Take the first pass from some types. Now and then none is left that comes back."""
    sizes, lag = stack.sizes[index], stack.lag[index]
    share = 0.0  # The chance that a type passes once.
    once = kept = 0  # One type that surely passes once, and one that keeps both passes.
    if has_once:
        share = 1.0
        if not happens(stream, ranges.all_one_pass):
            share = uniform(stream, ranges.one_pass_types[0], ranges.one_pass_types[1])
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
def _slow_down(stream: Stream, ranges: Ranges, stack: Stack, index: int, common: int) -> bool:
    """Scale all times until eight hours hold `jobs_per_shift`, or a lone job only just fits.

    Returns False if it does not fit as it is. The factor ends in 1, which keeps the shop's pool.
    """
    sizes, route, lag = stack.sizes[index], stack.route[index], stack.lag[index]
    jobs = log_uniform(stream, ranges.jobs_per_shift[0], ranges.jobs_per_shift[1])
    wanted = 8 * HOUR / jobs / _pace(stack, index)
    most = uniform(stream, 0.5, 0.95) * common / _longest_chain(stack, index)
    if most < 1:
        return False
    most = min(most, MAX_TIME / _longest_time(stack, index))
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
def _longest_time(stack: Stack, index: int) -> int:
    """Return the longest of a shop's travel times, due dates, lane ages and actions."""
    sizes, longest = stack.sizes[index], 1
    for kind in range(sizes.types):
        for step in range(sizes.steps):
            way = stack.route[index, kind, step]
            longest = max(longest, way.due if way.due < NEVER else way.reach)
    for action in range(sizes.actions):
        band = stack.bands[index, action]
        longest = max(longest, band.duration, 0 if sizes.wears else band.threshold)
    return int(longest)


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
    stream: Stream,
    ranges: Ranges,
    stack: Stack,
    drafts: Drafts,
    index: int,
    has_services: bool,
    common: int,
) -> None:
    """Give the machines some services: usually up to six, and most often two or three."""
    sizes, factory, pace = stack.sizes[index], stack.factory, _pace(stack, index)
    left = 0
    if has_services and is_given(ranges.service_count):
        left = draw_steps(stream, ranges.service_count, 1.0)
    elif has_services:
        left = 1 + min(below(stream, MAX_SERVICES), below(stream, 8))
    machines, sizes.services = sizes.steps - 1, 0
    for machine in range(machines):
        step, begin = machine + (machine >= sizes.first), sizes.services
        for _ in range(left):
            if below(stream, machines - machine) == 0:
                service = factory.services[index, sizes.services]
                jobs = log_uniform(stream, ranges.service_jobs[0], ranges.service_jobs[1])
                paces = log_uniform(stream, ranges.service_paces[0], ranges.service_paces[1])
                duration = pace * min(paces, 0.5 * jobs)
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
    every = max(min(int(jobs * total / sizes.types), MAX_TIME), 2 * most)
    return int(every if is_timed else (every // ONE + 1) * ONE)
