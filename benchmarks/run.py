"""Measure every speed and memory figure. Run nothing else on the machine meanwhile."""

import argparse
import os
import platform
import re
import traceback
from functools import partial
from pathlib import Path
from time import perf_counter

import environments
import learning
import online
import plant
import processes
import release
import snapshots
import solving
import writing
from timing import HEAD, effort

from loopshop.shop.formats.atomic import atomic_path

_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
_PARTS = {
    "environments": environments.figures,
    "snapshots": snapshots.figures,
    "plant": plant.figures,
    "solving": solving.figures,
    "scaling": solving.scaling,
    "online": online.figures,
    "training": learning.figures,
    "writing": writing.figures,
    "commands": processes.figures,
    "compiling": processes.compiling,
}


def main() -> int:
    """Print a table for each part, and return 1 if a part fails or a figure misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", action="append", choices=[*_PARTS, "release"], help="run just this part"
    )
    parser.add_argument(
        "--long", action="store_true", help="more rounds, and lists of 100,000 jobs"
    )
    parser.add_argument(
        "--against", metavar="PYTHON", help="another install's interpreter, for the part 'release'"
    )
    parser.add_argument(
        "--write", action="store_true", help=f"put the tables into docs/{_PAGE.name}"
    )
    args = parser.parse_args()
    effort.is_long = args.long
    parts = dict(_PARTS)
    if args.against:
        parts["release"] = partial(release.figures, args.against)
    elif "release" in (args.only or ()):
        parser.error("the part 'release' needs --against")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    start = perf_counter()
    for part in args.only or parts:
        print(f"\n{part}, from {perf_counter() - start:.0f} s\n\n{HEAD}", flush=True)
        rows = [HEAD]
        try:
            for figure in parts[part]():
                print(figure, flush=True)
                rows.append(str(figure))
                if not figure.is_met:
                    missed += 1
        except Exception:  # The other parts' figures are still wanted.
            traceback.print_exc()
            missed += 1
        else:
            if args.write:
                _replace_table(part, "\n".join(rows))
    print(f"\n{missed} missed or failed, in {perf_counter() - start:.0f} s")
    return 1 if missed else 0


def _replace_table(part: str, table: str) -> None:
    """Put `table` in place of the one that follows the part's mark in the page."""
    mark = f"<!-- measured: {part} -->\n"
    before, after = _PAGE.read_text(encoding="utf-8").split(mark)
    after = re.sub(r"\A(\|.*\n)*", "", after)
    with atomic_path(_PAGE) as scratch:
        scratch.write_text(f"{before}{mark}{table}\n{after}", encoding="utf-8")


if __name__ == "__main__":
    raise SystemExit(main())
