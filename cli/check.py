"""``loopshop check``."""

import argparse

EXAMPLE = "loopshop check plan.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("plan", metavar="PLAN", help="a plan in JSON, which holds its shop")


def run(args: argparse.Namespace) -> None:
    """Print the plan's figures. A broken rule is an error."""
    from ..shop import load_plan
    from .output import plan_figures

    plan = load_plan(args.plan)
    print(f"{args.plan}: valid")
    print(plan_figures(plan))
    if plan.mode == "none" and plan.problem.shop.maintenance.actions:
        print("It was made in mode 'none', so it is not held to the shop's maintenance policy.")
    if plan.own_rules:
        print(
            "It was made under its maker's own maintenance rules, so it is not held to the shop's."
        )
