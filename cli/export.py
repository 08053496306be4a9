"""What ``schedule`` and ``show`` hand back: the flags, the checks beforehand, and the files."""

from __future__ import annotations

import argparse
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from ..shop.atomic import check_writable, is_stream
from ..shop.clock import parse_start
from ..shop.errors import InputError
from ..shop.units import SECOND, seconds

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
        from ..shop.summary import plan_summary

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
    """Return the microseconds from time 0 to a time such as "90", "30 min" or "2026-03-02 14:00".

    A time of day alone, such as "14:00", is the first such from `after` microseconds on.

    Raises:
        InputError: It is no time, or a clock time without a `start` or before it.
    """
    try:
        if ":" not in text and sum(map(text.count, "-/")) < 2:
            return seconds(text)
        if start is None:
            raise InputError(f"{text!r} is a clock time, which needs --start; or write '1h 30min'")
        passed = _since(start, _on_the_clock(text, start + timedelta(microseconds=after)))
        if passed < 0:
            raise InputError(f"{text} is before the start, {start}")
    except (InputError, OverflowError) as error:
        raise InputError(f"{flag}: {error}") from None
    return passed


def _on_the_clock(text: str, earliest: datetime) -> datetime:
    with suppress(ValueError):
        hour, rest = text.strip().split(":", 1)
        of_day = time.fromisoformat(f"{hour:0>2}:{rest}")
        found = datetime.combine(earliest, of_day, of_day.tzinfo or earliest.tzinfo)
        return found + timedelta(days=-(_since(earliest, found) // (86_400 * SECOND)))
    try:
        return parse_start(text)
    except InputError:
        raise InputError(f"{text!r} is not a time such as 14:00 or 2026-03-02T14:00") from None


def _since(start: datetime, then: datetime) -> int:
    """Return the microseconds between them. A time without an offset is on the start's clock."""
    if then.tzinfo and not start.tzinfo:
        raise InputError(f"{then} has an offset from UTC, but the start has none")
    zone = start.tzinfo or UTC
    passed = then.replace(tzinfo=then.tzinfo or zone) - start.replace(tzinfo=zone)
    return passed // timedelta(microseconds=1)


def _window(args: argparse.Namespace, start: datetime | None) -> tuple[float, float]:
    from ..plots.window import read_window

    if args.gantt is None:
        raise InputError("--window is for --gantt")
    ends: list[float] = []
    for text in args.window:
        try:
            ends.append(float(text))  # It may be negative, or "inf".
        except ValueError:
            after = int(ends[0] * SECOND) + 1 if ends and 0 <= ends[0] < 1e12 else 0
            ends.append(moment(text, "--window", start, after) / SECOND)
    return read_window((ends[0], ends[1]))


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
