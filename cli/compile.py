"""``loopshop compile``: fill the cache of compiled code, so that later commands start quickly."""

import argparse
import os
import sys
from pathlib import Path

EXAMPLE = "loopshop compile"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("--quiet", action="store_true", help="name neither the parts nor the cache")


def run(args: argparse.Namespace) -> None:
    """Compile all that the cache lacks, on two cores."""
    import numba

    from ..engine.jit import cache_folder, compiling_ahead
    from ..planning import warm_up
    from ..shop import InputError

    folder = cache_folder()
    chosen = os.environ.get("LOOPSHOP_CACHE_DIR")
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled")
    if chosen and (folder is None or folder.parent != Path(chosen)):
        raise InputError(f"LOOPSHOP_CACHE_DIR: cannot write in {chosen}")
    if folder is None:
        raise InputError("no cache folder can be written; name one in LOOPSHOP_CACHE_DIR")
    # A second process takes the steps from the last one backwards, and the two meet half way.
    with compiling_ahead(warm_up.backwards):
        for name, step in warm_up.steps().items():
            step()
            if not args.quiet:
                print(f"ready: {name}", file=sys.stderr)
    if not args.quiet:
        print(f"compiled code  {folder}")
