"""What ``schedule`` and ``show`` hand back: the flags, the checks beforehand, and the files."""

from __future__ import annotations

import argparse
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ..shop.atomic import check_writable, is_stream
from ..shop.clock import parse_start, since_start
from ..shop.errors import InputError

if TYPE_CHECKING:
    from ..shop import Plan, Problem

_NOT_JSON = (".xls", ".xlsm", ".ods", ".tsv", ".xml", ".pdf", ".png", ".svg", ".html")
_AGENT_FILES = ("agent.json", "agent.npz")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "--out", metavar="FILE", help="write a table (.csv or .xlsx), or else the plan as JSON"
    )
    parser.add_argument(
        "--gantt",
        metavar="FILE",
        help="draw a picture (.png or .svg), or a page that zooms (.html)",
    )
    parser.add_argument(
        "--window",
        nargs=2,
        metavar=("FROM", "TO"),
        help="the times to draw: seconds, such as 90, with a unit, such as 1.5h, or with --start "
        "on the clock, such as 14:00 (default: the next 300 jobs)",
    )
    parser.add_argument(
        "--start",
        metavar="DATETIME",
        help="when the plan's time 0 is, such as 2026-03-02T08:00, to show clock times",
    )


@dataclass(frozen=True)
class Outputs:
    """What the flags ask for, once it is checked.

    Attributes:
        out, gantt: The files, or None.
        window: In seconds.
        start: The date and time of the plan's time 0.
        replaces_plan: Whether `out` is the plan that is being continued.
    """

    out: str | None = None
    gantt: str | None = None
    window: tuple[float, float] | None = None
    start: datetime | None = None
    replaces_plan: bool = False

    def check_problem(self, problem: Problem) -> None:
        """Raise an InputError if the table could not hold a plan of `problem`."""
        from ..shop.formats.table_file import check_table

        if self.out and _is_table(self.out):
            check_table(self.out, problem)

    def check_window(self, plan: Plan) -> None:
        """Raise an InputError if the window lies outside the plan."""
        if self.window:
            from ..plots.window import clipped

            clipped(plan, self.window)

    def deliver(self, plan: Plan, policy: str | None = None) -> None:
        """Write the files, and only then print: a reader who leaves early must not cost them.

        Raises:
            InputError: A file cannot be written. The message says if the other one was.
        """
        from ..shop.views.summary import plan_summary

        files: list[tuple[str, str, Callable[[Plan, str], None]]] = []
        if self.out:
            files.append(("table" if _is_table(self.out) else "plan", self.out, self._save))
        if self.gantt:
            is_page = self.gantt.lower().endswith(".html")
            files.append(("page" if is_page else "picture", self.gantt, self._draw))
        summary = plan_summary(plan, policy, self.start)
        # A new plan is saved first, so that a failed chart does not lose it. One that replaces the
        # old plan is saved last, so that after any failure the same command can be run again.
        written = ""
        for what, path, write in reversed(files) if self.replaces_plan else files:
            try:
                write(plan, path)
            except InputError as error:
                raise InputError(f"{error}{written}") from error
            written = f"; the {what} {path} was written"
        print(summary)
        for what, path, _ in files:
            print(f"{what:<13}{path}")

    def _save(self, plan: Plan, path: str) -> None:
        from ..shop import save_plan
        from ..shop.formats.table_file import save_table

        if _is_table(path):
            save_table(plan, path, self.start)
        else:
            save_plan(plan, path)

    def _draw(self, plan: Plan, path: str) -> None:
        from ..plots.gantt import save_gantt

        save_gantt(plan, path, self.window, start=self.start)


def prepare(
    args: argparse.Namespace, inputs: Iterable[str | None], continued: str | None = None
) -> Outputs:
    """Read the flags, and refuse before the work what could not be written after it.

    Args:
        args: With the flags of `add_arguments`.
        inputs: What the command reads, which no output may replace. Other words do no harm.
        continued: The plan that is being continued. The new plan alone may replace it.

    Raises:
        InputError: A flag cannot be used, or a file cannot be written or would replace another.
    """
    start = None if args.start is None else parse_start(args.start)
    window = None if args.window is None else _window(args, start)
    targets = [path for path in (args.out, args.gantt) if path is not None]
    for path in targets:
        check_writable(path)
    if args.gantt is not None:
        from ..plots.gantt import chart_format

        chart_format(args.gantt)
    replaces_plan = bool(continued and args.out and _is_same(args.out, continued))
    if replaces_plan and _is_table(args.out):
        raise InputError(f"{args.out}: a table would replace the plan that is being continued")
    taken = _files([*inputs, None if replaces_plan else continued])
    for path in targets:
        if any(_is_same(path, other) for other in taken):
            raise InputError(f"{path}: writing it would replace another file of this command")
        taken.append(path)
    if len(targets) == 2 and (inner := _inside(*targets) or _inside(*reversed(targets))):
        raise InputError(f"{inner}: its folder would be another file of this command")
    if args.out and Path(args.out).suffix.lower() in _NOT_JSON:
        logging.getLogger(__name__).warning(
            f"{args.out} will hold JSON; a table is a .csv or .xlsx, and --gantt draws a chart"
        )
    return Outputs(args.out, args.gantt, window, start, replaces_plan)


def moment(text: str, flag: str, start: datetime | None, after: int = 0) -> int:
    """Return what `since_start` does, or raise an InputError that names the flag."""
    try:
        return since_start(text, start, after)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _window(args: argparse.Namespace, start: datetime | None) -> tuple[float, float]:
    from ..plots.window import read_window

    if args.gantt is None:
        raise InputError("--window is for --gantt")
    try:
        return read_window(args.window, start)
    except InputError as error:
        raise InputError(f"--window: {error}") from None


def _is_table(path: str) -> bool:
    from ..shop.formats.table_file import TABLE_SUFFIXES

    return Path(path).suffix.lower() in TABLE_SUFFIXES


def _files(inputs: Iterable[str | None]) -> list[str]:
    """Return the files among the inputs, and those that a run's folder or a ranking stands for."""
    paths: list[str] = []
    for word in filter(None, inputs):
        paths += [word, *(os.path.join(word, name) for name in _AGENT_FILES)]
        if ":" in word:
            module = word.rpartition(":")[0]
            paths += [module, module.replace(".", os.sep) + ".py"]
    return list(filter(os.path.isfile, paths))


def _is_same(path: str, other: str) -> bool:
    """A disk that ignores case has two names for one file, so the files themselves are asked."""
    if is_stream(path) and not os.path.isfile(path):
        return False
    with suppress(OSError):
        return os.path.samefile(path, other)
    return os.path.realpath(path) == os.path.realpath(other)


def _inside(path: str, other: str) -> str | None:
    return path if Path(os.path.realpath(other)) in Path(os.path.realpath(path)).parents else None
