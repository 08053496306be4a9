"""An evaluation's folder: what goes where, and the check that it can."""

import os
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path

from ..shop import InputError, Plan, Problem, save_plan
from ..shop.formats.atomic import check_writable, write_text
from ..shop.formats.text import FilePath
from .board import log_evaluation
from .names import file_names
from .report import pictured_instances, write_report
from .results import Evaluation

RESULTS = "results.csv"
LATENESS = "lateness.csv"
UNFINISHED = "unfinished.csv"  # the results of an evaluation that was interrupted
REPORT = "report.html"
BOARD = "tensorboard"
PLANS = "plans"


def check_folder(out: FilePath, files: Iterable[FilePath]) -> Path:
    """Return `out` if these files can be written in it, or raise an InputError."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"expected the path of a folder to write in, not {out!r}")
    if os.path.lexists(out) and not os.path.isdir(out):
        raise InputError(f"{out}: it is a file; name a folder")
    for file in files:
        check_writable(Path(out, file))
    return Path(out)


def check_apart(out: FilePath, inputs: Iterable[FilePath]) -> None:
    """Raise an InputError if an evaluation into `out` would replace one of these job lists."""
    for given, name in product(inputs, (RESULTS, UNFINISHED, LATENESS)):
        written = Path(out, name)
        if os.path.exists(written) and written.samefile(given):
            raise InputError(f"{given}: the results would replace it; name another folder")


class Output:
    """Takes the plans as they come, and at the end writes the rest.

    Attributes:
        wanted: The instances whose plans it needs.

    Raises:
        InputError: The folder cannot be written. That is found now, before the work.
    """

    def __init__(
        self,
        out: FilePath,
        problems: Mapping[str, Problem],
        policies: list[str],
        *,
        save_plans: bool,
        gantt: str | None,
    ) -> None:
        self._policy_files = file_names(policies)
        self._instance_files = file_names(problems)
        parts = (BOARD, PLANS) if save_plans else (BOARD,)
        # If a file of any name can be written in a policy's folder, then all of its files can.
        inside = [Path(part, name, "any") for part in parts for name in self._policy_files.values()]
        self._folder = check_folder(out, (RESULTS, REPORT, LATENESS, *inside))
        self._save_plans = save_plans
        self._pictured = pictured_instances(problems, len(policies), gantt)
        self._plans: dict[tuple[str, str], Plan] = {}
        self.wanted = set(problems if save_plans else self._pictured)

    def add(self, instance: str, policy: str, plan: Plan | None) -> None:
        """Take a policy's plan, or None if it has none or the instance is not `wanted`."""
        if plan and instance in self._pictured:
            self._plans[instance, policy] = plan
        if self._save_plans:
            name = f"{self._instance_files[instance]}.json"
            file = self._folder / PLANS / self._policy_files[policy] / name
            if plan:
                save_plan(plan, file)
            else:  # An earlier evaluation's plan would pass for this one's.
                file.unlink(missing_ok=True)

    def finish(self, evaluation: Evaluation, last_step: int) -> None:
        """Write the results, the report and the log, whose lines run up to `last_step`."""
        write_text(self._folder / RESULTS, evaluation.to_csv())
        if evaluation.has_due_dates:
            write_text(self._folder / LATENESS, evaluation.lateness_csv())
        else:  # An earlier evaluation's would pass for this one's.
            (self._folder / LATENESS).unlink(missing_ok=True)
        (self._folder / UNFINISHED).unlink(missing_ok=True)
        write_report(evaluation, self._plans, self._pictured, self._folder / REPORT)
        log_evaluation(evaluation, self._folder / BOARD, last_step)

    def rescue(self, evaluation: Evaluation) -> Path:
        """Write the results so far, beside those of any finished evaluation, and return where."""
        write_text(self._folder / UNFINISHED, evaluation.to_csv())
        return self._folder / UNFINISHED
