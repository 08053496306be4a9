"""The net's generator: from a seed, a shop, a job list and events, over all features at once.

A feature joins with a step in `_SHOP_STEPS`, `_LIST_STEPS` or `_EVENT_STEPS`, and a line in
`FEATURES`. Each step has its own stream of random numbers, so a new one changes no other's draws.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, lru_cache
from random import Random

import numpy as np
import pytest

from loopshop.generators.arrivals import Arrivals
from loopshop.generators.factories import draw_factory_problem
from loopshop.generators.plants import draw_plant
from loopshop.shop import Action, InputError, Problem, Shift, load_shop
from loopshop.shop.analysis.alone import check_can_run
from loopshop.shop.analysis.safety import stuck_types
from loopshop.shop.analysis.sensor_range import curve_of
from loopshop.shop.basics.limits import NEVER
from loopshop.shop.basics.quantities import DAY, MINUTE
from loopshop.shop.hours.open_time import CLOSE, calendar_of
from loopshop.shop.parts.maintenance import Uncertainty
from loopshop.shop.parts.sensor_curve import reading_at

from . import DATA, EXAMPLES
from .dispatch import dispatchable
from .factories import FRIDAY, random_factory
from .running import SEED_FACTOR

CASES = 80
"""For each property. LOOPSHOP_TEST_SEEDS multiplies it, so 25 gives 2,000."""
SEEDS = range(CASES * SEED_FACTOR)
each_seed = pytest.mark.parametrize("seed", SEEDS)

BUILT_IN = ("printer", "printer-strict", "spray-booth")


@dataclass(frozen=True)
class Case:
    """A problem, and the mode to plan it in."""

    seed: int
    problem: Problem
    mode: str

    @property
    def features(self):
        """The names of the `FEATURES` that it has."""
        return {name for name, has in FEATURES.items() if has(self)}

    @property
    def shop(self):
        return self.problem.shop

    @property
    def hides_wear(self):
        """Whether its episodes have hidden wear."""
        return self.shop.maintenance.uncertainty is not None and self.mode != "none"

    def random(self, purpose):
        """Return the stream from which a property draws its own choices."""
        return Random(f"net {purpose} {self.seed}")


def _closes_before_the_loop(case):
    weeks, loop = case.shop.weeks, case.shop.reentrant
    return any(week not in (None, weeks[loop]) for week in weeks[:loop])


FEATURES = {
    "a built-in shop": lambda case: case.shop.name in BUILT_IN,
    "no loop": lambda case: not case.shop.has_loop,
    "one-pass types": lambda case: case.shop.has_loop and case.shop.passes.min() == 1,
    "setups": lambda case: case.shop.setups,
    "wear": lambda case: case.shop.maintenance.wears,
    "idle lanes": lambda case: case.shop.maintenance.actions and not case.shop.maintenance.wears,
    "no actions": lambda case: not case.shop.maintenance.actions,
    "uncertain wear": lambda case: case.shop.maintenance.uncertainty,
    "a sensor's curve": lambda case: getattr(case.shop.maintenance.uncertainty, "curve", None),
    "reactive": lambda case: case.mode == "reactive",
    "no maintenance": lambda case: case.mode == "none",
    "shifts": lambda case: case.shop.shifts,
    "other hours before the loop": _closes_before_the_loop,
    "unattended machines": lambda case: case.shop.unattended,
    "closed days": lambda case: case.shop.closed,
    "a time zone": lambda case: case.shop.timezone,
    "services": lambda case: case.shop.services,
    "releases": lambda case: case.problem.release is not None,
    "due dates": lambda case: case.problem.due is not None,
    "penalties": lambda case: case.problem.penalty is not None,
    "starting wear": lambda case: case.problem.wear,
    "a machine that is down": lambda case: case.problem.down,
    "a reading of wear": lambda case: case.problem.readings,
}
"""Whether a case has a feature. One that some policy refuses has the name that the refusal uses."""


@lru_cache(maxsize=CASES)
def draw_case(seed, surely=(), never=()):
    """Return the case of a seed, or the first after it that has features `surely`, and no `never`.

    Those come from seeds of their own, which no other seed's case shares.
    """
    for attempt in range(1_000):
        case = _draw_case(seed, f"{seed}.{attempt}")
        if case.features >= set(surely) and case.features.isdisjoint(never):
            return case
    raise AssertionError(f"no case has all of {surely} and none of {never}")


def _draw_case(seed, key):
    shop = _draw_shop(key)
    rng = Random(f"net list {key}")
    problem = _orders(shop, rng, rng.choice((1, 2, 4, 6, 9, 12, 16, 20, 24)), "order")
    for step, chance in _LIST_STEPS:
        rng = Random(f"net {step.__name__} {key}")
        if rng.random() < chance:
            problem = step(problem, rng)
    (mode,) = Random(f"net mode {key}").choices(("predictive", "none", "reactive"), (16, 2, 2))
    return Case(seed, problem, mode)


# Shops


def _draw_shop(key):
    rng = Random(f"net shop {key}")
    (source,) = rng.choices(list(_SOURCES), list(_SOURCES.values()))
    shop = source(rng)
    if shop.name in BUILT_IN:
        return shop
    for step, chance in _SHOP_STEPS:
        rng = Random(f"net {step.__name__} {key}")
        if rng.random() < chance and _can_run(changed := step(shop, rng)):
            shop = changed
    return shop


def _can_run(shop):
    try:
        check_can_run(shop)
    except InputError:
        return False
    return not stuck_types(shop)


_loaded = cache(load_shop)


def _built_in(rng):
    return _loaded(rng.choice(BUILT_IN))


def _from_a_file(rng):
    examples = [
        EXAMPLES / f"{name}.toml" for name in ("coating-line", "kiln-line", "mixed-printer")
    ]
    return _loaded(rng.choice(examples * 3 + sorted((DATA / "factories").glob("*.toml"))))


def _small_ordinary(rng):
    return dispatchable(rng.getrandbits(32), 1, running=False, tick=rng.choice((1, MINUTE))).shop


def _small_factory(rng):
    return random_factory(rng.getrandbits(32))


def _drawn_plant(rng):
    return draw_plant(rng.getrandbits(32))


def _drawn_factory(rng):
    return draw_factory_problem(Arrivals("random", 1), rng.getrandbits(32), 0, hidden=0.3).shop


_SOURCES = {
    _built_in: 3,
    _from_a_file: 3,
    _small_ordinary: 5,
    _small_factory: 7,
    _drawn_plant: 2,
    _drawn_factory: 2,
}


def _with_own_hours(shop, rng):
    """One machine, mostly before the loop, closes early. Each other one closes later, or never."""
    upstream = shop.machines[: shop.reentrant]
    early = rng.choice(upstream if upstream and rng.random() < 0.8 else shop.machines)
    shifts = [Shift("Mon-Fri", f"08:00-{rng.choice((12, 14, 16))}:00", [early])]
    for machine in shop.machines:
        if machine != early and rng.random() < 0.3:
            hours = rng.choice(("06:00-22:00", "08:00-18:00", "10:00-16:30"))
            shifts.append(Shift(rng.choice(("Mon-Fri", "Mon-Sat")), hours, [machine]))
    unattended = [machine for machine in shop.machines if rng.random() < 0.15]
    return replace(shop, shifts=shifts, unattended=unattended)


def _with_long_slack(shop, rng):
    """Jobs may wait without limit, everywhere or before the loop, so that queues form."""
    ways = rng.choice((shop.reentrant, shop.steps))
    types = [
        replace(kind, due=[None if way < ways else due for way, due in enumerate(kind.due)])
        for kind in shop.types
    ]
    return replace(shop, types=types)


def _with_hidden_wear(shop, rng):
    """A life lasts a few jobs, so that a short list meets scrap."""
    policy = shop.maintenance
    if not policy.actions:
        return shop
    types = [replace(kind, wear=rng.randint(1, 3) * 1_000_000) for kind in shop.types]
    action = Action("renew", policy.actions[0].duration, rng.randint(8, 30) * 1_000_000)
    uncertainty = Uncertainty(
        between_lives=rng.choice((0, 0.1, 0.3)),
        within_life=rng.choice((0, 0.05, 0.15)),
        sensor=rng.choice((None, 0.02, 0.1)),
        scrap=rng.choice((0, shop.longest_job)),
    )
    if uncertainty.sensor == 0.1:  # This takes no draw, so a seed keeps the rest of its case.
        uncertainty = replace(uncertainty, curve=_falling_curve(action.threshold))
    policy = replace(policy, actions=(action,), deterioration="wear", uncertainty=uncertainty)
    return replace(shop, types=types, maintenance=policy)


def _falling_curve(threshold):
    """It is flat for half a life."""
    return (0, 7.5), (threshold // 2, 7.5), (threshold, -2.0)


_SHOP_STEPS = ((_with_long_slack, 0.3), (_with_own_hours, 0.35), (_with_hidden_wear, 0.15))


# Job lists


def _orders(shop, rng, count, prefix):
    """Return `count` jobs as a few named orders, each of one type or of several."""
    types, names = [], []
    while len(types) < count:
        kinds = rng.choices(range(len(shop.types)), k=rng.choice((1, 1, 3)))
        size = min(rng.randint(1, max(count // 2, 1)), count - len(types))
        names += [f"{prefix} {len(types)}"] * size
        types += rng.choices(kinds, k=size)
    problem = Problem(shop, types, names)
    return problem.replace(start=_start(problem, rng))


def _start(problem, rng):
    """Return a start, mostly so that some machine closes while the list runs."""
    shop = problem.shop
    if not shop.has_calendar:
        return rng.choice((None, FRIDAY))
    start = FRIDAY + timedelta(rng.randint(-3, 0), minutes=rng.randint(0, 12 * 60))
    closings = _closings(calendar_of(shop, problem.replace(start=start).start), 0, DAY)
    if closings and rng.random() < 0.8:
        lead = rng.randint(0, min(_span(problem), DAY // 4))
        start += timedelta(minutes=(rng.choice(closings) - lead) // MINUTE)
    # The clocks of some shops change in this night, and skip an hour of it.
    return start + timedelta(hours=4) if start.weekday() == 6 and start.hour < 4 else start


def _closings(calendar, begin, end):
    """Return each time in a range at which some machine closes."""
    machines = range(len(calendar.shop.machines))
    times = np.concatenate([calendar.stretches(machine, end)[:, CLOSE] for machine in machines])
    return times[(begin <= times) & (times <= end) & (times < NEVER)].tolist()


def _span(problem):
    """Return about how long a list takes if nothing stops it."""
    shop = problem.shop
    return int(shop.processing[problem.jobs].max(axis=1).sum()) + shop.longest_job + 1


def _by_order(problem, draw):
    values = {name: draw() for name in dict.fromkeys(problem.names)}
    return [values[name] for name in problem.names]


def _with_releases(problem, rng, now=0):
    latest = now + _span(problem) * rng.choice((1, 1, 20))
    times = _by_order(problem, lambda: rng.choice((0, rng.randint(0, latest))))
    return problem.replace(release=sorted(times) if rng.random() < 0.6 else times)


def _with_due_dates(problem, rng, now=0):
    span = _span(problem)
    due = _by_order(problem, lambda: rng.choice((None, *[now + rng.randint(0, 2 * span)] * 3)))
    penalty = _by_order(problem, lambda: rng.choice((1, 1, 0.5, 3)))
    return problem.replace(due=due, penalty=penalty if rng.random() < 0.5 else None)


def _with_starting_wear(problem, rng):
    policy = problem.shop.maintenance
    if not policy.wears:
        return problem
    return problem.replace(wear=rng.randint(0, 3 * policy.actions[-1].threshold // 2))


def _with_stops(problem, rng):
    moments = [rng.randrange(_span(problem)) for _ in range(rng.randint(1, 2))]
    return problem.replace(down=[draw_stop(problem, rng, moment) for moment in moments])


def _with_readings(problem, rng):
    return problem.replace(
        readings=[(0, *each) for each in draw_reading(problem.shop, rng).items()]
    )


_LIST_STEPS = (
    (_with_releases, 0.3),
    (_with_due_dates, 0.4),
    (_with_starting_wear, 0.4),
    (_with_stops, 0.12),
    (_with_readings, 0.12),
)


# Events


def draw_stop(problem, rng, now, earliest=0):
    """Return a stop that has just ended, is going on or lies ahead, and is brief or lasts long."""
    shop = problem.shop
    length = rng.randint(1, rng.choice((shop.longest_job // 4, 3 * _span(problem))) + 1)
    begin = max(now + rng.choice((-length, -length // 2, 0, length)), earliest)
    machine = rng.choice(("all", shop.machines[shop.reentrant], *shop.machines))
    return machine, begin, begin + length


def draw_reading(shop, rng):
    """Return a value by the name of a service, or by None for the wear. A shop may have neither."""
    limits = {service.name: service.every for service in shop.services}
    if shop.maintenance.wears:
        limits[None] = shop.maintenance.actions[-1].threshold
    names = rng.sample(list(limits), min(len(limits), 1))
    return {name: rng.randint(0, 3 * limits[name] // 2) for name in names}


def draw_moment(plan, rng):
    """Return a time to plan again: at the edge of some work, around a closing, or anywhere."""
    end = max(plan.makespan, plan.now)
    edge = rng.choice(rng.choice((plan.starts, plan.ends)).ravel().tolist())
    moments = [edge, edge + 1, rng.randint(plan.now, end + end // 10)]
    if closings := _closings(plan.problem.calendar, plan.now, end):
        moments += [closings[0] + rng.randrange(_span(plan.problem)), rng.choice(closings)]
    later = [moment for moment in moments if moment >= plan.now]
    return rng.choice(later)


def draw_more_jobs(problem, rng, now, prefix):
    """Return a few new orders for a problem's shop, whose names begin with `prefix`."""
    more = _orders(problem.shop, rng, rng.randint(1, 6), prefix).replace(start=problem.start)
    for step in (_with_releases, _with_due_dates):
        if rng.random() < 0.3:
            more = step(more, rng, now)
    return more


def draw_events(plan, key):
    """Return the arguments with which `solve` continues a plan. `key` seeds them."""
    events = {"now": draw_moment(plan, Random(f"net now {key}"))}
    for step, chance in _EVENT_STEPS:
        rng = Random(f"net {step.__name__} {key}")
        if rng.random() < chance:
            events |= step(plan, rng, events["now"])
    return events


def _new_orders(plan, rng, now):
    more = draw_more_jobs(plan.problem, rng, now, f"new {rng.getrandbits(32):x}")
    return {"problem": more, "rush": rng.random() < 0.5}


def _stops(plan, rng, now):
    return {"down": [draw_stop(plan.problem, rng, now) for _ in range(rng.choice((1, 1, 2)))]}


def _reading(plan, rng, now):
    return {"wear": draw_reading(plan.problem.shop, rng) or None}


def _cancellation(plan, rng, now):
    """An order goes of which some job has not started. Another one stays, so there is a plan."""
    names = plan.problem.names
    waiting = [name for name, start in zip(names, plan.starts[:, 0], strict=True) if start >= now]
    return {"cancel": [rng.choice(waiting)]} if waiting and len(set(names)) > 1 else {}


def _sensor_readings(plan, rng, now):
    """Some are of earlier lives, or implausible."""
    shop = plan.problem.shop
    if not has_sensor(shop, plan.mode):
        return {}
    wears = sorted(rng.random() for _ in range(rng.randint(1, 4)))
    times = sorted(rng.choice((now, rng.randint(min(plan.now, now), now))) for _ in wears)
    return {"sensor": [(t, draw_sensed(shop, rng, w)) for t, w in zip(times, wears, strict=True)]}


def has_sensor(shop, mode):
    return mode != "none" and getattr(shop.maintenance.uncertainty, "sensor", None) is not None


def draw_sensed(shop, rng, share):
    """Return what the sensor reads at up to that share of the threshold, or a little more."""
    wear = share * rng.choice((0.3, 1.2)) * shop.maintenance.actions[0].threshold
    return float(reading_at(curve_of(shop), wear))


_EVENT_STEPS = (
    (_new_orders, 0.45),
    (_stops, 0.5),
    (_reading, 0.25),
    (_cancellation, 0.25),
    (_sensor_readings, 0.8),
)
