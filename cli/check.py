"""``loopshop check``: read a saved plan, and test it against every rule of its shop."""

import argparse

EXAMPLE = "loopshop check plan.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("plan", metavar="PLAN", help="a plan in JSON, which holds its shop")


def run(args: argparse.Namespace) -> None:
    """Print the plan's figures. A broken rule is an error."""
    from ..shop import load_plan

    plan = load_plan(args.plan)
    print(f"{args.plan}: valid")
    print(plan.summary())
