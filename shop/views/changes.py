"""What replanning has changed, in words."""

from collections import Counter
from collections.abc import Iterator

from ..clock import Start
from ..labels import counted, label
from ..timetable import Timetable
from .orders import Orders, plan_orders
from .summary import as_text, listed, period
from .wall import Clock, exactly, moment, start_of


def plan_changes(old: Timetable, new: Timetable, start: Start | None = None) -> str:
    """Return lines like a summary's: the orders that moved, came or went, and dropped maintenance.

    Orders are known by their names, or else by their type, size and release time. Times are on
    the clock if `new` has a start, or is given one.

    Raises:
        InputError: The start is no date and time.
    """
    origin, end = start_of(new.problem, start), max(old.metrics.makespan, new.metrics.makespan)
    clock = Clock.at(origin, end) if origin else None
    before, after = plan_orders(old), plan_orders(new, old.problem)
    left, moved, added, cancelled = _places(before), [], [], []
    for key, order in _places(after).items():
        name, finish = after.title(order), int(after.finish[order])
        if (was := left.pop(key, None)) is None:
            added.append(f"{name} ends {'at ' * (not clock)}{moment(finish, clock)}")
            continue
        if (gained := int(after.jobs[order] - before.jobs[was])) < 0:
            cancelled.append(f"{name}: {-gained:,} of its {counted(int(before.jobs[was]), 'job')}")
        if shift := finish - int(before.finish[was]):
            text = f"{name} ends {exactly(abs(shift))} {'later' if shift > 0 else 'earlier'}"
            text += f", with {counted(gained, 'more job')}" * (gained > 0)
            moved.append(f"{text}: from {period(finish - shift, finish, clock)}")
    cancelled += [
        f"{before.title(at)}: {counted(int(before.jobs[at]), 'job')}" for at in left.values()
    ]
    kept = set(_maintenance(new))
    dropped = [
        f"{label(name, 60)} on {label(machine)}, begun at {moment(begun, clock)}"
        for name, machine, begun in _maintenance(old)
        if begun < new.now and (name, machine, begun) not in kept
    ]
    lists = {
        "added": added,
        "cancelled": cancelled,
        "moved": moved or ["no order"],
        "dropped": dropped,
    }
    return as_text(line for heading, texts in lists.items() for line in listed(heading, texts))


def _places(orders: Orders) -> dict[object, int]:
    """Return each order's place, by what stays the same when the list changes."""
    seen, places, problem = Counter[object](), dict[object, int](), orders.problem
    for order, name in enumerate(orders.names):
        kind = problem.shop.types[problem.jobs[orders.first[order]]].name
        key = name or (kind, int(orders.jobs[order]), int(orders.release[order]))
        seen[key] += 1
        places[key, seen[key]] = order
    return places


def _maintenance(plan: Timetable) -> Iterator[tuple[str, str, int]]:
    """Yield names and not numbers, since the shop may have changed."""
    shop = plan.problem.shop
    for action, start, _ in plan.maintenance:
        yield shop.maintenance.actions[action].name, shop.machines[shop.reentrant], start
    for service, start, _ in plan.services:
        yield shop.services[service].name, shop.services[service].machine, start
