"""``loopshop inspect``."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..shop import Shop

EXAMPLE = "loopshop inspect printer\nloopshop inspect line.toml"
_MAX_TYPES = 30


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
    plant = (_route, _times, _types, _hours, _options, _maintenance, _uncertainty, _services)
    paragraphs = ("\n".join(part(shop)) for part in (*plant, _dispatching, _limits))
    print("\n\n".join(filter(None, paragraphs)))


def _time(time: int | None) -> str:
    """Return a time with its units, and without rounding."""
    from ..shop.basics.quantities import HOUR, MINUTE, format_seconds

    if time is None:
        return "no limit"
    hours, minutes, rest = abs(time) // HOUR, abs(time) % HOUR // MINUTE, abs(time) % MINUTE
    parts = [f"{count:,} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count]
    if rest or not parts:
        parts.append(f"{format_seconds(rest)} s")
    return ("-" if time < 0 else "") + " ".join(parts)


def _measure(shop: Shop) -> str:
    return "wear" if shop.maintenance.wears else "lane age"


def _level(shop: Shop, level: int | None) -> str:
    """Return an amount of wear, or else a lane's age."""
    from ..shop.basics.quantities import format_seconds

    return format_seconds(level) if shop.maintenance.wears and level is not None else _time(level)


def _route(shop: Shop) -> Iterator[str]:
    route = [shop.machines[machine] for machine in shop.route] if shop.has_loop else shop.machines
    yield f"Shop {shop.name}: " + " -> ".join(route)
    loop = f"The re-entrant machine is {shop.machines[shop.reentrant]}."
    yield loop if shop.has_loop else "There is no loop."
    for machine, name in enumerate(shop.machines):
        steps = [step for step, own in enumerate(shop.route) if own == machine]
        tables = [
            shop.setup_table(a, b)[shop.takes[:, a]][:, shop.takes[:, b]]
            for a in steps
            for b in steps
        ]
        span = [int(end) for table in tables if table.size for end in (table.min(), table.max())]
        times = " to ".join(map(_time, sorted({min(span), max(span)})))
        yield f"Setups on {name}: {times if max(span) else 'none'}"


def _types(shop: Shop) -> Iterator[str]:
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
        yield format_table([list(columns), *map(list, zip(*columns.values(), strict=True))])
    if len(shop.types) > _MAX_TYPES:
        yield f"The tables leave out {len(shop.types) - _MAX_TYPES:,} more types."


def _times(shop: Shop) -> Iterator[str]:
    kinds = shop.types[:_MAX_TYPES]
    yield "Processing:"
    yield _by_step(shop, [kind.processing for kind in kinds])
    if any(kind.travel for kind in kinds):
        yield "\nTravel, the least time from the end of a step to the start of the next:"
        yield _by_step(shop, [kind.travel for kind in kinds], "after ")
        slacks = [
            [
                None if due is None else due - processing - travel
                for due, processing, travel in zip(k.due, k.processing, k.travel, strict=False)
            ]
            for k in kinds
        ]
        yield "\nSlack, how much longer than its travel a job may take:"
        yield _by_step(shop, slacks, "after ")


def _by_step(shop: Shop, times: Sequence[Sequence[int | None]], prefix: str = "") -> str:
    """Return a table of the first types' times, of which each has one for each step it takes."""
    from ..evaluation.tables import format_table
    from ..shop.views.work import place_name

    cells = [
        dict(zip(takes.nonzero()[0].tolist(), map(_time, own), strict=False))
        for takes, own in zip(shop.takes, times, strict=False)
    ]
    steps = sorted({step for own in cells for step in own})
    names = [kind.name for kind in shop.types]
    if len(shop.types) == len(cells) > 1 and all(own == cells[0] for own in cells):
        names = ["all"]
    rows = [
        [name, *(own.get(s, "-") for s in steps)] for name, own in zip(names, cells, strict=False)
    ]
    return format_table([["type", *(prefix + place_name(shop, step) for step in steps)], *rows])


def _hours(shop: Shop) -> Iterator[str]:
    from ..shop.basics.quantities import HOUR, format_duration

    if not shop.has_calendar:
        return
    zone = f"on the clock of {shop.timezone}" if shop.timezone else "on the clock of the start"
    yield f"Shifts, {zone}. A plan needs a start."
    alike: dict[str, list[str]] = {}
    for name, week in zip(shop.machines, shop.weeks, strict=True):
        text = "always open"
        if week is not None:
            own = [shift.written() for shift in shop.shifts if name in (shift.machines or [name])]
            lengths = [close - begin for begin, close in week]
            text = (
                f"{'; '.join(' '.join((days, ', '.join(hours))) for days, hours in own)} "
                f"({round(sum(lengths) / HOUR, 2):g} h a week, and at most "
                f"{format_duration(max(lengths))} without a break)"
            )
        alike.setdefault(text + ", unattended" * (name in shop.unattended), []).append(name)
    yield from (f"  {', '.join(names)}: {text}" for text, names in alike.items())
    for closed in shop.closed:
        yield f"  closed {closed.written()}: {', '.join(closed.machines or ['all machines'])}"


def _options(shop: Shop) -> Iterator[str]:
    from ..shop.analysis.capacity import MAX_LOOP, keeps_triangle, loop_capacity, max_release
    from ..shop.jobs.features import features_of

    capacity, most = loop_capacity(shop), max_release(shop)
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
    yield {
        True: "Setups keep the triangle inequality.",
        False: "Setups break the triangle inequality, so repair can fail even under a safe policy.",
        None: "There are too many types to test the setups for the triangle inequality.",
    }[keeps_triangle(shop)]


def _maintenance(shop: Shop) -> Iterator[str]:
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
        if excess := unsafe.get(action):
            others = f" ({len(excess.types) - 1} more types too)" * (len(excess.types) > 1)
            verdict = f"unsafe by {_time(excess.by)} for type {excess.types[0].name}{others}"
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
    if (given := shop.maintenance.uncertainty) is None:
        return
    yield (
        f"The wear is uncertain. Its rate spreads by {given.between_lives * 100:g}% between lives, "
        f"and the wear at the threshold by {given.within_life * 100:g}% within one."
    )
    sensor = "There is no sensor."
    if given.sensor is not None:
        sensor = f"A reading errs by {given.sensor * 100:g}% of the threshold."
    yield f"{sensor} A spoiled job costs its remake and {_time(given.scrap)}."


def _services(shop: Shop) -> Iterator[str]:
    from ..evaluation.tables import format_table
    from ..shop.basics.quantities import format_seconds

    rows = [["service", "machine", "takes", "every", "jobs of one type in between"]]
    for service, loads in zip(shop.services, shop.service_loads.sum(axis=2).tolist(), strict=True):
        jobs = sorted({-(-service.every // load) for load in loads if load})
        between = " to ".join(f"{count:,}" for count in dict.fromkeys(jobs[:1] + jobs[-1:]))
        if service.counts == "time":
            every = f"{_time(service.every)} of processing"
        else:
            every = f"{format_seconds(service.every)} {'of wear' if service.wear else 'operations'}"
        takes = _time(service.duration)
        rows.append([service.name, service.machine, takes, every, between or "never due"])
    if shop.services:
        yield format_table(rows)


def _dispatching(shop: Shop) -> Iterator[str]:
    from ..shop.analysis.safety import lone_state, stuck_types

    if not (stuck := stuck_types(shop)):
        yield "The shop is free of dead ends under dispatching: every type can run alone."
        return
    yield "The shop can dead-end, so dispatching refuses it. These types cannot run alone:"
    what = _measure(shop)
    for kind in stuck[:_MAX_TYPES]:
        index = shop.type_index[kind.name]
        state, slack = _level(shop, lone_state(shop, index)), _time(shop.loop_slack(index))
        yield (
            f"  {kind.name}: its second pass meets a {what} of {state}, and no action that is "
            f"heavy enough fits its loop slack of {slack}"
        )
    if len(stuck) > _MAX_TYPES:
        yield f"  ... and {len(stuck) - _MAX_TYPES:,} more types"
    yield "The policies search and exact may still find a plan in which jobs share the loop."


def _limits(shop: Shop) -> Iterator[str]:
    from ..shop.basics.quantities import format_duration
    from ..shop.jobs.problem import MAX_JOB_TIME, most_jobs

    yield (
        f"One job takes at most {format_duration(shop.longest_job)} with its travel, setups and "
        f"maintenance (the limit is {format_duration(MAX_JOB_TIME)}), and a list may hold "
        f"{most_jobs(shop):,} jobs."
    )
