"""What ``schedule`` and ``show`` hand back: the flags, the checks beforehand, and the files."""

from __future__ import annotations

import argparse
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..shop.basics.clock import format_start, parse_start, same_start
from ..shop.basics.errors import InputError
from ..shop.formats.atomic import check_writable, is_stream
from ..shop.formats.text import located

if TYPE_CHECKING:
    from ..plots.window import Window
    from ..shop import Plan, Problem
    from ..shop.views.lines import SummaryLine

_NOT_JSON = (".xls", ".xlsm", ".ods", ".tsv", ".xml", ".pdf", ".png", ".svg", ".html")
"""Suffixes of --out that suggest another format than the JSON which the file would get."""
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
        help="the times to draw: seconds, such as 90, with a unit, such as 1.5h, or with a start "
        "on the clock, such as 14:00 (default: the next 300 jobs)",
    )
    parser.add_argument(
        "--start",
        metavar="DATETIME",
        help="when the plan's time 0 is, such as '2026-03-02 08:00' or '2026-03-02 08:00 "
        "Europe/Berlin'. The plan keeps it",
    )


class _File(NamedTuple):
    """A file to write. `kind` is the user's word for it: plan, table, picture or page."""

    kind: str
    path: str
    write: Callable[[Plan, str], None]


@dataclass
class Outputs:
    """What the flags ask for, once it is checked.

    Attributes:
        out, gantt: The files, or None.
        window: As it was written, and in seconds once `check_problem` has read it.
        start: What --start gives.
        replaces_plan: Whether `out` is the plan that is being continued.
    """

    out: str | None = None
    gantt: str | None = None
    window: Window | None = None
    start: datetime | None = None
    replaces_plan: bool = False

    def start_after(self, old: Plan | None) -> datetime | None:
        """Return the start of a plan that continues `old`: that one's, or else the one given.

        Raises:
            InputError: They differ.
        """
        own = None if old is None else old.problem.start
        if own is None:
            return self.start
        if self.start and not same_start(self.start, own):
            raise InputError(
                f"--start is {format_start(self.start)}, but the old plan starts at "
                f"{format_start(own)}, and keeps that start. Leave --start out, and say with "
                "--now what time it is"
            )
        if own.tzinfo is None and self.start is not None:
            return self.start  # It is the same time, and may add the zone.
        return own

    def check_problem(self, problem: Problem) -> None:
        """Read the window's times on the clock of `problem`, and check that its table fits.

        Raises:
            InputError: An end of the window is no time, or the table would be too long.
        """
        from ..shop.formats.plans.table_file import check_table
        from ..shop.views.wall import start_of

        if self.window:
            from ..plots.window import read_window

            with located("--window"):
                self.window = read_window(self.window, start_of(problem, self.start))
        if self.out and _is_table(self.out):
            check_table(self.out, problem)

    def check_window(self, plan: Plan) -> None:
        """Raise an InputError if the window lies outside the plan."""
        if self.window:
            from ..plots.window import clipped

            clipped(plan, self.window, self.start or plan.problem.start)

    def deliver(
        self,
        plan: Plan,
        policy: str | None = None,
        old: Plan | None = None,
        more: Sequence[SummaryLine] = (),
    ) -> None:
        """Write the files, and only then print: a reader who leaves early must not cost them.

        Args:
            plan: The plan. It takes the start that was given, unless its shifts rest on another.
            policy: The policy that has just made it, or None for a plan from a file. A new plan
                that cannot be written is saved among the temporary files.
            old: The plan that it continues, to say what has changed.
            more: Further lines of the summary.

        Raises:
            InputError: A file cannot be written. The message says which one was.
        """
        from ..shop.views.changes import plan_changes
        from ..shop.views.lines import as_text
        from ..shop.views.summary import plan_summary
        from ..shop.views.wall import start_of

        if self.start and not plan.problem.shop.has_calendar:
            start = start_of(plan.problem, self.start)
            plan = replace(plan, problem=plan.problem.replace(start=start))
        files = self._files()
        # A new plan is saved first, so that a failed chart does not lose it. One that replaces the
        # old plan is saved last, so that after any failure the same command can be run again.
        in_order = reversed(files) if self.replaces_plan else files
        written: list[_File] = []
        try:
            texts = [
                plan_summary(plan, policy, self.start, reordered="reordered" in dict(more)),
                as_text(more),
            ]
            if old is not None:
                texts.append(plan_changes(old, plan))
            for file in in_order:
                file.write(plan, file.path)
                written.append(file)
        except InputError as error:
            message = str(error)
            for file in written:
                message += f"; the {file.kind} {file.path} was written"
            is_on_disk = policy is None or any(file.kind == "plan" for file in written)
            if not is_on_disk:
                message += _rescue(plan)
            raise InputError(message) from error
        texts.append(as_text((file.kind, file.path) for file in files))
        print("\n".join(text for text in texts if text))

    def _files(self) -> list[_File]:
        files = []
        if self.out:
            kind = "table" if _is_table(self.out) else "plan"
            files.append(_File(kind, self.out, self._save))
        if self.gantt:
            kind = "page" if self.gantt.lower().endswith(".html") else "picture"
            files.append(_File(kind, self.gantt, self._draw))
        return files

    def _save(self, plan: Plan, path: str) -> None:
        from ..shop import save_plan
        from ..shop.formats.plans.table_file import save_table

        if _is_table(path):
            save_table(plan, path, self.start)
        else:
            save_plan(plan, path)

    def _draw(self, plan: Plan, path: str) -> None:
        from ..plots.gantt import save_gantt

        save_gantt(plan, path, self.window, start=self.start)


def _rescue(plan: Plan) -> str:
    """Save a plan among the temporary files, and return the words that say so."""
    from ..shop import save_plan

    with suppress(InputError, OSError):
        path = Path(tempfile.mkdtemp(prefix="loopshop-"), "plan.json")
        save_plan(plan, path)
        return f"; the plan is kept in {path}, for `loopshop show`"
    return ""


def prepare(
    args: argparse.Namespace, inputs: Iterable[str | None], continued: str | None = None
) -> Outputs:
    """Read the flags, and refuse before the work what could not be written after it.

    Args:
        args: With the flags of `add_arguments`.
        inputs: What the command reads, which no output may replace. Those that name no file,
            such as a built-in shop, are passed over.
        continued: The plan that is being continued. The new plan alone may replace it.

    Raises:
        InputError: A flag cannot be used, or a file cannot be written or would replace another.
    """
    start = None if args.start is None else parse_start(args.start)
    if args.window is not None and args.gantt is None:
        raise InputError("--window is for --gantt")
    targets = [path for path in (args.out, args.gantt) if path is not None]
    for path in targets:
        check_writable(path)
    if args.gantt is not None:
        from ..plots.gantt import chart_format

        chart_format(args.gantt)
    replaces_plan = bool(continued and args.out and _is_same(args.out, continued))
    if replaces_plan and _is_table(args.out):
        raise InputError(f"{args.out}: a table would replace the plan that is being continued")
    _check_apart(targets, _input_files(inputs if replaces_plan else [*inputs, continued]))
    if args.out and Path(args.out).suffix.lower() in _NOT_JSON:
        logging.getLogger(__name__).warning(
            f"{args.out} will hold JSON; a table is a .csv or .xlsx, and --gantt draws a chart"
        )
    return Outputs(args.out, args.gantt, args.window, start, replaces_plan)


def _check_apart(targets: list[str], inputs: list[str]) -> None:
    """Raise an InputError if a target would replace an input, or collide with another target."""
    taken = list(inputs)
    for path in targets:
        if any(_is_same(path, other) for other in taken):
            raise InputError(f"{path}: writing it would replace another file of this command")
        taken.append(path)
    for path, other in permutations(targets, 2):
        if Path(os.path.realpath(other)) in Path(os.path.realpath(path)).parents:
            raise InputError(f"{path}: its folder would be another file of this command")


def _is_table(path: str) -> bool:
    from ..shop.formats.plans.table_file import TABLE_SUFFIXES

    return Path(path).suffix.lower() in TABLE_SUFFIXES


def _input_files(inputs: Iterable[str | None]) -> list[str]:
    """Return the files among the inputs, and those that a run's folder or a ranking stands for."""
    paths: list[str] = []
    for word in filter(None, inputs):
        paths += [word, *(os.path.join(word, name) for name in _AGENT_FILES)]
        if ":" in word:  # A ranking is named as file.py:name or package.module:name.
            module = word.rpartition(":")[0]
            paths += [module, module.replace(".", os.sep) + ".py"]
    return list(filter(os.path.isfile, paths))


def _is_same(path: str, other: str) -> bool:
    """Return whether writing to `path` would replace the file `other`. Neither need exist."""
    if is_stream(path) and not os.path.isfile(path):
        return False  # Writing to a terminal or a pipe replaces nothing.
    with suppress(OSError):
        # A disk that ignores case has two names for one file, so the files themselves are asked.
        return os.path.samefile(path, other)
    return os.path.realpath(path) == os.path.realpath(other)
