"""Seeded random shops and job lists for property tests, and two small shops.

Times are small multiples of one `tick`, so that ties and exact band edges are common.
"""

from dataclasses import replace
from itertools import accumulate, product
from random import Random

from loopshop.shop import Action, JobType, MaintenancePolicy, Problem, Setup, Shop
from loopshop.shop.basics.quantities import SECOND


def one_machine(travel, slack, *actions):
    """Passes of 1 s, and idle lanes with actions of (duration, threshold)."""
    due = (1 + travel + slack) * SECOND
    kind = JobType("a", (SECOND, SECOND), (travel * SECOND,), (due,))
    policy = MaintenancePolicy([Action("clean", d * SECOND, t * SECOND) for d, t in actions])
    return Shop("one", ("m",), 0, (kind,), maintenance=policy)


def oven():
    """A head with idle lanes and two actions, then an oven of 100 s, and no slack."""
    kind = JobType("a", (SECOND, SECOND, 100 * SECOND), (SECOND, 0), (2 * SECOND, SECOND))
    actions = Action("light", SECOND, 10 * SECOND), Action("heavy", 5 * SECOND, 20 * SECOND)
    return Shop("oven", ("head", "oven"), 0, (kind,), maintenance=MaintenancePolicy(actions))


def random_problem(seed, jobs=None, **switches):
    """Return `jobs` jobs (1 to 12 by default) on ``random_shop(seed, **switches)``."""
    shop = random_shop(seed, **switches)
    rng = Random(f"jobs {seed}")
    count = jobs or rng.randint(1, 12)
    return Problem(shop, [rng.randrange(len(shop.types)) for _ in range(count)])


def random_shop(
    seed,
    *,
    machines=None,
    position=None,
    types=None,
    due=None,
    setups=None,
    zeros=None,
    deterioration=None,
    actions=None,
    safe=None,
    tick=None,
    max_release=None,
):
    """Return a shop. Each switch left at None, but `max_release`, is drawn from the seed.

    Args:
        machines: How many (1 to 5).
        position: Of the re-entrant machine: "first", "middle" or "last".
        types: How many job types (1 to 4).
        due: "finite", "infinite" or "mixed" due dates.
        setups: "none", "constant" on each machine, or by type and pass: "triangle" keeps the
            triangle inequality, and "free" breaks it on the re-entrant machine.
        zeros: Whether many times, processing and actions included, are 0.
        deterioration: "idle-lanes" or "wear".
        actions: How many maintenance actions (0 to 3).
        safe: True makes every action fit every slack in the loop. False makes one too long,
            unless there is no action or no due date in the loop. Such a shop may have no plan.
        tick: The microseconds in one unit of time (1 or 100,000).
    """
    rng = Random(f"shop {seed}")

    def switch(given, *choices):
        drawn = rng.choice(choices)
        return drawn if given is None else given

    machines = switch(machines, *((3, 4, 5) if position == "middle" else (1, 2, 3, 3, 4, 5)))
    middle = rng.randint(1, machines - 2) if machines > 2 else 0
    position = switch(position, "first", "middle", "middle", "last")
    reentrant = {"first": 0, "middle": middle, "last": machines - 1}[position]
    safe = switch(safe, True, True, False)
    due = switch(due, "finite", "finite", "mixed", "infinite" if safe else "finite")
    tick = switch(tick, 1, 100_000)
    zeros = switch(zeros, False, False, False, True)

    def time(low, high):
        return 0 if zeros and rng.random() < 0.4 else rng.randint(low, high) * tick

    names = tuple(f"m{index}" for index in range(machines))
    loop = rng.choice((4, 12, 30))
    job_types = tuple(
        _job_type(rng, time, tick, f"t{index}", machines, reentrant, loop)
        for index in range(switch(types, 1, 2, 3, 3, 4))
    )
    shop = Shop(f"random-{seed}", names, reentrant, job_types, max_release=max_release)
    style = switch(setups, "none", "constant", "triangle", "free", "free")
    count = switch(actions, *((0, 1, 2, 3, 3) if safe else (1, 2, 3)))
    deterioration = switch(deterioration, "idle-lanes", "idle-lanes", "wear")
    policy = _policy(rng, time, tick, count, deterioration, loop)
    shop = replace(shop, setups=_setups(rng, time, tick, shop, style), maintenance=policy)
    return _with_due_dates(rng, time, tick, shop, due, safe)


def _job_type(rng, time, tick, name, machines, reentrant, loop):
    processing = [time(1, 6) for _ in range(machines + 1)]
    travel = [time(0, 4) for _ in range(machines)]
    travel[reentrant] = time(loop // 2, loop)
    size, wear = rng.randint(0, 3), time(1, 6)
    return JobType(name, processing, travel, [None] * machines, size, wear)


def _setups(rng, time, tick, shop, style):
    if style in ("none", "constant"):
        return [Setup(machine, time(0, 3)) for machine in shop.machines if style == "constant"]
    rules = []
    names = list(shop.type_index)
    for index, machine in enumerate(shop.machines):
        passes = (1, 2) if index == shop.reentrant else (None,)
        least = time(1, 2)
        for cell in product(names, names, passes, passes):
            if style == "triangle":
                # No entry is above twice the least, so no detour is shorter.
                rules.append(Setup(machine, least + rng.randint(0, least // tick) * tick, *cell))
            else:
                rules.append(Setup(machine, time(5, 20) if rng.random() < 0.25 else 0, *cell))
    if style == "free":
        # From a to c takes longer than from a to c by way of b, in the other pass.
        machine, (a, b, c) = shop.machines[shop.reentrant], rng.choices(names, k=3)
        outer, inner = rng.choice(((1, 2), (2, 1)))
        rules.append(Setup(machine, 0, a, b, outer, inner))
        rules.append(Setup(machine, 0, b, c, inner, outer))
        rules.append(Setup(machine, rng.randint(7, 20) * tick, a, c, outer, outer))
    return rules


def _policy(rng, time, tick, count, deterioration, loop):
    widths = [rng.randint(2, loop + 12)] + [rng.randint(1, 12) for _ in range(count)]
    durations = sorted(time(1, 8) for _ in range(count))
    actions = [
        Action(f"a{index}", duration, threshold * tick)
        for index, (duration, threshold) in enumerate(
            zip(durations, accumulate(widths), strict=False)
        )
    ]
    max_gap, look_ahead = rng.choice((1, 2, 5, 20)) * tick, rng.choice((0.5, 0.75, 0.9, 0.9, 1))
    return MaintenancePolicy(actions, deterioration, max_gap, look_ahead)


def _with_due_dates(rng, time, tick, shop, due, safe):
    first, actions = shop.reentrant, shop.maintenance.actions
    longest = max((action.duration for action in actions), default=0)
    slacks = [longest + rng.choice((0, time(0, 3), time(0, 12))) for _ in shop.types]
    tight = None if safe or not actions else rng.randrange(len(slacks))
    if tight is not None:
        # Only the heaviest action is sure not to fit: like the printer, most such shops get by.
        heaviest = replace(actions[-1], duration=slacks[tight] + rng.randint(1, 10) * tick)
        shop = replace(
            shop, maintenance=replace(shop.maintenance, actions=(*actions[:-1], heaviest))
        )
    job_types = []
    for index, job_type in enumerate(shop.types):
        waits = [travel + rng.choice((0, time(0, 6))) for travel in job_type.travel]
        setup = int(shop.setup_table(first, first + 1)[index, index])
        waits[first] = max(job_type.travel[first], setup) + slacks[index]
        dates = [
            None
            if due == "infinite"
            or (due == "mixed" and (index, step) != (tight, first) and rng.random() < 0.4)
            else job_type.processing[step] + wait
            for step, wait in enumerate(waits)
        ]
        job_types.append(replace(job_type, due=dates))
    return replace(shop, types=job_types)
