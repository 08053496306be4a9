"""Drawn shops. They are compiled, so that each episode of a vector environment can have its own.

Times are drawn in *passes*: multiples of a typical pass, which takes from 0.1 s to 10 s: only
ratios matter to a policy. A shop's traits are drawn apart from each other, except that a share
of shops has the build of a printer. Some of those are *balanced*: the bottleneck moves between
the head and the stacker with the sheet's size, which is where the order matters most. Every type
of a drawn shop can run alone. docs/dispatch.md lists the ranges.

`draw_shop` writes straight into a `Stack` of the engine's tables, and `as_shop` turns that into a
`Shop`. Seeded episodes and the suites depend on the order of the random draws.
"""

from itertools import product
from typing import Any

from numpy.typing import NDArray

from ..engine.dispatch.shops import Stack, empty_stack
from ..engine.jit import Entry, inner
from ..engine.streams import Stream, below, happens, log_uniform, new_stream, uniform
from ..engine.tables import NEVER
from ..shop import Action, JobType, MaintenancePolicy, Setup, Shop
from .arrivals import Arrivals
from .draws import Ranges, draw_steps, is_given, ranges_of
from .names import PLANTS, POOLS, Pool
from .ranges import Factories

MAX_MACHINES, MAX_TYPES, MAX_ACTIONS = 6, 12, 3
PLANT_LISTS = Arrivals(
    ("random", "patterned") * 4 + ("repeating", "repeating", "skewed", "skewed", "single"),
    (*range(4, 44), *range(10, 30), *range(44, 200, 6), 240, 300, 400, 500),
)
"""The job lists that drawn shops get by default: every kind, from 4 to 500 jobs."""

_TICKS = 200  # in a pass; all times are whole ticks, so that ties occur as they do in real shops
_PRINTERS, _BALANCED = 0.2, 0.2  # shares of all shops


def plant_stack(count: int) -> Stack:
    """Return room for `count` drawn shops."""
    return empty_stack(count, MAX_TYPES, MAX_MACHINES + 1, MAX_ACTIONS)


def draw_plant(seed: int, pool: Pool = "training") -> Shop:
    """Return the shop that an environment starts with after ``reset(seed=seed)``.

    Raises:
        InputError: The seed is no whole number from 0 up.
    """
    stack = plant_stack(1)
    _draw(new_stream(seed), POOLS.index(pool), ranges_of(Factories()), stack)
    return as_shop(stack, 0)


def as_shop(stack: Stack, index: int) -> Shop:
    """Return a drawn shop of a stack."""
    steps, first, _, wears, gap, _, count, actions = stack.sizes.item(index)[:8]
    machines = (*(f"in{k + 1}" for k in range(first)), "core")
    machines += tuple(f"out{k + 1}" for k in range(steps - first - 2))
    types = []
    for kind, (lane, wear, _, once) in enumerate(stack.types[index, :count].tolist()):
        ways = stack.route[index, kind, :steps].tolist()
        processing, reach, due = zip(*ways[:first], *ways[first + once :], strict=True)
        travel = tuple(b - a for a, b in zip(processing[:-1], reach, strict=False))
        dates = tuple(None if date == NEVER else date for date in due[:-1])
        types.append(JobType(chr(ord("A") + kind), processing, travel, dates, lane, wear, 2 - once))

    setups = []
    links = [(step, step) for step in range(steps)] + [(first, first + 1), (first + 1, first)]
    for link, (a, b) in enumerate(links):
        machine = machines[a - 1 if a > first else a]
        passes = (a - first + 1, b - first + 1) if machine == "core" else (None, None)
        lags = stack.lag[index, link, :count, :count]
        table = lags - stack.route["processing"][index, :count, [a]].T  # [type, next type]
        usual = int(table[0, 0])
        if usual:
            setups.append(Setup(machine, usual, None, None, *passes))
        for i, j in product(range(count), repeat=2):
            if table[i, j] != usual:
                setups.append(
                    Setup(machine, int(table[i, j]), types[i].name, types[j].name, *passes)
                )

    bands = enumerate(stack.bands[index, :actions].tolist(), 1)
    remedies = tuple(Action(f"service {k}", time, threshold) for k, (threshold, _, time) in bands)
    policy = MaintenancePolicy(remedies, "wear" if wears else "idle-lanes", gap)
    return Shop(PLANTS, machines, first, tuple(types), tuple(setups), policy)


@Entry
def _draw(stream: Stream, pool: int, ranges: NDArray[Any], stack: Stack) -> None:
    draw_shop(stream, pool, ranges[0], stack, 0)


@inner
def draw_shop(stream: Stream, pool: int, ranges: Ranges, stack: Stack, index: int) -> None:
    """Write a new shop into a stack. A tick's last digit is its pool, so no shop lies in two."""
    sizes = stack.sizes[index]
    tick = int(log_uniform(stream, 50.0, 5e3)) * 10 + pool
    build = uniform(stream, 0.0, 1.0)
    is_balanced, is_printer = build < _BALANCED, build < _BALANCED + _PRINTERS
    if is_given(ranges.machines):
        machines = draw_steps(stream, ranges.machines, 1.0)
        if machines != 3:
            is_balanced = is_printer = False
    else:
        machines = 3 if is_printer else 1 + (below(stream, 8) + below(stream, 5)) // 2
    sizes.steps, sizes.first = machines + 1, 1 if is_printer else below(stream, machines)
    sizes.types = 1 + below(stream, 12) if happens(stream, 0.3) else 2 + below(stream, 4)
    if is_given(ranges.types):
        sizes.types = draw_steps(stream, ranges.types, 1.0)
    elif is_balanced:
        sizes.types = max(sizes.types, 3 + below(stream, 3))
    if is_balanced:
        _draw_sheets(stream, stack, index, tick)
    else:
        _draw_processing(stream, stack, index, tick, is_printer)
    pace = _draw_setups(stream, stack, index, tick, is_printer, is_balanced)
    loop = _draw_ways(stream, ranges, stack, index, tick, is_printer, pace)
    _draw_maintenance(stream, stack, index, tick, is_printer, loop)
    let_types_run_alone(stack, index)


@inner
def _time(tick: int, passes: float) -> int:
    """Return a time that is given in typical passes as microseconds, rounded to whole ticks."""
    return int(passes * _TICKS + 0.5) * tick


@inner
def _draw_processing(stream: Stream, stack: Stack, index: int, tick: int, is_printer: bool) -> None:
    """Types grow with their index, as sheet sizes do, and vary around that from step to step."""
    sizes, route = stack.sizes[index], stack.route[index]
    spread = log_uniform(stream, 1.2, 6.0) if happens(stream, 0.85) else 1.0
    noise = 1.0 if happens(stream, 0.3) else log_uniform(stream, 1.05, 2.0)
    bottleneck = below(stream, sizes.steps)
    for step in range(sizes.steps):
        if step == sizes.first + 1:
            continue
        base = log_uniform(stream, 0.5, 2.4)
        if step == sizes.first:
            base = 1.0
        elif step == bottleneck or (is_printer and step > sizes.first and happens(stream, 0.5)):
            base = uniform(stream, 1.8, 3.4)
        growth = spread if step == sizes.first or happens(stream, 0.8) else 1.0
        for kind in range(sizes.types):
            size = base * growth ** ((kind + 0.5) / sizes.types - 0.5)
            route[kind, step].processing = _time(tick, size * log_uniform(stream, 1 / noise, noise))
    second = 1.0 if is_printer or happens(stream, 0.5) else log_uniform(stream, 0.4, 2.5)
    for kind in range(sizes.types):
        passes = route[kind, sizes.first].processing / (tick * _TICKS) * second
        variety = 1.0 if is_printer else log_uniform(stream, 1 / noise, noise)
        route[kind, sizes.first + 1].processing = _time(tick, passes * variety)
    if happens(stream, 0.08):  # One type has a slow pass, as a cover has.
        step = sizes.first + below(stream, 2)
        route[below(stream, sizes.types), step].processing *= 3 + below(stream, 14)


@inner
def _draw_sheets(stream: Stream, stack: Stack, index: int, tick: int) -> None:
    """Draw a balanced printer's times. Its feeder and stacker grow less with size than its head."""
    sizes, route = stack.sizes[index], stack.route[index]
    spread, noise = uniform(stream, 2.0, 6.0), uniform(stream, 1.0, 1.15)
    feed, stacking = uniform(stream, 0.8, 2.2), uniform(stream, 1.7, 3.0)
    feed_growth, stacking_growth = uniform(stream, 0.2, 1.0), uniform(stream, 0.1, 0.8)
    for kind in range(sizes.types):
        size = spread ** ((kind + 0.5) / sizes.types - 0.5) * log_uniform(stream, 1 / noise, noise)
        route[kind, 0].processing = _time(tick, feed * size**feed_growth)
        route[kind, 1].processing = route[kind, 2].processing = _time(tick, size)
        route[kind, 3].processing = _time(tick, stacking * size**stacking_growth)


@inner
def _draw_setups(
    stream: Stream, stack: Stack, index: int, tick: int, is_printer: bool, is_balanced: bool
) -> float:
    """Draw the setups. Return about how many passes a job takes on the busiest machine.

    `least` comes between any two passes. `turn` is added between a first and a second pass, and
    `change` between two types.
    """
    sizes, route, lag = stack.sizes[index], stack.route[index], stack.lag[index]
    steps, first, types = sizes.steps, sizes.first, sizes.types
    least = uniform(stream, 0.0, 0.3) if happens(stream, 0.75) else 0.0
    turn = _changeover(stream, 0.0 if is_balanced else 0.1 if is_printer else 0.35)
    change, variety = _changeover(stream, 0.1 if is_balanced else 0.35), 0.4 * below(stream, 2)
    core, pace = 0.0, 0.0
    for link in range(steps + 2):
        step = link if link < steps else first + link - steps
        is_core = first <= step <= first + 1
        usual = least + (link >= steps) * turn * uniform(stream, 0.8, 1.2)
        other = 0.0
        if not is_core and is_balanced:
            usual = 0.0
        elif not is_core:
            usual = (
                uniform(stream, 0.0, 1.8) if happens(stream, 0.5 if is_printer else 0.2) else 0.0
            )
            other = _changeover(stream, 0.06)
        load = 0.0
        for kind in range(types):
            load += (route[kind, step].processing / (tick * _TICKS) + usual) / types
            for following in range(types):
                setup = usual if kind == following else usual + other
                lag[link, kind, following] = route[kind, step].processing + _time(tick, setup)
        core += load * (is_core and link < steps)
        pace = max(pace, core, load * (not is_core))
    for kind in range(types):
        for following in range(types):
            setup = _time(tick, change * uniform(stream, 1 - variety, 1 + variety))
            for link in (first, first + 1, steps, steps + 1):
                lag[link, kind, following] += setup * (kind != following)
    sizes.least_setup = _time(tick, least)
    return pace


@inner
def _changeover(stream: Stream, probability: float) -> float:
    """Return a setup in passes, which is mostly short, with a probability. Otherwise return 0."""
    if not happens(stream, probability):
        return 0.0
    return log_uniform(stream, 0.3, 3.5) if happens(stream, 0.7) else log_uniform(stream, 3.5, 40.0)


@inner
def _draw_ways(
    stream: Stream,
    ranges: Ranges,
    stack: Stack,
    index: int,
    tick: int,
    is_printer: bool,
    pace: float,
) -> float:
    """Draw travel times and due dates. Return the loop's length in passes."""
    sizes, route = stack.sizes[index], stack.route[index]
    roll = uniform(stream, 0.0, 1.0)
    # How many jobs the loop holds at full pace.
    holds = log_uniform(stream, 0.6, 10.0) if roll < 0.82 else log_uniform(stream, 10.0, 60.0)
    if is_printer:
        holds = log_uniform(stream, 3.0, 14.0) if roll < 0.6 else log_uniform(stream, 14.0, 70.0)
    elif roll > 0.95:
        holds = log_uniform(stream, 60.0, 2500.0)
    if is_given(ranges.loop):
        holds = log_uniform(stream, ranges.loop[0], ranges.loop[1])
    loop = min(holds * pace, 20_000.0)
    for step in range(sizes.steps - 1):
        travel, variety = uniform(stream, 0.0, 1.5), 0.0
        slack = (
            0.0 if happens(stream, 0.85 if is_printer else 0.3) else log_uniform(stream, 0.1, 8.0)
        )
        is_free = not is_printer and happens(stream, 0.45)
        if step == sizes.first:
            travel = loop
            variety = uniform(stream, 0.0, 0.3)
            if not happens(stream, 0.2 if is_printer else 0.5):
                variety = 0.0
            slack = loop * (uniform(stream, 0.06, 0.3) if is_printer else uniform(stream, 0.2, 1.1))
            if not is_printer and happens(stream, 0.2):
                slack = loop * log_uniform(stream, 0.02, 4.0) * happens(stream, 0.85)
            is_free = not is_printer and happens(stream, 0.22 if holds < 60 else 0.7)
        elif happens(stream, 0.15):
            travel = log_uniform(stream, 1.0, 80.0)
        for kind in range(sizes.types):
            way = route[kind, step]
            own_travel = travel * uniform(stream, 1 - variety, 1 + variety)
            way.reach = way.processing + _time(tick, own_travel)
            way.due = NEVER if is_free else way.reach + _time(tick, slack)
    for kind in range(sizes.types):
        way = route[kind, sizes.steps - 1]
        way.reach, way.due = way.processing, NEVER
    return loop


@inner
def _draw_maintenance(
    stream: Stream, stack: Stack, index: int, tick: int, is_printer: bool, loop: float
) -> None:
    """Draw wear, idle lanes or no maintenance, and the actions. `loop` is its length in passes."""
    sizes, types, bands = stack.sizes[index], stack.types[index], stack.bands[index]
    is_maintained = happens(stream, 0.7 if is_printer else 0.92)
    sizes.wears = is_maintained and happens(stream, 0.1 if is_printer else 0.55)
    sizes.actions, sizes.lanes = 0, int(is_maintained)
    sizes.gap = _time(tick, log_uniform(stream, 0.1, 3.0))
    if sizes.wears:
        sizes.actions = 1 + happens(stream, 0.15)
        if happens(stream, 0.65):
            threshold = uniform(stream, 6.0, 30.0)
        else:
            threshold = log_uniform(stream, 3.0, 800.0)
        if happens(stream, 0.8):
            time = log_uniform(stream, 0.5, 25.0)
        else:
            time = log_uniform(stream, 25.0, 400.0)
    else:
        sizes.actions = is_maintained * (2 + below(stream, 2) - happens(stream, 0.15))
        threshold = max(loop, 2.0) * log_uniform(stream, 0.08, 2.0) + 0.5
        time = log_uniform(stream, 0.2, 2.5)
    if is_maintained and not sizes.wears:
        sizes.lanes = sizes.types if happens(stream, 0.75) else 1 + below(stream, sizes.types)
        sizes.gap = min(sizes.gap, _time(tick, threshold))
    variety, is_sorted = uniform(stream, 0.0, 0.6), happens(stream, 0.8)
    for kind in range(sizes.types):
        rank = kind if is_sorted else sizes.types - 1 - kind
        types[kind].lane = rank * sizes.lanes // sizes.types
        types[kind].wear = sizes.wears * _time(tick, uniform(stream, 1 - variety, 1 + variety))
    for action in range(sizes.actions):
        bands[action].threshold, bands[action].duration = _time(tick, threshold), _time(tick, time)
        # Where the first band begins early, as on a strict printer, the next lies past the loop.
        threshold *= log_uniform(stream, 1.3, 6.0)
        if action == 0 and not sizes.wears and happens(stream, 0.5):
            threshold = max(threshold, loop * uniform(stream, 1.0, 2.0))
        if action == 0 and not sizes.wears:
            time *= log_uniform(stream, 4.0, 25.0)
        else:
            time *= uniform(stream, 1.5, 3.0)


@inner
def let_types_run_alone(stack: Stack, index: int) -> None:
    """Widen the loop's due date where a lone job's setup or maintenance would overrun it."""
    sizes = stack.sizes[index]
    for kind in range(sizes.types):
        way: Any = stack.route[index, kind, sizes.first]
        least = max(way.reach, stack.lag[index, sizes.steps, kind, kind])
        state = stack.types[index, kind].wear if sizes.wears else least - way.processing
        needed = 0
        for action in range(sizes.actions):
            if state >= stack.bands[index, action].threshold:
                needed = stack.bands[index, action].duration
        if way.due < least + needed:
            way.due = least + needed + way.due - way.reach
