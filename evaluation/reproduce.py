"""The paper's experiments: MIBHCS against reactive BHCS on its benchmark."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..generators.suites import load_suite
from ..plots.figures import new_figure, save_figure
from ..plots.palette import DISTINCT, INK
from ..shop import InfeasibleError, Shop
from ..shop.formats.atomic import write_text
from ..shop.formats.text import FilePath
from .comparisons import Sample, mean, number, ratios
from .evaluate import evaluate
from .output import check_folder
from .results import Evaluation
from .tables import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each picture's measure, the factor to its unit, and its axis.
PICTURES = {
    "makespan-gain.png": ("gain", 100, "makespan gain of MIBHCS over BHCS (%)"),
    "run-time.png": ("run_time_per_job", 1e6, "run time per job (µs)"),
    "maintenance-count.png": ("maintenance_count", 1, "maintenance actions"),
    "maintenance-time.png": ("maintenance_time", 1, "maintenance time (s)"),
}
_POLICIES = ("bhcs", "mibhcs")
_PAPER_OEE_GAIN = {"50 jobs": "7%", "100 jobs": "8%", "150 jobs": "10%"}


def reproduce(
    out: FilePath, shop: Shop | FilePath, workers: int | None = None, scheduler: str | None = None
) -> TextTable:
    """Write the pictures and tables into `out`, and return our figures beside the paper's.

    Raises:
        InputError: The shop cannot be loaded, or `out` cannot be written.
        InfeasibleError: On this shop, the two policies have no list that both can plan.
    """
    problems = load_suite("paper", shop)
    check_folder(out, (*PICTURES, "comparison.csv"))
    evaluation = evaluate(problems, _POLICIES, out, workers=workers, scheduler=scheduler)
    if np.isnan(_gains(evaluation)).all():
        instance, policy, cause = evaluation.failures[0]
        raise InfeasibleError(f"there is nothing to compare: {policy} on {instance}: {cause}")
    groups = {
        f"{arrivals}\n{jobs}": part
        for arrivals, by_class in evaluation.by_arrivals().items()
        for jobs, part in by_class.by_jobs().items()
    }
    for name, (measure, factor, title) in PICTURES.items():
        with new_figure((8, 4.2)) as figure:
            axes = figure.subplots()
            _boxes(axes, groups, measure, factor)
            axes.set_title(title)
            save_figure(figure, Path(out, name))
    table = _comparison(evaluation)
    text = io.StringIO()
    csv.writer(text).writerows(table)
    write_text(Path(out, "comparison.csv"), text.getvalue())
    return table


def _gains(evaluation: Evaluation) -> Sample:
    """Return for each instance the share of BHCS's makespan that MIBHCS saves."""
    mibhcs = evaluation.sample("mibhcs", "makespan")
    bhcs = evaluation.sample("bhcs", "makespan")
    gains: Sample = 1 - ratios(mibhcs, bhcs)[0]
    return gains


def _papers_oee(evaluation: Evaluation, policy: str) -> float:
    """Return the mean of availability × quality: the paper's OEE leaves performance out."""
    return mean(evaluation.sample(policy, "availability") * evaluation.sample(policy, "quality"))


def _comparison(evaluation: Evaluation) -> TextTable:
    """Return our figures beside those that the paper reports."""
    gains = _gains(evaluation)
    run_times = evaluation.sample("mibhcs", "run_time_per_job") * 1000
    old_count, new_count = (evaluation.mean(name, "maintenance_count") for name in _POLICIES)
    old_time, new_time = (evaluation.mean(name, "maintenance_time") for name in _POLICIES)
    saved = 1 - new_time / old_time if old_time else np.nan
    table = [
        ["MIBHCS over BHCS", "Loopshop", "paper"],
        ["mean makespan gain", f"{np.nanmean(gains):.1%}", "15%"],
        [
            "range of the gain",
            f"from {np.nanmin(gains):.1%} to {np.nanmax(gains):.1%}",
            "from -15% to 66%",
        ],
        ["maintenance actions", f"from {old_count:.2f} to {new_count:.2f}", "more"],
        ["maintenance time saved", number(saved, ".0%"), "50%"],
    ]
    for jobs, part in evaluation.by_jobs().items():
        partial = _papers_oee(part, "mibhcs") - _papers_oee(part, "bhcs")
        whole = part.difference("mibhcs", "oee", "bhcs").mean
        table.append([f"OEE gain, {jobs}", f"{100 * whole:.1f} points", _PAPER_OEE_GAIN[jobs]])
        table.append(["  without performance", f"{100 * partial:.1f} points", ""])
    table.append(["mean run time per job", f"{np.nanmean(run_times):.4f} ms", "6 ms"])
    table.append(["most run time per job", f"{np.nanmax(run_times):.4f} ms", "23 ms"])
    for policy in _POLICIES:
        for outcome in ("dead end", "error"):
            if count := evaluation.count(policy, outcome):
                table.append([f"{outcome}s of {policy.upper()}, left out above", str(count), ""])
    return table


def _boxes(axes: "Axes", groups: Mapping[str, Evaluation], measure: str, factor: float) -> None:
    """Draw a box of a measure for each group: one for the gain, and else one for each policy."""
    if measure == "gain":
        series = {"": [_gains(part) for part in groups.values()]}
        axes.axhline(0, color=INK, linewidth=0.6)
    else:
        series = {
            policy.upper(): [part.sample(policy, measure)[0] for part in groups.values()]
            for policy in _POLICIES
        }
    for index, (name, samples) in enumerate(series.items()):
        axes.boxplot(
            [factor * sample[~np.isnan(sample)] for sample in samples],
            positions=np.arange(len(groups)) + 0.34 * (index - (len(series) - 1) / 2),
            widths=0.28,
            patch_artist=True,
            boxprops={"facecolor": DISTINCT[3 if name == "BHCS" else 1], "linewidth": 0.8},
            medianprops={"color": INK},
            flierprops={"markersize": 3},
            label=name,
        )
    axes.set_xticks(range(len(groups)), list(groups))
    axes.grid(axis="y")
    if len(series) > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
