"""``loopshop evaluate``."""

import argparse
from pathlib import Path

from . import arguments

EXAMPLE = """\
loopshop evaluate --suite paper --policy mibhcs --policy agent --out results
loopshop evaluate a.csv b.csv --policy mibhcs --policy runs/first --bound --out results
loopshop evaluate --suite paper --policy mibhcs --policy my_rankings:eager --out results"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("jobs", nargs="*", metavar="JOBS", help="job lists, or XML instances")
    parser.add_argument("--suite", metavar="NAME", help="paper, varied, long or validation")
    parser.add_argument(
        "--policy",
        action="append",
        required=True,
        metavar="P",
        help=f"{arguments.POLICIES}; repeat it",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    arguments.add_shop(parser)
    arguments.add_maintenance(parser)
    arguments.add_width(parser)
    arguments.add_seed(parser)
    parser.add_argument("--save-plans", action="store_true", help="write each plan as JSON")
    parser.add_argument("--bound", action="store_true", help="add the gap to CP-SAT's bound")
    arguments.add_time_limit(parser)
    parser.add_argument("--by", choices=("arrivals", "jobs"), help="print a table for each group")
    parser.add_argument(
        "--gantt", metavar="INSTANCE", help="have the report open its Gantt charts on this instance"
    )
    arguments.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    """Evaluate, print the table, and fail if any policy left an instance without a plan."""
    import sys

    from ..evaluation.names import path_names
    from ..shop import InputError, load_problem, load_shop

    if bool(args.jobs) == bool(args.suite):
        raise InputError("give job lists or --suite, but not both")
    if args.suite and args.maintenance_policy:
        raise InputError("--maintenance-policy is for files, not for a suite")
    if args.suite:
        from ..generators.suites import load_suite

        problems = load_suite(args.suite, load_shop(args.shop or "printer"))
    else:
        loaded = (load_problem(path, args.shop, args.maintenance_policy) for path in args.jobs)
        problems = dict(zip(path_names(args.jobs), loaded, strict=True))

    from ..evaluation.evaluate import evaluate
    from ..evaluation.summary import format_summary

    evaluation = evaluate(
        problems,
        args.policy,
        args.out,
        maintenance=args.maintenance,
        seed=args.seed,
        width=args.width,
        bound_seconds=args.time_limit if args.bound else None,
        save_plans=args.save_plans,
        gantt=args.gantt,
        workers=args.workers,
        scheduler=args.scheduler,
    )
    print(format_summary(evaluation, args.by), end="\n\n")
    print(f"results      {Path(args.out, 'results.csv')}")
    print(f"report       {Path(args.out, 'report.html')}")
    print(f"charts       tensorboard --logdir {Path(args.out, 'tensorboard')}")
    for instance, policy, error in evaluation.failures[:5]:
        print(f"loopshop: error: {policy} has no plan for {instance}: {error}", file=sys.stderr)
    return int(bool(evaluation.failures))
