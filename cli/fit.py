"""``loopshop fit``: estimate a shop's wear threshold, uncertainty and sensor curve from a log."""

import argparse

from . import arguments

EXAMPLE = "loopshop fit readings.csv --limit 10 --picture fit.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "readings",
        metavar="READINGS",
        help="a CSV file or workbook with the columns life, use and reading, or with a column or "
        "a row for each life",
    )
    parser.add_argument(
        "--limit",
        metavar="X",
        type=float,
        required=True,
        help="the reading from which work is spoiled",
    )
    parser.add_argument("--sheet", metavar="NAME", help="the workbook's sheet with the readings")
    arguments.add_columns(
        parser, "the log's own heads for life, use and reading, as in life=Insert use=Minutes"
    )
    parser.add_argument(
        "--picture", metavar="FILE", help="draw the lives and the fit: .png or .svg"
    )


def run(args: argparse.Namespace) -> None:
    """Print the shop's numbers as TOML."""
    from ..engine.wear.fit import fit_wear

    if args.picture:
        from ..plots.figures import picture_format
        from ..plots.wear_fit import save_fit
        from ..shop.formats.atomic import check_writable

        picture_format(args.picture)
        check_writable(args.picture)
    columns = arguments.given_columns(args)
    fit = fit_wear(args.readings, args.limit, sheet=args.sheet, columns=columns)
    print(fit.toml())
    if args.picture:
        save_fit(fit, args.picture)
