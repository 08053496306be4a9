"""Flags that several subcommands share."""

import argparse
from collections.abc import Callable


def at_least(low: int) -> Callable[[str], int]:
    """Return an argparse type for whole numbers from `low` up."""

    def whole_number(text: str) -> int:
        try:
            if (value := int(text)) >= low:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {low}")

    return whole_number


def add_shop(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say which shop a job list or XML instance runs on."""
    parser.add_argument(
        "--shop", metavar="S", help="printer (the default), printer-strict or a TOML file"
    )
    parser.add_argument(
        "--maintenance-policy",
        metavar="FILE",
        help="the XML policy for an XML instance, which has no maintenance without one",
    )


def add_maintenance(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the maintenance mode."""
    parser.add_argument(
        "--maintenance",
        choices=("predictive", "reactive", "none"),
        help="the mode (default: reactive for bhcs, predictive for the rest)",
    )


def add_width(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the width of the beam search."""
    parser.add_argument(
        "--width", type=at_least(1), metavar="N", help="states that search keeps at each step"
    )
