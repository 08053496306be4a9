"""``loopshop inspect``."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..shop import Shop

EXAMPLE = "loopshop inspect printer\nloopshop inspect line.toml"
_MAX_TYPES = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "shop", metavar="SHOP", help="printer, printer-strict, a TOML file or an XML instance"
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
    parts = (_route, _types, _options, _maintenance, _dispatching, _limits)
    print("\n\n".join("\n".join(part(shop)) for part in parts))


def _seconds(times: Iterable[int | None]) -> str:
    from ..shop.units import format_seconds

    return " ".join("inf" if time is None else format_seconds(time) for time in times)


def _route(shop: Shop) -> Iterator[str]:
    from ..shop.capacity import pass_setups

    yield f"Shop {shop.name}: " + " -> ".join(shop.machines[machine] for machine in shop.route)
    yield f"The re-entrant machine is {shop.machines[shop.reentrant]}. Times are seconds."
    for machine, name in enumerate(shop.machines):
        step = shop.route.index(machine)
        table = pass_setups(shop) if machine == shop.reentrant else shop.setup_table(step, step)
        span = sorted({int(table.min()), int(table.max())})
        yield f"Setups on {name}: {_seconds(span).replace(' ', ' to ')}"


def _types(shop: Shop) -> Iterator[str]:
    from ..evaluation.tables import format_table

    wears = shop.maintenance.deterioration == "wear"
    rows = [["type", "processing", "travel", "due", "loop slack", "wear" if wears else "size"]]
    for index, kind in enumerate(shop.types[:_MAX_TYPES]):
        times = kind.processing, kind.travel, kind.due, [shop.loop_slack(index)]
        load = _seconds([kind.wear]) if wears else str(kind.size)
        rows.append([kind.name, *map(_seconds, times), load])
    yield format_table(rows)
    if len(shop.types) > _MAX_TYPES:
        yield f"... and {len(shop.types) - _MAX_TYPES:,} more types"


def _options(shop: Shop) -> Iterator[str]:
    from ..shop.capacity import MAX_LOOP, keeps_triangle, loop_capacity, max_release

    capacity, most = loop_capacity(shop), max_release(shop)
    holds = "any number of" if capacity is None else f"at most {capacity:,}"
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
    from ..shop.safety import unsafe_actions
    from ..shop.unused import most_wear, unreachable_actions

    policy = shop.maintenance
    if not policy.actions:
        yield "There is no maintenance."
        return
    yield (
        f"Maintenance: {policy.deterioration}, max_gap {_seconds([policy.max_gap])}, "
        f"look_ahead {policy.look_ahead:g}"
    )
    unsafe = {excess.action: excess for excess in unsafe_actions(shop)}
    unreachable = unreachable_actions(shop)
    rows = [["action", "takes", "band", "Equation 1"]]
    for index, (action, top) in enumerate(zip(policy.actions, policy.tops, strict=True)):
        verdict = "safe"
        if excess := unsafe.get(action):
            others = f" ({len(excess.types) - 1} more types too)" * (len(excess.types) > 1)
            verdict = f"unsafe by {_seconds([excess.by])} s for type {excess.types[0].name}{others}"
        if action in unreachable:
            verdict = f"never reached (else {verdict})" if excess else "never reached"
        band = _seconds([action.threshold, top]).replace(" ", " to ")
        rows.append([f"{index}: {action.name}", _seconds([action.duration]), band, verdict])
    yield format_table(rows)
    if unreachable:
        yield (
            f"Any action resets the wear, so from a fresh start it never passes "
            f"{_seconds([most_wear(shop)])}. Only a plan that starts worn reaches a later band."
        )
    if unsafe:
        yield (
            "The policy is unsafe: those actions exceed a lone job's slack in the loop. MALS "
            "fails only if a job needs one between its own two passes."
        )
    else:
        yield "The policy is safe: every action fits a lone job's slack in the loop."


def _dispatching(shop: Shop) -> Iterator[str]:
    from ..shop.safety import lone_state, stuck_types

    if not (stuck := stuck_types(shop)):
        yield "The shop is free of dead ends under dispatching: every type can run alone."
        return
    yield "The shop can dead-end, so dispatching refuses it. These types cannot run alone:"
    what = "wear" if shop.maintenance.wears else "lane age"
    for kind in stuck[:_MAX_TYPES]:
        index = shop.type_index[kind.name]
        state, slack = (
            _seconds([time]) for time in (lone_state(shop, index), shop.loop_slack(index))
        )
        yield (
            f"  {kind.name}: its second pass meets a {what} of {state}, and no action that is "
            f"heavy enough fits its loop slack of {slack}"
        )
    if len(stuck) > _MAX_TYPES:
        yield f"  ... and {len(stuck) - _MAX_TYPES:,} more types"
    yield "The policies search and exact may still find a plan in which jobs share the loop."


def _limits(shop: Shop) -> Iterator[str]:
    from ..shop.problem import MAX_JOB_TIME, most_jobs
    from ..shop.units import SECOND

    yield (
        f"One job takes at most {-(-shop.longest_job // SECOND):,} s with its travel, setups and "
        f"maintenance (the limit is {MAX_JOB_TIME // SECOND:,} s), and a list may hold "
        f"{most_jobs(shop):,} jobs."
    )
