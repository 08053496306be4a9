"""The flags of ``loopshop schedule`` that say what has happened in a shop that is running."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..shop.basics.errors import InputError
from .arguments import given_flags

if TYPE_CHECKING:
    from datetime import datetime

    from ..shop import Down, Plan, Problem, Shop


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
        "unit, or a clock time (default: the last reading of --sensor, or when --down begins, "
        "or else the plan's end)",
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
    group.add_argument(
        "--sensor",
        metavar="FILE",
        help="where wear is uncertain: readings of the current life (.csv or .xlsx), with the "
        "columns time and reading; they move its action",
    )


def check_flags(args: argparse.Namespace) -> None:
    """Raise an InputError for a flag that lacks another."""
    if args.after is None:
        if args.jobs is None:
            raise InputError("give a job list, or with --after a plan to continue")
        if args.now is not None:
            raise InputError("--now is the time at which to replan, so it needs --after")
        changes = given_flags(args, "rush", "cancel", "skip_known", "sensor")
        if changes:
            raise InputError(f"{changes[0]} changes a plan, so it needs --after")
    for_jobs = given_flags(args, "rush", "skip_known", "columns", "sheet", "maintenance_policy")
    if args.jobs is None and for_jobs:
        raise InputError(f"{for_jobs[0]} is for a list of new jobs, and none is given")


def read(args: argparse.Namespace, old: Plan | None, problem: Problem) -> dict[str, Any]:
    """Return the arguments of `solve` that the flags give, on the clock of `problem`.

    `old` is the plan of --after, if there is one.
    """
    from ..shop.formats.text import located

    now = _now(args, old, problem.start)
    if now is not None:
        reported_at = now
    elif old is not None:
        reported_at = old.now
    else:
        reported_at = 0
    down: list[Down] = []
    for machine, begin, end in args.down or ():
        down += _down(problem, machine, begin, end, reported_at)
    with located("--wear"):
        wear = _readings(problem.shop, args.wear or [])
    return {
        "now": now,
        "down": down,
        "wear": wear,
        "cancel": args.cancel or (),
        "rush": args.rush,
        "skip_known": args.skip_known,
        "sensor": args.sensor,
    }


def _now(args: argparse.Namespace, old: Plan | None, start: datetime | None) -> int | None:
    """Return --now as a time since `start`, or None if it is not given."""
    from ..shop.basics.clock import clock_time, since_start
    from ..shop.formats.text import located

    if args.now is None:
        return None
    with located("--now"):
        now = since_start(args.now, start)
    if old and start and now < old.now:
        raise InputError(
            f"--now is {clock_time(start, now)}, but {args.after} was made at "
            f"{clock_time(start, old.now)}; on a later day, give the date"
        )
    return now


def _down(problem: Problem, machine: str, begin: str, end: str, reported_at: int) -> list[Down]:
    """Return what one --down says: a stop of one machine, or a stop for each of them."""
    from ..shop.basics.clock import since_start
    from ..shop.formats.text import located
    from ..shop.jobs.events import check_down, undated

    start = problem.start

    def read_time(text: str, *, is_end: bool) -> int | str:
        if start and undated(text):
            return text  # `check_down` finds the day of a time such as 10:20 from `reported_at`.
        with located("--down"):
            return since_start(text, start, day_end=is_end)

    stop = (machine, read_time(begin, is_end=False), read_time(end, is_end=True))
    with located(f"--down {machine} {begin} {end}"):
        return list(check_down(problem.shop, [stop], start, reported_at))


def _readings(shop: Shop, given: list[str]) -> int | dict[str | None, int] | None:
    """Return the values of --wear as `solve` takes them.

    That is None if there are none, a number for the machine's wear alone, and otherwise a value
    for each service's name, in which the key None stands for the machine's wear.
    """
    from ..shop.basics.errors import suggest
    from ..shop.basics.quantities import amount, seconds

    services = {service.name: service for service in shop.services}
    readings: dict[str | None, int] = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if equals and name not in services:
            hint = suggest(name, services) if services else f"shop {shop.name!r} has none"
            raise InputError(f"unknown service {name!r}; {hint}")
        key = name if equals else None
        if key in readings:
            raise InputError(f"{name or 'the wear'} is given twice")
        counts_time = equals and services[name].counts == "time"
        readings[key] = seconds(value) if counts_time else amount(value)
    if list(readings) == [None]:
        return readings[None]
    return readings or None
