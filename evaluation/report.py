"""An evaluation as one HTML file that opens offline."""

from collections.abc import Mapping
from importlib.resources import files
from math import nan
from pathlib import Path
from typing import Any

from loopshop.version import __version__

from ..plots.offline import render_page
from ..plots.webpage import look
from ..shop import Plan, Problem
from ..shop.basics.quantities import SECOND
from ..shop.formats.atomic import write_text
from . import report_charts
from .comparisons import RESAMPLES, number
from .results import Evaluation
from .summary import further_times, notes, summary_table, time_format
from .tables import TextTable, table_of

_PAGE = Path(__file__).parent / "page"
_PICTURED_JOBS = 100_000  # over all plans; each job adds about 150 bytes
_ROWS = 300  # the most that a table of failures or of late orders shows


def pictured_instances(
    problems: Mapping[str, Problem], policies: int, first: str | None
) -> list[str]:
    """Return the instances whose plans go into the page: all, or as many as keep it small.

    `policies` is how many plans each instance has. The instance `first`, if any, comes first.
    """
    candidates = list(problems)
    if first:
        candidates = [first, *(name for name in problems if name != first)]
    names: list[str] = []
    room = _PICTURED_JOBS
    for name in candidates:
        room -= policies * min(len(problems[name]), report_charts.GANTT_JOBS)
        if room < 0 and names:
            break
        names.append(name)
    return names


def write_report(
    evaluation: Evaluation, plans: Mapping[tuple[str, str], Plan], pictured: list[str], path: Path
) -> None:
    """Write the page. `plans` are by instance and policy, for the `pictured` instances."""
    groups = {"all instances": evaluation}
    for split in (evaluation.by_arrivals(), evaluation.by_jobs()):
        if len(split) > 1:
            groups |= split
    data: dict[str, Any] = {
        "charts": report_charts.overview(evaluation, groups),
        "instances": pictured,
        "policies": evaluation.policies,
        "compared": [evaluation.baseline, _challenger(evaluation)],
        "gantt": report_charts.gantt_data(evaluation, plans, pictured),
        "look": look(),
    }
    # Read as a file: Plotly's Python side fails under a PLOTLY_RENDERER that it does not know.
    scripts = (files("plotly") / "package_data" / "plotly.min.js", _PAGE / "report.js")
    page = render_page(
        _PAGE / "report.html",
        [script.read_text(encoding="utf-8") for script in scripts],
        data,
        evaluation=evaluation,
        version=__version__,
        shops=list(dict.fromkeys(instance.shop for instance in evaluation.instances)),
        summary=summary_table(evaluation),
        notes=notes(evaluation),
        paired=_paired_table(evaluation),
        resamples=RESAMPLES,
        groups={name: (len(part.instances), _means_table(part)) for name, part in groups.items()},
        orders=_late_table(evaluation),
        failures={"dead-ends": evaluation.dead_ends, "errors": evaluation.errors},
        most_rows=_ROWS,
    )
    write_text(path, page)


def _challenger(evaluation: Evaluation) -> str:
    """Return the best policy other than the baseline, among those that have the most plans."""

    def standing(policy: str) -> tuple[int, float]:
        return -evaluation.count(policy, "plan"), evaluation.mean(policy, "gap_to_best")

    others = [name for name in evaluation.policies if name != evaluation.baseline]
    return min(others or evaluation.policies, key=standing)


def _coverage(evaluation: Evaluation, *policies: str) -> dict[str, str]:
    """Return the column that says how many instances a row's means cover, if any is left out."""
    if not evaluation.failures:
        return {}
    count = report_charts.counted_instances(evaluation, *policies)
    return {"instances": f"{count:,} of {len(evaluation.instances):,}"}


def _paired_table(evaluation: Evaluation) -> TextTable:
    """Return how each policy differs from the baseline, on the instances that both planned."""
    others = [name for name in evaluation.policies_and_groups if name != evaluation.baseline]
    return table_of([_paired_row(evaluation, policy) for policy in others])


def _paired_row(evaluation: Evaluation, policy: str) -> dict[str, str]:
    seconds = "+" + time_format(evaluation)
    name = evaluation.measure_name
    row = {"policy": policy} | _coverage(evaluation, policy, evaluation.baseline)
    row[f"{name} ratio"] = evaluation.ratio(policy).format(".3f")
    row[f"{name} (s)"] = evaluation.difference(policy, evaluation.measure).format(seconds)
    row["OEE"] = evaluation.difference(policy, "oee").format("+.1%")
    times = {"maintenance (s)": "maintenance_time"} | further_times(evaluation)
    for head, measure in times.items():
        row[head] = evaluation.difference(policy, measure).format(seconds)
    for head, count in evaluation.record(policy)._asdict().items():
        row[head] = str(count)
    return row


def _means_table(evaluation: Evaluation) -> TextTable:
    return table_of([_means_row(evaluation, name) for name in evaluation.policies_and_groups])


def _means_row(evaluation: Evaluation, policy: str) -> dict[str, str]:
    def mean(measure: str, spec: str) -> str:
        return number(evaluation.mean(policy, measure), spec)

    seconds = time_format(evaluation)
    row = {"policy": policy} | _coverage(evaluation, policy)
    if evaluation.dead_ends:
        row["dead ends"] = str(evaluation.count(policy, "dead end"))
    if evaluation.errors:
        row["errors"] = str(evaluation.count(policy, "error"))
    row[f"{evaluation.measure_name} (s)"] = mean(evaluation.measure, seconds)
    row["makespan (s)"] = mean("makespan", seconds)
    row["gap to best"] = mean("gap_to_best", ".2%")
    row["OEE"] = mean("oee", ".1%")
    for factor in ("availability", "performance", "quality"):
        row[factor] = mean(factor, ".1%")
    row["actions"] = mean("maintenance_count", ".1f")
    row["maintenance (s)"] = mean("maintenance_time", seconds)
    for head, measure in further_times(evaluation).items():
        row[head] = mean(measure, seconds)
    if evaluation.is_uncertain:
        row["spoiled"] = mean("spoiled", ".1f")
    row["repairs"] = mean("repairs", ".1f")
    row["run time (ms)"] = number(evaluation.mean(policy, "run_time") * 1000, ",.2f")
    return row


def _late_table(evaluation: Evaluation) -> TextTable:
    """Return each order that is late in some plan, with its lateness under each policy."""
    rows = []
    for instance in evaluation.instances:
        plans = [evaluation.results[instance.name, name].finishes for name in evaluation.policies]
        for index, (name, due, _) in enumerate(instance.orders):
            late = [max(finishes[index] - due, 0) if finishes else nan for finishes in plans]
            if any(time > 0 for time in late):
                times = (number(time / SECOND, ",.0f") for time in (due, *late))
                rows.append([instance.name, name, *times])
    return [["instance", "order", "due (s)", *evaluation.policies], *rows] if rows else []
