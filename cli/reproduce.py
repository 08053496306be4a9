"""``loopshop reproduce``."""

import argparse
from pathlib import Path

from loopshop.cli import arguments

EXAMPLE = "loopshop reproduce --out paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--shop", default="printer", metavar="S", help="the paper's printer, or another shop"
    )
    arguments.add_workers(parser)


def run(args: argparse.Namespace) -> None:
    """Print our figures beside the paper's."""
    from loopshop.shop import load_shop
    from loopshop.training.reproduce import PICTURES, reproduce
    from loopshop.training.tables import format_table

    table = reproduce(args.out, load_shop(args.shop), args.workers, args.scheduler)
    print(format_table(table), end="\n\n")
    for name in (*PICTURES, "comparison.csv", "results.csv", "report.html"):
        print(Path(args.out, name))
