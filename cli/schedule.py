"""``loopshop schedule``."""

import argparse
import os

from . import arguments

EXAMPLE = """\
loopshop schedule jobs.csv --out plan.json --gantt plan.png
loopshop schedule jobs.csv --shop line.toml --policy mibhcs
loopshop schedule instance.xml --maintenance-policy policy.xml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("jobs", metavar="JOBS", help="a job list, or an XML instance")
    arguments.add_shop(parser)
    parser.add_argument(
        "--policy", default="search", metavar="P", help=f"{arguments.POLICIES} (default: search)"
    )
    arguments.add_maintenance(parser)
    arguments.add_width(parser)
    arguments.add_seed(parser)
    parser.add_argument("--out", metavar="FILE", help="write the plan as JSON")
    parser.add_argument("--gantt", metavar="FILE", help="draw the plan as PNG or SVG")
    parser.add_argument(
        "--window",
        nargs=2,
        type=float,
        metavar=("FROM", "TO"),
        help="the seconds to draw (default: the first 300 jobs)",
    )


def run(args: argparse.Namespace) -> None:
    """Plan the jobs, write the files and print the figures."""
    from ..shop import InputError, load_problem, save_plan
    from .output import plan_figures

    _check_targets(args)
    problem = load_problem(args.jobs, args.shop, args.maintenance_policy)
    if args.width is not None and args.policy != "search":
        raise InputError("--width is for --policy search")

    from ..baselines import solve
    from ..baselines.registry import load_policy, user_errors
    from ..evaluation.progress import planning_progress

    policy = load_policy(args.policy, problem.shop, args.seed, args.width)
    with user_errors(args.policy), planning_progress(policy, len(problem)):
        plan = solve(problem, policy, args.maintenance)
    print(plan_figures(plan, args.policy))
    if args.out:
        save_plan(plan, args.out)
        print(f"plan         {args.out}")
    if args.gantt:
        from ..plots.gantt import save_gantt

        save_gantt(plan, args.gantt, args.window)
        print(f"picture      {args.gantt}")


def _check_targets(args: argparse.Namespace) -> None:
    """Refuse before the work what could not be written after it, or would replace an input."""
    from ..shop import InputError

    if args.window and not args.gantt:
        raise InputError("--window is for --gantt")
    if args.gantt:
        from ..plots.figures import picture_format

        picture_format(args.gantt)
    inputs = (args.jobs, args.shop, args.maintenance_policy)
    taken = {os.path.realpath(path) for path in inputs if path and os.path.isfile(path)}
    for path in filter(None, (args.out, args.gantt)):
        if os.path.isdir(path):
            raise InputError(f"{path}: it is a folder; name a file")
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: writing it would replace another file of this command")
        taken.add(os.path.realpath(path))
