"""The report's charts, as data for Plotly. Plotly reads markup in text, so names are escaped."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from ..plots.chart import make_chart
from ..plots.palette import colours
from ..plots.webpage import chart_data
from ..shop import Plan
from ..shop.basics.labels import label
from ..shop.basics.quantities import SECOND
from .comparisons import Estimate, estimate, profile
from .results import Evaluation

GANTT_JOBS = 1_000
"""The jobs of a plan that its Gantt chart holds."""
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = 6  # how many of Plotly's marker symbols are used, by their numbers
_HOLLOW = 100  # Plotly numbers each symbol's hollow form this much higher.

ChartData = dict[str, Any]


def counted_instances(evaluation: Evaluation, *policies: str) -> int:
    """Return on how many instances all these policies have a plan. Means leave out the rest."""
    makespans = np.vstack([evaluation.sample(policy, "makespan") for policy in policies])
    return int((~np.isnan(makespans).any(axis=0)).sum())


def overview(evaluation: Evaluation, groups: Mapping[str, Evaluation]) -> dict[str, ChartData]:
    """Return each chart by the id of its place in the page."""
    names = evaluation.policies_and_groups
    palette = dict(zip(names, colours(len(names)), strict=True))
    axes = {
        "ratio": f"{evaluation.measure_name} ÷ that of {_text(evaluation.baseline)}",
        "gap_to_best": "gap to the best of these policies",
        "oee": "OEE",
        "maintenance": f"maintenance ÷ {evaluation.measure_name.replace('cost', 'working time')}",
        "run_time_per_job": "run time per job (s)",
    }
    if evaluation.is_uncertain:
        axes["quality"] = "quality: good jobs ÷ all that were made"
    charts = {
        measure: _by_group(groups, palette, measure, title) for measure, title in axes.items()
    }
    charts["oee"]["layout"]["yaxis"]["tickformat"] = ".0%"
    if evaluation.is_uncertain:
        charts["quality"]["layout"]["yaxis"]["tickformat"] = ".1%"
    for measure in ("gap_to_best", "maintenance"):
        charts[measure]["layout"]["yaxis"] |= {"tickformat": ".2~%", "rangemode": "tozero"}
    charts["run_time_per_job"]["layout"]["yaxis"] |= {
        "type": "log",
        "dtick": "D2",
        "minorloglabels": "complete",
    }
    if evaluation.dead_ends:
        charts["dead_ends"] = _dead_ends(groups, palette)
    return charts | {"profile": _profile(evaluation, palette)}


def _dead_ends(groups: Mapping[str, Evaluation], palette: Mapping[str, str]) -> ChartData:
    """Return bars of the share of each group's instances on which a policy met a dead end."""

    def share(part: Evaluation, policy: str) -> float:
        return part.count(policy, "dead end") / len(part.results_of(policy))

    traces = [
        {
            "type": "bar",
            "name": _text(policy),
            "x": list(map(_text, groups)),
            "y": [share(part, policy) for part in groups.values()],
            "marker": {"color": colour},
        }
        for policy, colour in palette.items()
    ]
    axis = {"title": {"text": "dead ends"}, "tickformat": ".2~%"}
    return {"data": traces, "layout": {"xaxis": {"type": "category"}, "yaxis": axis}}


def _estimate(part: Evaluation, policy: str, measure: str) -> Estimate:
    if measure == "ratio":
        return part.ratio(policy)
    if measure == "maintenance":
        # As a share, since one shop's stops take seconds and another's take days.
        times = part.sample(policy, "maintenance_time") + part.sample(policy, "service_time")
        return estimate(times / np.maximum(part.sample(policy, "working_time"), 1 / SECOND))
    return estimate(part.sample(policy, measure))


def _shortfall(part: Evaluation, policy: str, measure: str) -> str:
    """Return "7/10" for a mean over 7 of the 10 instances, and "" for one over all."""
    needed = [policy, part.baseline] if measure == "ratio" else [policy]
    count = counted_instances(part, *needed)
    return f"{count}/{len(part.instances)}" if count < len(part.instances) else ""


def _by_group(
    groups: Mapping[str, Evaluation], palette: Mapping[str, str], measure: str, title: str
) -> ChartData:
    """Return each policy's mean and its interval in each group of instances.

    A mean that leaves instances out has a hollow marker, and says how many it covers.
    """
    traces = []
    ends = []
    for index, (policy, colour) in enumerate(palette.items()):
        estimates = [_estimate(part, policy, measure) for part in groups.values()]
        mean, low, high = np.transpose(estimates)
        ends += [end for end in (*low, *mean, *high) if not np.isnan(end)]
        bars = {"array": _numbers(high - mean), "arrayminus": _numbers(mean - low), "width": 0}
        shortfalls = [_shortfall(part, policy, measure) for part in groups.values()]
        symbol = index % _SYMBOLS
        symbols = [symbol + _HOLLOW if shortfall else symbol for shortfall in shortfalls]
        traces.append(
            {
                "name": _text(policy),
                "x": list(map(_text, groups)),
                "y": _numbers(mean),
                "mode": "markers+text" if any(shortfalls) else "markers",
                "text": shortfalls,
                "textposition": "middle right",
                "textfont": {"size": 10, "color": colour},
                "marker": {"color": colour, "size": 9, "symbol": symbols},
                "error_y": bars | {"color": colour},
            }
        )
    axis: dict[str, Any] = {"title": {"text": title}, "exponentformat": "SI"}
    if ends and measure in ("ratio", "oee", "quality"):
        # Plotly would start at 0, and squeeze the differences that matter.
        axis["range"] = _numbers([min(ends) - 0.02, max(ends) + 0.02])
    layout = {"scattermode": "group", "scattergap": 0.45, "xaxis": {"type": "category"}}
    return {"data": traces, "layout": layout | {"yaxis": axis}}


def _profile(evaluation: Evaluation, palette: Mapping[str, str]) -> ChartData:
    """Return the performance profiles: how often each policy is within a factor of the best."""
    samples = [evaluation.sample(name, evaluation.measure) for name in evaluation.policies]
    profiles = profile(np.vstack(samples))
    end = 1.01 * max(factors.max(initial=1) for factors, _ in profiles)
    traces = []
    for index, policy in enumerate(evaluation.policies):
        factors, shares = profiles[index]
        dash = _DASHES[index % len(_DASHES)]
        traces.append(
            {
                "name": _text(policy),
                "x": [1, *_numbers(factors), end],
                "y": [0, *_numbers(shares), float(shares.max(initial=0))],
                "mode": "lines",
                "line": {"shape": "hv", "color": palette[policy], "dash": dash},
            }
        )
    layout = {
        "xaxis": {"title": {"text": f"{evaluation.measure_name} ÷ the best of these policies"}},
        "yaxis": {"title": {"text": "instances within that factor"}, "tickformat": ".0%"},
    }
    return {"data": traces, "layout": layout}


def gantt_data(
    evaluation: Evaluation, plans: Mapping[tuple[str, str], Plan], instances: list[str]
) -> list[list[ChartData | str]]:
    """Return the Gantt charts as [instance][policy]. Where there is no plan, text says why."""

    def chart(key: tuple[str, str]) -> ChartData | str:
        if key not in plans:
            return f"{evaluation.results[key].outcome}: {evaluation.results[key].error}"
        plan = plans[key]
        return chart_data(make_chart(plan), GANTT_JOBS, with_curves=plan.history is not None)

    return [[chart((name, policy)) for policy in evaluation.policies] for name in instances]


def _text(name: str) -> str:
    return escape(label(name, 60), quote=False)


def _numbers(values: Any) -> list[float | None]:
    """Return values for JSON: with six digits, and with None for NaN."""
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values]
