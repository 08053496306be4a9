"""Parse the command line, run one subcommand, and turn errors into messages.

A subcommand is a module of this package with ``EXAMPLE``, ``add_arguments(parser)`` and
``run(args)``. Only the chosen one is imported, and it imports its libraries inside ``run``, so
that help is instant.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from loopshop import __version__

COMMANDS = {
    "demo": "train an agent on the printer and compare it with the paper's schedulers",
    "schedule": "plan a job list",
    "check": "check a saved plan against its shop",
    "inspect": "describe a shop, and say whether its maintenance policy is safe",
    "bound": "compute a lower bound on the makespan with CP-SAT",
    "train": "train an agent",
    "evaluate": "compare policies, and write a table and a report",
    "sweep": "train over several seeds, or tune the settings",
    "reproduce": "redo the paper's experiments",
}
_MODULES = {"inspect": "inspect_shop"}  # The plain name would shadow the standard library's.
EXAMPLE = "loopshop schedule jobs.csv --out plan.json --gantt plan.png"


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Return the parser, with the arguments of `command` alone filled in."""
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="loopshop",
        description="Schedule re-entrant flow shops with predictive maintenance.",
        epilog=f"example:\n  {EXAMPLE}",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"loopshop {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        sub = subparsers.add_parser(
            name, help=summary, description=sentence, formatter_class=layout
        )
        if name == command:
            module = import_module(f"{__package__}.{_MODULES.get(name, name)}")
            module.add_arguments(sub)
            sub.epilog = "example:\n  " + module.EXAMPLE.replace("\n", "\n  ")
            sub.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    args = build_parser(words[0]).parse_args(words)
    from ..shop.errors import LoopshopError

    _prepare_output()
    try:
        status: int | None = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        print("; ".join(["loopshop: interrupted", *map(str, interrupt.args)]), file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has left. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (LoopshopError, OSError, MemoryError) as error:
        print(f"loopshop: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    return status or 0


def _prepare_output() -> None:
    """Show warnings as our own, and let a terminal that lacks a character show a stand-in."""
    import logging

    log = logging.getLogger("loopshop")
    if not log.handlers:
        log.addHandler(handler := logging.StreamHandler())
        handler.setFormatter(logging.Formatter("loopshop: warning: %(message)s"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
