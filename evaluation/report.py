"""An evaluation as one HTML file that opens offline."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from loopshop.version import __version__

from ..plots.offline import render_page
from ..plots.webpage import look
from ..shop import Plan, Problem
from ..shop.atomic import write_text
from . import report_charts
from .comparisons import RESAMPLES, number
from .results import Evaluation
from .summary import notes, summary_table, time_format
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
        failures=[["instance", "policy", "cause"], *evaluation.failures[:_ROWS]],
    )
    write_text(path, page)


def _challenger(evaluation: Evaluation) -> str:
    """Return the best policy other than the baseline."""
    others = [name for name in evaluation.policies if name != evaluation.baseline]
    return min(others or evaluation.policies, key=lambda name: evaluation.mean(name, "makespan"))


def _paired_table(evaluation: Evaluation) -> Table:
    seconds = "+" + time_format(evaluation)
    rows = [
        [
            *("policy", "makespan ratio", "makespan (s)", "OEE", "maintenance (s)"),
            *("wins", "ties", "losses"),
        ]
    ]
    for policy in evaluation.contenders:
        if policy != evaluation.baseline:
            differences = (("makespan", seconds), ("oee", "+.1%"), ("maintenance_time", seconds))
            rows.append(
                [
                    policy,
                    evaluation.ratio(policy).format(".3f"),
                    *(evaluation.difference(policy, m).format(spec) for m, spec in differences),
                    *map(str, evaluation.record(policy)),
                ]
            )
    return rows


def _means_table(evaluation: Evaluation) -> Table:
    columns = {
        "makespan (s)": ("makespan", time_format(evaluation), 1),
        "OEE": ("oee", ".1%", 1),
        **{name: (name, ".1%", 1) for name in ("availability", "performance", "quality")},
        "actions": ("maintenance_count", ".1f", 1),
        "maintenance (s)": ("maintenance_time", time_format(evaluation), 1),
        "repairs": ("repairs", ".1f", 1),
        "run time (ms)": ("run_time", ",.2f", 1000),
    }
    rows = [["policy", *columns]]
    for policy in evaluation.contenders:
        means = (number(evaluation.mean(policy, m) * x, spec) for m, spec, x in columns.values())
        rows.append([policy, *means])
    return rows
