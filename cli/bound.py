"""``loopshop bound``."""

import argparse

from . import arguments

EXAMPLE = "loopshop bound jobs.csv --time-limit 30"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("jobs", metavar="JOBS", help="a job list, or an XML instance")
    arguments.add_shop(parser)
    arguments.add_time_limit(parser)


def run(args: argparse.Namespace) -> None:
    """Print the bound, and whether it is proven."""
    from ..shop import load_problem
    from ..shop.units import format_seconds

    problem = load_problem(args.jobs, args.shop, args.maintenance_policy)

    from ..baselines.bound import bound

    result = bound(problem, args.time_limit)
    print(f"lower bound  {format_seconds(result.value)} s")
    if result.proven:
        print("proven       yes: it is the optimum without maintenance")
        return
    cause = "the time ran out" if result.solved else "the list is too large for CP-SAT"
    print(f"proven       no: {cause}. No plan is shorter, but the optimum may be longer")
    print(f"best found   {format_seconds(result.best)} s, without maintenance")
