"""Seeded random shops and job lists with the rules of a real plant, alone and together.

Times are whole minutes, and shifts are short, so that a dozen jobs meet a break or a night.
"""

import csv
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

from loopshop.shop import (
    Closed,
    Down,
    InputError,
    Problem,
    Reading,
    Service,
    Setup,
    Shift,
    load_shop,
)
from loopshop.shop.analysis.alone import check_can_run
from loopshop.shop.analysis.safety import stuck_types
from loopshop.shop.basics.quantities import MINUTE
from loopshop.shop.parts.services import ONE

from . import DATA
from .shops import random_shop

FEATURES = (
    "shifts",
    "closed",
    "unattended",
    "timezone",
    "one-pass",
    "no-loop",
    "services",
    "changes",
)
# The clocks of Berlin change in the night after it.
FRIDAY = datetime(2027, 3, 26)


def reference_factories():
    """Return each row of factories.csv with its problem."""
    with (DATA / "factories.csv").open() as file:
        rows = list(csv.DictReader(file))
    shops = {row["shop"]: load_shop(DATA / "factories" / f"{row['shop']}.toml") for row in rows}
    return [(r, Problem(shops[r["shop"]], list(r["types"]), start=r["start"])) for r in rows]


def random_factory_problem(seed, jobs=None, features=None, release=None, **switches):
    """Return `jobs` jobs (1 to 12 by default) and a start, on `random_factory`'s shop.

    `release` says whether they have release times. None draws that.
    """
    shop = random_factory(seed, features, **switches)
    rng = Random(f"factory jobs {seed}")
    types = [rng.randrange(len(shop.types)) for _ in range(jobs or rng.randint(1, 12))]
    start = FRIDAY + timedelta(rng.choice((-2, 0, 0, 1)), minutes=rng.randint(7 * 60, 14 * 60))
    times = [rng.choice((0, 0, rng.randint(0, 200))) * MINUTE for _ in types]
    is_released = rng.random() < 0.3 if release is None else release
    return Problem(shop, types, release=times if is_released else None, start=start)


def disturbed_problem(seed, jobs=None):
    """Return a `random_factory_problem` with some of: releases days apart, stops, wear, a count."""
    problem, rng = random_factory_problem(seed, jobs), Random(f"disturbed {seed}")
    shop, policy = problem.shop, problem.shop.maintenance

    def time(*most):
        return rng.randint(0, rng.choice(most)) * MINUTE

    if rng.random() < 0.3:
        times = [time(0, 300, 6_000) for _ in problem.jobs]
        problem = problem.replace(release=sorted(times) if rng.random() < 0.7 else times)
    if rng.random() < 0.3:
        begins = [time(0, 200, 2_000) for _ in range(rng.randint(1, 3))]
        machines = range(len(shop.machines))
        down = [Down(rng.choice(machines), at, at + MINUTE + time(0, 60, 3_000)) for at in begins]
        problem = problem.replace(down=down)
    if policy.wears and policy.actions and rng.random() < 0.4:
        problem = problem.replace(wear=rng.randint(0, 2 * policy.actions[-1].threshold))
    if shop.services and rng.random() < 0.3:
        count = rng.randint(0, 2 * shop.services[0].every)
        problem = problem.replace(readings=[Reading(time=0, value=count, service=0)])
    return problem


def random_factory(seed, features=None, **switches):
    """Return a shop with some of `FEATURES`, in which every type can run alone.

    None draws them: one alone, or several. "unattended" and "timezone" bring shifts with them.
    `switches` are those of `random_shop`.
    """
    rng = Random(f"factory {seed}")
    if features is None:
        several = [name for name in FEATURES if rng.random() < (0.1 if name == "no-loop" else 0.6)]
        features = several if several and rng.random() < 0.7 else [rng.choice(FEATURES)]
    assert set(features) <= set(FEATURES)
    for attempt in range(100):
        shop = random_shop(f"{seed}.{attempt}", **{"tick": MINUTE, "safe": True} | switches)
        try:
            check_can_run(shop := _with_features(rng, shop, set(features)))
        except InputError:
            continue
        if not stuck_types(shop):
            return shop
    raise AssertionError(f"no shop for seed {seed}")


def _with_features(rng, shop, features):
    def some(names):
        return rng.sample(names, rng.randint(1, len(names)))

    names, machines = list(shop.type_index), shop.machines
    if features & {"one-pass", "no-loop"}:
        once = names if "no-loop" in features else rng.sample(names, (len(names) + 1) // 2)
        types = [_once(kind, shop.reentrant) if kind.name in once else kind for kind in shop.types]
        shop = replace(shop, types=types)
    if "no-loop" in features:
        setups = [replace(rule, from_pass=None, to_pass=None) for rule in shop.setups]
        shop = replace(shop, reentrant=None, setups=setups, maintenance=type(shop.maintenance)())
    if "changes" in features:
        types = [replace(kind, family=rng.choice("xy")) for kind in shop.types]
        rules = [
            Setup(machine, rng.randint(1, 9) * MINUTE, changes=rng.choice(("type", "family")))
            for machine in some(machines)
        ]
        shop = replace(shop, types=types, setups=(*shop.setups, *rules))
    if "services" in features:
        services = [_service(rng, f"s{n}", machines, names) for n in range(rng.randint(1, 3))]
        shop = replace(shop, services=services)
    if "closed" in features:
        begin = FRIDAY + timedelta(minutes=rng.randint(8 * 60, 15 * 60))
        brief = Closed(begin, begin + timedelta(minutes=rng.randint(5, 90)), some(machines))
        shop = replace(
            shop, closed=[brief, Closed("2027-03-25"), Closed("2027-03-29", "2027-03-30")]
        )
    if features & {"shifts", "unattended", "timezone"}:
        shifts = [_shift(rng, rng.choice((None, None, some(machines))))]
        shifts += [_shift(rng, some(machines)) for _ in range(rng.randint(0, 1))]
        unattended = some(machines) if "unattended" in features else ()
        zone = "Europe/Berlin" if "timezone" in features else None
        shop = replace(shop, shifts=shifts, unattended=unattended, timezone=zone)
    return shop


def _once(kind, first):
    times = {key: getattr(kind, key) for key in ("processing", "travel", "due")}
    return replace(kind, passes=1, **{k: x[:first] + x[first + 1 :] for k, x in times.items()})


def _service(rng, name, machines, types):
    wear = rng.choice((None, {kind: rng.randint(0, 4) * ONE // 2 for kind in types}))
    machine, duration = rng.choice(machines), rng.randint(1, 15) * MINUTE
    if rng.random() < 0.3:
        return Service(name, machine, rng.randint(8, 30) * MINUTE, duration, wear, "time")
    return Service(name, machine, rng.randint(2, 8) * ONE, duration, wear)


def _shift(rng, machines):
    days = rng.choice(("Mon-Fri", "Mon-Fri", "Mon-Sun", "Wed, Fri-Sat"))
    hours = (
        ["08:00-10:30", "10:45-13:00"],
        ["09:00-12:00"],
        ["07:30-08:15", "08:30-12:00", "12:05-12:40"],
        ["11:00-14:00", "23:00-02:30"],
    )
    return Shift(days, rng.choice(hours), machines)
