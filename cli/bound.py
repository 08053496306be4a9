"""``loopshop bound``: compute a makespan that no plan of a job list can beat."""

import argparse

from ..shop.parts.modes import MODES
from . import arguments

EXAMPLE = """\
loopshop bound jobs.csv --time-limit 30
loopshop bound jobs.csv --maintenance predictive"""
BOUND_MODES = tuple(mode for mode in MODES if mode != "reactive")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("jobs", metavar="JOBS", help="a job list, or an XML instance")
    arguments.add_shop(parser)
    arguments.add_columns(parser)
    arguments.add_start(parser)
    parser.add_argument(
        "--maintenance",
        choices=BOUND_MODES,
        default="none",
        help="predictive makes the bound include actions and services (default: none)",
    )
    parser.add_argument("--wear", metavar="W", help="the machine's wear at the start")
    arguments.add_time_limit(parser)


def run(args: argparse.Namespace) -> None:
    """Print the bound, and whether it is proven."""
    from ..shop.basics.errors import log
    from ..shop.basics.quantities import amount, format_seconds
    from ..shop.formats.text import located

    with located("--wear"):
        wear = 0 if args.wear is None else amount(args.wear)
    problem = arguments.load_jobs(args, args.jobs, wear=wear)
    for flag, value in (("--maintenance-policy", args.maintenance_policy), ("--wear", args.wear)):
        if value and args.maintenance == "none":
            log.warning("%s has no effect without --maintenance predictive", flag)

    from ..planning.bound import bound
    from ..planning.exact.solver import DEFAULT_TIME_LIMIT, why_unproven

    time_limit = DEFAULT_TIME_LIMIT if args.time_limit is None else args.time_limit
    result = bound(problem, time_limit, maintenance=args.maintenance)
    mode = "without maintenance" if args.maintenance == "none" else "with maintenance"
    print(f"lower bound  {format_seconds(result.value)} s")
    if problem.shop.has_calendar:
        print(f"working time {format_seconds(problem.working_time(result.value))} s")
    if result.proven:
        print(f"proven       yes: it is the optimum {mode}")
        return
    cause = why_unproven(result.solved)
    print(f"proven       no: {cause}. No plan is shorter, but the optimum may be longer")
    if result.best is None:
        print(f"best found   no plan {mode}")
    else:
        print(f"best found   {format_seconds(result.best)} s, {mode}")
