"""Flags that several subcommands share."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from ..shop.parts.modes import MODES

if TYPE_CHECKING:
    from ..shop import Problem, Shop
    from ..shop.basics.clock import Start

POLICIES = (
    "search, agent, foreman, generalist, earliest, exact, mibhcs (or mals), bhcs, asap, random, "
    "run-to-failure, fixed-interval, condition-based, clairvoyant, a run's folder, module:name of "
    "a ranking, or an SB3 model's zip, which can run code when it is loaded"
)
"""What the help of --policy lists."""
_LIST_COLUMNS = (
    "the list's own heads for type, count, name, release, due and penalty, as in "
    "type=Item count=Qty 'due (dd/mm)=Due date'"
)


def given_flags(args: argparse.Namespace, *names: str) -> list[str]:
    """Return those of the named flags that were given, as they are typed: ``--skip-known``."""
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name)]


def at_least(low: int) -> Callable[[str], int]:
    """Return an argparse type for whole numbers from `low` up."""

    def whole_number(text: str) -> int:
        with suppress(ValueError):
            if int(text) >= low:
                return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {low}")

    return whole_number


def add_shop(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say which shop a job list or XML instance runs on."""
    parser.add_argument(
        "--shop",
        metavar="S",
        help="printer (the default), printer-strict, spray-booth or a TOML file",
    )
    parser.add_argument(
        "--maintenance-policy",
        metavar="FILE",
        help="the XML policy for an XML instance, which has no maintenance without one",
    )
    add_sheet(parser)


def add_sheet(parser: argparse.ArgumentParser) -> None:
    """Add the flag for a workbook's sheet."""
    parser.add_argument(
        "--sheet", metavar="NAME", help="the sheet of a workbook that holds the jobs"
    )


def add_columns(parser: argparse.ArgumentParser, meaning: str = _LIST_COLUMNS) -> None:
    """Add the flag that names a table's own heads. `meaning` is its help."""
    parser.add_argument(
        "--columns",
        nargs="+",
        action="extend",
        type=_column,
        metavar="OURS=THEIRS",
        help=meaning,
    )


def _column(text: str) -> tuple[str, str]:
    """Split ``type=Item`` into our name for a column and the list's own head."""
    ours, equals, theirs = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a pair such as type=Item; put a head with spaces in quotes, and job "
            "lists before this flag"
        )
    return ours, theirs


def given_columns(args: argparse.Namespace) -> dict[str, str]:
    """Return the heads that --columns gives, by our names for them."""
    from ..shop import InputError

    columns: dict[str, str] = {}
    for ours, theirs in args.columns or ():
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"--columns: {ours} is given twice")
    return columns


def add_start(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the start, to a command that writes no plan of its own."""
    parser.add_argument(
        "--start",
        metavar="DATETIME",
        help="when time 0 is, such as '2027-03-01 08:00 Europe/Berlin', for dates and shifts",
    )


def load_jobs(
    args: argparse.Namespace,
    path: str,
    *,
    shop: "Shop | str | None" = None,
    start: "Start | None" = None,
    wear: int = 0,
) -> "Problem":
    """Read a job list as the flags of `add_shop` and `add_columns`, and --start, describe it.

    A `shop` or `start` that is given here is taken in place of its flag.
    """
    from ..shop import load_problem

    return load_problem(
        path,
        shop or args.shop,
        getattr(args, "maintenance_policy", None),  # `train` and `sweep` lack this flag.
        wear=wear,
        sheet=args.sheet,
        start=start or args.start,
        columns=given_columns(args),
    )


def add_maintenance(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the maintenance mode."""
    parser.add_argument(
        "--maintenance",
        choices=MODES,
        help="the mode (default: reactive for bhcs, a run's own, or else predictive)",
    )


def add_width(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the width of the beam search."""
    parser.add_argument(
        "--width", type=at_least(1), metavar="N", help="states that search keeps at each step"
    )


def add_guide(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the agent that guides the beam search."""
    parser.add_argument("--guide", metavar="RUN", help="a trained agent's folder, to guide search")


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the seed."""
    parser.add_argument(
        "--seed", type=at_least(0), default=0, metavar="N", help="for random, and hidden wear"
    )


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the time of search and of CP-SAT."""
    parser.add_argument(
        "--time-limit",
        type=_duration,
        metavar="T",
        help="for one instance: seconds, or a time with a unit. Search widens to use it (default: "
        "no more than it needs); exact and the bound stop at it (default: 60)",
    )


def _duration(text: str) -> float:
    """Return the seconds in a plain number, or in a time with a unit such as ``2min``."""
    from ..shop.basics.errors import InputError
    from ..shop.basics.quantities import SECOND, seconds

    try:
        return float(text)
    except ValueError:
        try:
            return seconds(text) / SECOND
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None


def add_preview(parser: "argparse._ActionsContainer") -> None:
    """Add the flag for how far a policy sees."""
    parser.add_argument(
        "--preview",
        type=at_least(1),
        metavar="N",
        help="show a policy only the next N jobs beyond those that it has committed",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say where the work is done."""
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=at_least(1), metavar="N", help="local processes (default: all cores)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
