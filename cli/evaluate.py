"""``loopshop evaluate``: compare policies on job lists or a suite, and write a report."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from . import arguments
from .bound import BOUND_MODES

if TYPE_CHECKING:
    from ..shop import Problem

EXAMPLE = """\
loopshop evaluate --suite paper --policy mibhcs --policy agent --out results
loopshop evaluate a.csv b.csv --policy mibhcs --policy runs/first --bound --out results
loopshop evaluate week.csv --shop line.toml --start "2027-03-01 08:00" --out results
loopshop evaluate --suite uncertain --out results
loopshop evaluate --suite plants --policy mibhcs --policy generalist --out results
loopshop evaluate --suite paper --policy mibhcs --policy my_rankings:eager --out results"""
_FAILURES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("jobs", nargs="*", metavar="JOBS", help="job lists, or XML instances")
    parser.add_argument(
        "--suite",
        metavar="NAME",
        help="paper, varied, long, validation, plants, factories or uncertain",
    )
    parser.add_argument(
        "--policy",
        action="append",
        metavar="P",
        help=f"{arguments.POLICIES}; repeat it (default: mibhcs, agent and search, with earliest "
        "for mibhcs where that refuses a shop; under hidden wear, foreman and the baselines)",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    arguments.add_shop(parser)
    arguments.add_columns(parser)
    arguments.add_start(parser)
    arguments.add_maintenance(parser)
    arguments.add_width(parser)
    arguments.add_seed(parser)
    arguments.add_guide(parser)
    arguments.add_preview(parser)
    parser.add_argument("--save-plans", action="store_true", help="write each plan as JSON")
    parser.add_argument("--bound", action="store_true", help="add the gap to CP-SAT's bound")
    parser.add_argument(
        "--bound-maintenance",
        choices=BOUND_MODES,
        help="predictive makes the bound include maintenance (default: none)",
    )
    arguments.add_time_limit(parser)
    parser.add_argument("--by", choices=("arrivals", "jobs"), help="print a table for each group")
    parser.add_argument(
        "--gantt", metavar="INSTANCE", help="have the report open its Gantt charts on this instance"
    )
    arguments.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    """Evaluate, print the table, and fail if a plan is missing that should not be."""
    _check_flags(args)
    problems = _problems(args)

    from ..evaluation.evaluate import evaluate
    from ..evaluation.fitness import default_policies
    from ..evaluation.output import BOARD, LATENESS, REPORT, RESULTS, check_apart
    from ..evaluation.summary import format_summary
    from ..planning.exact.solver import DEFAULT_TIME_LIMIT
    from ..planning.names import SETTINGS

    check_apart(args.out, args.jobs)
    policies = args.policy or default_policies(problems.values())
    bound_seconds = DEFAULT_TIME_LIMIT if args.time_limit is None else args.time_limit
    # `evaluate` warns of a time limit that no policy takes, so one for the bound is kept from it.
    is_for_bound_alone = args.bound and set(policies).isdisjoint(SETTINGS["time_limit"])
    evaluation = evaluate(
        problems,
        policies,
        args.out,
        maintenance=args.maintenance,
        seed=args.seed,
        width=args.width,
        time_limit=None if is_for_bound_alone else args.time_limit,
        guide=args.guide,
        preview=args.preview,
        bound_seconds=bound_seconds if args.bound else None,
        bound_maintenance=args.bound_maintenance or "none",
        save_plans=args.save_plans,
        gantt=args.gantt,
        workers=args.workers,
        scheduler=args.scheduler,
    )
    print(format_summary(evaluation, args.by), end="\n\n")
    print(f"results      {Path(args.out, RESULTS)}")
    if evaluation.has_due_dates:
        print(f"orders       {Path(args.out, LATENESS)}")
    print(f"report       {Path(args.out, REPORT)}")
    print(f"charts       tensorboard --logdir {Path(args.out, BOARD)}")
    failures = list(evaluation.errors)
    # On drawn shops dead ends are a finding. Elsewhere they are plans that someone wanted.
    has_drawn_shops = bool(args.suite) and len({each.shop for each in problems.values()}) > 1
    if not has_drawn_shops:
        failures += evaluation.dead_ends
    _print_failures(failures)
    return 1 if failures else 0


def _check_flags(args: argparse.Namespace) -> None:
    from ..shop import InputError

    if bool(args.jobs) == bool(args.suite):
        raise InputError("give job lists or --suite, but not both")
    for_files = arguments.given_flags(args, "maintenance_policy", "sheet", "columns")
    if args.suite and for_files:
        raise InputError(f"{for_files[0]} is for files, not for a suite")
    if args.bound_maintenance and not args.bound:
        raise InputError("--bound-maintenance is for the bound, so it needs --bound")


def _problems(args: argparse.Namespace) -> "dict[str, Problem]":
    """Return the problems of the suite or of the job lists, by name."""
    from ..evaluation.names import path_names

    if args.suite:
        from ..generators.suites import load_suite

        suite = load_suite(args.suite, args.shop)
        if args.start:
            return {name: problem.replace(start=args.start) for name, problem in suite.items()}
        return suite
    loaded = (arguments.load_jobs(args, path) for path in args.jobs)
    return dict(zip(path_names(args.jobs), loaded, strict=True))


def _print_failures(failures: Sequence[tuple[str, str, str]]) -> None:
    """Print the first few failures, each of which is an instance, a policy and a cause."""
    for instance, policy, error in failures[:_FAILURES_SHOWN]:
        print(f"loopshop: error: {policy} has no plan for {instance}: {error}", file=sys.stderr)
    more = len(failures) - _FAILURES_SHOWN
    if more > 0:
        print(f"loopshop: error: and {more:,} more, which the results list", file=sys.stderr)
