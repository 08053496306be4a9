"""``loopshop show``: print, export or draw a saved plan."""

import argparse

from . import export

EXAMPLE = """\
loopshop show plan.json --out plan.xlsx
loopshop show plan.json --gantt plan.html
loopshop show plan.json --gantt shift.png --window 8h 16h"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("plan", metavar="PLAN", help="a plan in JSON, which holds its shop")
    export.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Check the plan, write the files and print the figures."""
    from ..shop import load_plan

    outputs = export.prepare(args, [args.plan])
    plan = load_plan(args.plan)
    outputs.check_problem(plan.problem)
    outputs.check_window(plan)
    outputs.deliver(plan)
