"""``loopshop inspect``: describe a shop, and say whether its maintenance policy is safe.

Each paragraph of the description has a function that yields its lines. A function that has nothing
to say about a shop yields none, and its paragraph is left out.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import ceil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..shop import JobType, Shop

EXAMPLE = "loopshop inspect printer\nloopshop inspect line.toml"
_MAX_TYPES = 30  # the most types that a table lists


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "shop", metavar="SHOP", help="a built-in shop's name, a TOML file or an XML instance"
    )
    parser.add_argument(
        "--maintenance-policy", metavar="FILE", help="an XML policy to inspect it with"
    )


def run(args: argparse.Namespace) -> None:
    """Describe the shop. An unsafe policy is reported, and is no error."""
    from ..shop import load_problem, load_shop
    from ..shop.formats.load import with_policy

    is_xml = args.shop.lower().endswith(".xml")
    shop = load_problem(args.shop).shop if is_xml else load_shop(args.shop)
    if args.maintenance_policy:
        shop = with_policy(shop, args.maintenance_policy)
    parts = (
        _route,
        _times,
        _types,
        _hours,
        _loop,
        _maintenance,
        _uncertainty,
        _services,
        _dispatching,
        _limits,
    )
    paragraphs = ["\n".join(part(shop)) for part in parts]
    print("\n\n".join(text for text in paragraphs if text))


def _time(time: int | None) -> str:
    """Return a time with its units, and without rounding."""
    from ..shop.basics.quantities import HOUR, MINUTE, format_seconds

    if time is None:
        return "no limit"
    hours, rest = divmod(abs(time), HOUR)
    minutes, rest = divmod(rest, MINUTE)
    parts = []
    if hours:
        parts.append(f"{hours:,} h")
    if minutes:
        parts.append(f"{minutes} min")
    if rest or not parts:
        parts.append(f"{format_seconds(rest)} s")
    sign = "-" if time < 0 else ""
    return sign + " ".join(parts)


def _measure(shop: Shop) -> str:
    """Return the word for what deteriorates in this shop."""
    return "wear" if shop.maintenance.wears else "lane age"


def _level(shop: Shop, level: int | None) -> str:
    """Return an amount of wear, or else a lane's age."""
    from ..shop.basics.quantities import format_seconds

    return format_seconds(level) if shop.maintenance.wears and level is not None else _time(level)


def _route(shop: Shop) -> Iterator[str]:
    """Describe the machines in their order, and the range of the setups on each."""
    route = [shop.machines[machine] for machine in shop.route] if shop.has_loop else shop.machines
    yield f"Shop {shop.name}: " + " -> ".join(route)
    if shop.has_loop:
        yield f"The re-entrant machine is {shop.machines[shop.reentrant]}."
    else:
        yield "There is no loop."
    for machine, name in enumerate(shop.machines):
        yield f"Setups on {name}: {_setup_range(shop, machine)}"


def _setup_range(shop: Shop, machine: int) -> str:
    """Return the shortest and the longest setup that can occur on a machine, as words."""
    steps = [step for step, own in enumerate(shop.route) if own == machine]
    extremes = []
    for before, after in product(steps, repeat=2):
        # As [type before, type after], for the types that take these steps.
        setups = shop.setup_table(before, after)[shop.takes[:, before]][:, shop.takes[:, after]]
        if setups.size:
            extremes += [int(setups.min()), int(setups.max())]
    shortest, longest = min(extremes), max(extremes)
    if longest == 0:
        return "none"
    if shortest == longest:
        return _time(longest)
    return f"{_time(shortest)} to {_time(longest)}"


def _types(shop: Shop) -> Iterator[str]:
    """Tabulate what the types have besides their times, in those columns that the shop uses."""
    from ..evaluation.tables import format_table

    kinds = shop.types[:_MAX_TYPES]
    columns = {"type": [kind.name for kind in kinds]}
    if shop.has_loop and not shop.takes.all():
        columns["passes"] = [str(kind.passes) for kind in kinds]
    if any(kind.family for kind in kinds):
        columns["family"] = [kind.family or "-" for kind in kinds]
    if shop.has_loop:
        columns["slack in the loop"] = [
            _time(shop.loop_slack(index)) if kind.passes == 2 else "-"
            for index, kind in enumerate(kinds)
        ]
        if shop.maintenance.wears:
            columns["wear"] = [_level(shop, kind.wear) for kind in kinds]
        else:
            columns["size"] = [str(kind.size) for kind in kinds]
    if len(columns) > 1:
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        yield format_table([list(columns), *rows])
    if len(shop.types) > _MAX_TYPES:
        yield f"The tables leave out {len(shop.types) - _MAX_TYPES:,} more types."


def _times(shop: Shop) -> Iterator[str]:
    """Tabulate each type's processing, travel and slack at each step."""
    kinds = shop.types[:_MAX_TYPES]
    yield "Processing:"
    yield _by_step(shop, [kind.processing for kind in kinds])
    if any(kind.travel for kind in kinds):
        yield "\nTravel, the least time from the end of a step to the start of the next:"
        yield _by_step(shop, [kind.travel for kind in kinds], prefix="after ")
        yield "\nSlack, how much longer than its travel a job may take:"
        yield _by_step(shop, [_slacks(kind) for kind in kinds], prefix="after ")


def _slacks(kind: JobType) -> list[int | None]:
    """Return a type's slack after each step but its last. None stands for no limit."""
    return [
        None if due is None else due - processing - travel
        for due, processing, travel in zip(kind.due, kind.processing, kind.travel, strict=False)
    ]


def _by_step(shop: Shop, times: Sequence[Sequence[int | None]], *, prefix: str = "") -> str:
    """Return a table with a row for each type and a column for each step.

    `times` has a list for each of the shop's first types, with a time for each step that it takes.
    """
    from ..evaluation.tables import format_table
    from ..shop.views.work import place_name

    cells: dict[str, dict[int, str]] = {}  # by the type's name, and then by step
    for kind, takes, own_times in zip(shop.types, shop.takes, times, strict=False):
        own_steps = takes.nonzero()[0].tolist()
        cells[kind.name] = dict(zip(own_steps, map(_time, own_times), strict=False))
    first = cells[shop.types[0].name]
    lists_every_type = len(cells) == len(shop.types)
    if lists_every_type and len(cells) > 1 and all(own == first for own in cells.values()):
        cells = {"all": first}
    steps = sorted({step for own in cells.values() for step in own})
    rows = [["type", *(prefix + place_name(shop, step) for step in steps)]]
    for name, own in cells.items():
        rows.append([name, *(own.get(step, "-") for step in steps)])
    return format_table(rows)


def _hours(shop: Shop) -> Iterator[str]:
    """Describe the shifts, with one line for machines that have the same, and the closed times."""
    if not shop.has_calendar:
        return
    zone = f"on the clock of {shop.timezone}" if shop.timezone else "on the clock of the start"
    yield f"Shifts, {zone}. A plan needs a start."
    machines_by_hours: dict[str, list[str]] = {}
    for machine, name in enumerate(shop.machines):
        hours = _weekly_hours(shop, machine)
        if name in shop.unattended:
            hours += ", unattended"
        machines_by_hours.setdefault(hours, []).append(name)
    for hours, names in machines_by_hours.items():
        yield f"  {', '.join(names)}: {hours}"
    for closed in shop.closed:
        yield f"  closed {closed.written()}: {', '.join(closed.machines or ['all machines'])}"


def _weekly_hours(shop: Shop, machine: int) -> str:
    """Return a machine's shifts, their sum and its longest open stretch, as words."""
    from ..shop.basics.quantities import HOUR, format_duration

    week = shop.weeks[machine]
    if week is None:
        return "always open"
    shifts = []
    for shift in shop.shifts:
        if not shift.machines or shop.machines[machine] in shift.machines:
            days, hours = shift.written()
            shifts.append(f"{days} {', '.join(hours)}")
    lengths = [close - begin for begin, close in week]
    return (
        f"{'; '.join(shifts)} ({round(sum(lengths) / HOUR, 2):g} h a week, and at most "
        f"{format_duration(max(lengths))} without a break)"
    )


def _loop(shop: Shop) -> Iterator[str]:
    """Say how many jobs the loop holds, and what that means for the paper's schedulers."""
    from ..shop.analysis.capacity import MAX_LOOP, keeps_triangle, loop_capacity, max_release
    from ..shop.jobs.features import features_of

    capacity = loop_capacity(shop)
    most = max_release(shop)
    holds = "any number of" if capacity is None else f"at most {capacity:,}"
    if rules := features_of(shop):
        if shop.passes.max() == 2:
            yield f"The loop holds {holds} jobs."
        yield (
            f"The paper's schedulers, FlowShop-v0 and Dispatch-v0 refuse this shop, since it has "
            f"{', '.join(rules)}. Use the policy search, or Factory-v0."
        )
        return
    yield f"The loop holds {holds} jobs, and one option releases up to {most} (max_release)."
    if capacity is None or capacity > most:
        yield (
            f"That limits MALS and FlowShop-v0: their plans have at most {most} first passes in a "
            f"row, so the loop fills over several steps, and to at most {MAX_LOOP} jobs. Set "
            "max_release higher to allow more. Dispatching has no such limit."
        )
    triangle = keeps_triangle(shop)
    if triangle is None:
        yield "There are too many types to test the setups for the triangle inequality."
    elif triangle:
        yield "Setups keep the triangle inequality."
    else:
        yield "Setups break the triangle inequality, so repair can fail even under a safe policy."


def _maintenance(shop: Shop) -> Iterator[str]:
    """Tabulate the maintenance actions, and say whether each fits between a job's two passes."""
    from ..evaluation.tables import format_table
    from ..shop.analysis.safety import unsafe_actions
    from ..shop.analysis.unused import most_wear, unreachable_actions
    from ..shop.jobs.features import is_ordinary

    policy = shop.maintenance
    if not policy.actions:
        if not shop.services:
            yield "There is no maintenance."
        return
    yield (
        f"Maintenance: {policy.deterioration}, max_gap {_time(policy.max_gap)}, "
        f"look_ahead {policy.look_ahead:g}"
    )
    unsafe = {excess.action: excess for excess in unsafe_actions(shop)}
    unreachable = unreachable_actions(shop)
    rows = [["action", "takes", f"at a {_measure(shop)} of", "in the loop (Equation 1)"]]
    for index, (action, top) in enumerate(zip(policy.actions, policy.tops, strict=True)):
        verdict = "safe"
        excess = unsafe.get(action)
        if excess:
            verdict = f"unsafe by {_time(excess.by)} for type {excess.types[0].name}"
            if len(excess.types) > 1:
                verdict += f" ({len(excess.types) - 1} more types too)"
        if action in unreachable:
            verdict = f"never reached (else {verdict})" if excess else "never reached"
        low = _level(shop, action.threshold)
        band = f"from {low}" if top is None else f"{low} to {_level(shop, top)}"
        rows.append([f"{index}: {action.name}", _time(action.duration), band, verdict])
    yield format_table(rows)
    if unreachable:
        yield (
            f"Any action resets the wear, so from a fresh start it never passes "
            f"{_level(shop, most_wear(shop))}. Only a plan that starts worn reaches a later band."
        )
    if unsafe and not is_ordinary(shop):
        yield "An unsafe action exceeds a lone job's slack in the loop, so the loop empties for it."
    elif unsafe:
        yield (
            "The policy is unsafe: those actions exceed a lone job's slack in the loop. MALS "
            "fails only if a job needs one between its own two passes."
        )
    else:
        yield "The policy is safe: every action fits a lone job's slack in the loop."


def _uncertainty(shop: Shop) -> Iterator[str]:
    """Describe how uncertain the wear is, if it is not known exactly."""
    from ..shop.parts.sensor_curve import start_and_rise

    given = shop.maintenance.uncertainty
    if given is None:
        return
    yield (
        f"The wear is uncertain. Its rate spreads by {given.between_lives * 100:g}% between lives, "
        f"and the wear at the threshold by {given.within_life * 100:g}% within one."
    )
    sensor = "There is no sensor."
    if given.sensor is not None and given.curve is not None:
        new, rise = start_and_rise(given.curve, shop.maintenance.actions[0].threshold)
        sensor = (
            f"The sensor reads {new:g} when the machine is new, and {new + rise:g} at the "
            f"threshold, on a curve of {len(given.curve)} points. A reading errs by "
            f"{given.sensor * abs(rise):.3g}, which is {given.sensor * 100:g}% of that change."
        )
    elif given.sensor is not None:
        sensor = f"A reading errs by {given.sensor * 100:g}% of the threshold."
    yield f"{sensor} A spoiled job costs its remake and {_time(given.scrap)}."


def _services(shop: Shop) -> Iterator[str]:
    """Tabulate the services, each with the number of jobs after which it falls due."""
    from ..evaluation.tables import format_table
    from ..shop.basics.quantities import format_seconds

    rows = [["service", "machine", "takes", "every", "jobs of one type in between"]]
    job_loads = shop.service_loads.sum(axis=2).tolist()  # what a job adds, as [service, type]
    for service, loads in zip(shop.services, job_loads, strict=True):
        jobs = [ceil(Fraction(service.every, load)) for load in loads if load]
        if not jobs:
            between = "never due"
        elif min(jobs) == max(jobs):
            between = f"{min(jobs):,}"
        else:
            between = f"{min(jobs):,} to {max(jobs):,}"
        if service.counts == "time":
            every = f"{_time(service.every)} of processing"
        else:
            every = f"{format_seconds(service.every)} {'of wear' if service.wear else 'operations'}"
        takes = _time(service.duration)
        rows.append([service.name, service.machine, takes, every, between])
    if shop.services:
        yield format_table(rows)


def _dispatching(shop: Shop) -> Iterator[str]:
    """Name the types that cannot run alone, and so could lead dispatching into a dead end."""
    from ..shop.analysis.safety import lone_state, stuck_types

    stuck = stuck_types(shop)
    if not stuck:
        yield "The shop is free of dead ends under dispatching: every type can run alone."
        return
    yield "The shop can dead-end, so dispatching refuses it. These types cannot run alone:"
    what = _measure(shop)
    for kind in stuck[:_MAX_TYPES]:
        index = shop.type_index[kind.name]
        state = _level(shop, lone_state(shop, index))
        slack = _time(shop.loop_slack(index))
        yield (
            f"  {kind.name}: its second pass meets a {what} of {state}, and no action that is "
            f"heavy enough fits its loop slack of {slack}"
        )
    if len(stuck) > _MAX_TYPES:
        yield f"  ... and {len(stuck) - _MAX_TYPES:,} more types"
    yield "The policies search and exact may still find a plan in which jobs share the loop."


def _limits(shop: Shop) -> Iterator[str]:
    """Say how long one job can take, and how many jobs a list may hold."""
    from ..shop.basics.quantities import format_duration
    from ..shop.jobs.problem import MAX_JOB_TIME, most_jobs

    yield (
        f"One job takes at most {format_duration(shop.longest_job)} with its travel, setups and "
        f"maintenance (the limit is {format_duration(MAX_JOB_TIME)}), and a list may hold "
        f"{most_jobs(shop):,} jobs."
    )
