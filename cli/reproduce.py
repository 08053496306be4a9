"""``loopshop reproduce``: redo the paper's experiments, and compare the figures."""

import argparse
from pathlib import Path

from . import arguments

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
    from ..evaluation.reproduce import PICTURES, reproduce
    from ..evaluation.tables import format_table

    table = reproduce(args.out, args.shop, args.workers, args.scheduler)
    print(format_table(table), end="\n\n")
    for name in (*PICTURES, "comparison.csv", "results.csv", "report.html"):
        print(Path(args.out, name))
