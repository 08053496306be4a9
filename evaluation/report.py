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
from .summary import notes, plant_times, summary_table, time_format
from .tables import Table

_PAGE = Path(__file__).parent / "page"
_PICTURED_JOBS = 100_000  # over all plans; each job adds about 150 bytes
_ROWS = 300


def pictured_instances(
    problems: Mapping[str, Problem], policies: int, first: str | None
) -> list[str]:
    """Return the instances whose plans go into the page: all, or as many as keep it small."""
    names: list[str] = []
    room = _PICTURED_JOBS
    for name in dict.fromkeys([*filter(None, [first]), *problems]):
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
        groups |= split if len(split) > 1 else {}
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


def _over(evaluation: Evaluation, *policies: str) -> dict[str, str]:
    """Return the column that says how many instances a row's means cover, if any is left out."""
    count = report_charts.counted_instances(evaluation, *policies)
    return (
        {"instances": f"{count:,} of {len(evaluation.instances):,}"} if evaluation.failures else {}
    )


def _paired_table(evaluation: Evaluation) -> Table:
    others = [name for name in evaluation.policies_and_groups if name != evaluation.baseline]
    return _table([_paired_row(evaluation, policy) for policy in others])


def _paired_row(evaluation: Evaluation, policy: str) -> dict[str, str]:
    seconds, name = "+" + time_format(evaluation), evaluation.measure_name
    times = {"maintenance (s)": "maintenance_time"} | plant_times(evaluation)
    return {
        "policy": policy,
        **_over(evaluation, policy, evaluation.baseline),
        f"{name} ratio": evaluation.ratio(policy).format(".3f"),
        f"{name} (s)": evaluation.difference(policy, evaluation.measure).format(seconds),
        "OEE": evaluation.difference(policy, "oee").format("+.1%"),
        **{head: evaluation.difference(policy, x).format(seconds) for head, x in times.items()},
        **{head: str(count) for head, count in evaluation.record(policy)._asdict().items()},
    }


def _means_table(evaluation: Evaluation) -> Table:
    seconds = time_format(evaluation)
    columns = {
        f"{evaluation.measure_name} (s)": (evaluation.measure, seconds, 1),
        "makespan (s)": ("makespan", seconds, 1),
        "gap to best": ("gap_to_best", ".2%", 1),
        "OEE": ("oee", ".1%", 1),
        **{name: (name, ".1%", 1) for name in ("availability", "performance", "quality")},
        "actions": ("maintenance_count", ".1f", 1),
        "maintenance (s)": ("maintenance_time", seconds, 1),
        **{head: (measure, seconds, 1) for head, measure in plant_times(evaluation).items()},
        **({"spoiled": ("spoiled", ".1f", 1)} if evaluation.is_uncertain else {}),
        "repairs": ("repairs", ".1f", 1),
        "run time (ms)": ("run_time", ",.2f", 1000),
    }
    missing = {"dead end": evaluation.dead_ends, "error": evaluation.errors}
    rows = []
    for policy in evaluation.policies_and_groups:
        row = {"policy": policy, **_over(evaluation, policy)}
        row |= {
            f"{kind}s": str(evaluation.count(policy, kind)) for kind in missing if missing[kind]
        }
        for head, (measure, spec, scale) in columns.items():
            row[head] = number(evaluation.mean(policy, measure) * scale, spec)
        rows.append(row)
    return _table(rows)


def _late_table(evaluation: Evaluation) -> Table:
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


def _table(rows: list[dict[str, str]]) -> Table:
    return [*map(list, rows[:1]), *(list(row.values()) for row in rows)]
