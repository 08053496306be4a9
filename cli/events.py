"""The flags of ``loopshop schedule`` that say what has happened in a shop that is running."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..shop.basics.errors import InputError
from . import export

if TYPE_CHECKING:
    from ..shop import Plan, Problem, Shop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    group = parser.add_argument_group("a shop that is running")
    group.add_argument(
        "--after", metavar="PLAN", help="continue this plan; JOBS, if given, are new ones"
    )
    group.add_argument(
        "--now",
        metavar="T",
        help="keep what PLAN starts before T, and plan the rest again: seconds, a time with a "
        "unit, or a clock time (default: when --down begins, or else the plan's end)",
    )
    group.add_argument(
        "--down",
        nargs=3,
        action="append",
        metavar=("MACHINE", "FROM", "TO"),
        help="a machine, or all, stands then, in the past or the future; may be repeated",
    )
    group.add_argument(
        "--rush", action="store_true", help="put JOBS ahead of all that have not started"
    )
    group.add_argument(
        "--cancel",
        action="append",
        metavar="ORDER",
        help="take out an order's jobs that have not started; may be repeated",
    )
    group.add_argument(
        "--skip-known",
        action="store_true",
        help="JOBS is a whole export: update the orders that PLAN holds, and add only the others",
    )
    group.add_argument(
        "--wear",
        action="append",
        metavar="[SERVICE=]W",
        help="the wear, or a service's count, at the start or with --after now; may be repeated",
    )


def check_flags(args: argparse.Namespace) -> None:
    """Raise an InputError for a flag that lacks another."""
    if args.after is None:
        if args.jobs is None:
            raise InputError("give a job list, or with --after a plan to continue")
        if args.now is not None:
            raise InputError("--now is the time at which to replan, so it needs --after")
        for flag in _given(args, "rush", "cancel", "skip_known"):
            raise InputError(f"{flag} changes a plan, so it needs --after")
    if args.jobs is None:
        for flag in _given(args, "rush", "skip_known", "columns", "sheet", "maintenance_policy"):
            raise InputError(f"{flag} is for a list of new jobs, and none is given")


def read(args: argparse.Namespace, old: Plan | None, problem: Problem) -> dict[str, Any]:
    """Return the arguments of `solve` that the flags give, on the clock of `problem`."""
    from ..shop.basics.clock import clock_time
    from ..shop.formats.text import located
    from ..shop.jobs.events import Down, check_down, undated

    start = problem.start
    now = None if args.now is None else export.moment(args.now, "--now", start)
    if old and start and now is not None and now < old.now:
        given, made = (clock_time(start, time) for time in (now, old.now))
        raise InputError(
            f"--now is {given}, but {args.after} was made at {made}; on a later day, give the date"
        )
    down, said_at = list[Down](), now if now is not None else old.now if old else 0
    for machine, *texts in args.down or ():
        times = [
            text if start and undated(text) else export.moment(text, "--down", start, 0, is_end)
            for text, is_end in zip(texts, (False, True), strict=True)
        ]
        with located(f"--down {machine} {' '.join(texts)}"):
            down += check_down(problem.shop, [(machine, *times)], start, said_at)
    with located("--wear"):
        wear = _readings(problem.shop, args.wear or [])
    found = {"now": now, "down": down, "wear": wear, "cancel": args.cancel or ()}
    return found | {"rush": args.rush, "skip_known": args.skip_known}


def _given(args: argparse.Namespace, *names: str) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name)]


def _readings(shop: Shop, given: list[str]) -> int | dict[str | None, int] | None:
    from ..shop.basics.errors import suggest
    from ..shop.basics.quantities import amount, seconds

    services, readings = {service.name: service for service in shop.services}, {}
    for text in given:
        name, has_name, value = (part.strip() for part in text.rpartition("="))
        if has_name and name not in services:
            hint = suggest(name, services) if services else f"shop {shop.name!r} has none"
            raise InputError(f"unknown service {name!r}; {hint}")
        if (key := name if has_name else None) in readings:
            raise InputError(f"{name or 'the wear'} is given twice")
        is_time = has_name and services[name].counts == "time"
        readings[key] = seconds(value) if is_time else amount(value)
    return readings[None] if list(readings) == [None] else readings or None
