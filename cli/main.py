"""Parse the command line, run one subcommand, and turn errors into messages.

A subcommand is a module of this package with ``EXAMPLE``, ``add_arguments(parser)`` and
``run(args)``. Only the chosen one is imported, and it imports its libraries inside ``run``, so
that help is instant.
"""

import argparse
import atexit
import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from loopshop.version import __version__

from ..shop.basics.errors import LoopshopError
from .console import tolerant_streams
from .flag_checks import flag_warnings, refuse_empty_values
from .watchdog import end_soon_after_signals

COMMANDS = {
    "demo": "train an agent on the printer and compare it with the paper's schedulers",
    "schedule": "plan a job list",
    "check": "check a saved plan against its shop",
    "show": "print, export or draw a saved plan",
    "inspect": "describe a shop, and say whether its maintenance policy is safe",
    "bound": "compute a lower bound on the makespan with CP-SAT",
    "fit": "estimate a shop's threshold and uncertainty from a log of wear readings",
    "train": "train an agent",
    "evaluate": "compare policies, and write a table and a report",
    "sweep": "train over several seeds, or tune the settings",
    "reproduce": "redo the paper's experiments",
    "compile": "compile the engine now, so that no later command has to",
}
_INTERRUPTED = 130  # the status that shells give to a command that Ctrl-C ended
_READER_LEFT = 141  # and to one that wrote to a closed pipe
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
            sub.set_defaults(run=module.run, own_parser=sub)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    That is 1 after an error, 130 after Ctrl-C, and 141 if the reader of its output has left.

    Raises:
        SystemExit: It printed the help or the version, or the words were wrong (status 2).
    """
    if argv is None:  # The process is ours alone, so its settings may be changed.
        _collect_seldom()
        end_soon_after_signals()
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    with tolerant_streams() as output:
        try:
            status = _run(words)
        except SystemExit as stop:
            output.flush()
            if output.error is None or stop.code:
                raise
            status = 0  # The help or the version could not be printed, which is reported below.
        output.flush()
        if isinstance(output.error, BrokenPipeError):
            return status or _READER_LEFT
        if output.error is not None:
            return _fail(f"cannot write to standard output: {output.error.strerror}")
        return status


def _collect_seldom() -> None:
    """Make the garbage collector run seldom, and not at exit.

    The libraries create many objects as they load, and searching those for garbage only costs time.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _run(words: list[str]) -> int:
    """Run the subcommand, print its error if it has one, and return the exit status."""
    try:
        command = next((word for word in words if word in COMMANDS), None)
        args = build_parser(command).parse_args(words)
        refuse_empty_values(args.own_parser, args)
        with _showing_warnings():
            for warning in flag_warnings(args.own_parser, words):
                print(f"loopshop: warning: {warning}", file=sys.stderr)
            return args.run(args) or 0
    except KeyboardInterrupt as interrupt:
        # A subcommand may add advice, such as how to resume.
        print("; ".join(["loopshop: interrupted", *map(str, interrupt.args)]), file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        return _READER_LEFT
    except MemoryError:
        return _fail("out of memory")
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except LoopshopError as error:
        return _fail(str(error))


def _fail(cause: str) -> int:
    print(f"loopshop: error: {cause}", file=sys.stderr)
    return 1


@contextmanager
def _showing_warnings() -> Iterator[None]:
    """Show the package's warnings as the command's own, unless a caller handles them."""
    import logging

    log = logging.getLogger("loopshop")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("loopshop: warning: %(message)s"))
    if not log.handlers:
        log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
