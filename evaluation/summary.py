"""An evaluation's summary table, for the terminal and the report."""

from ..shop.labels import label
from .comparisons import number
from .results import Evaluation
from .tables import Table, format_table


def summary_table(evaluation: Evaluation) -> Table:
    """Return a row of means for each policy and each seed group."""
    rows = [_summary_row(evaluation, policy) for policy in evaluation.contenders]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _summary_row(evaluation: Evaluation, policy: str) -> dict[str, str]:
    def mean(measure: str, spec: str, scale: float = 1) -> str:
        return number(evaluation.mean(policy, measure) * scale, spec)

    row = {"policy": policy, "makespan (s)": mean("makespan", time_format(evaluation))}
    if len(evaluation.policies) > 1:
        compared = policy != evaluation.baseline
        ratio = evaluation.ratio(policy).format(".3f") if compared else "1"
        row[f"ratio to {label(evaluation.baseline, 16)} [95% CI]"] = ratio
        row["wins"] = number(evaluation.record(policy).win_share, ".0%") if compared else "-"
    row["OEE"] = mean("oee", ".1%")
    row["maintenance (s)"] = mean("maintenance_time", time_format(evaluation))
    row["ms/job"] = mean("run_time_per_job", ".3f", 1000)
    if evaluation.bounded:
        proven = all(instance.proven for instance in evaluation.instances)
        row["gap to optimum" if proven else "gap to bound"] = mean("gap", ".2%")
    if failures := evaluation.failures:
        members = evaluation.seed_groups.get(policy, [policy])
        row["no plan"] = str(sum(name in members for _, name, _ in failures))
    return row


def time_format(evaluation: Evaluation) -> str:
    """Return a format for seconds that suits the length of the plans."""
    is_short = evaluation.mean(evaluation.baseline, "makespan") < 10
    return ".6f" if is_short else ",.2f"


def notes(evaluation: Evaluation) -> list[str]:
    """Return what a reader of the summary table must know."""
    count = len(evaluation.instances)
    lines = [f"Means over {count:,} instances."] if count > 1 else []
    if evaluation.failures:
        lines.append("A policy's figures leave out the instances on which it has no plan.")
    if evaluation.bounded:
        proven = sum(instance.proven for instance in evaluation.instances)
        lines.append(
            f"The bound is the proven optimum without maintenance on {proven:,} of {count:,}."
            + " On the rest the true gap may be smaller." * (proven < count)
        )
    return lines


def format_summary(evaluation: Evaluation, by: str | None = None) -> str:
    """Return the summary table as text. `by` "arrivals" or "jobs" adds one for each such group."""
    splits = {"arrivals": evaluation.by_arrivals, "jobs": evaluation.by_jobs}
    parts = {f"{name}:\n": part for name, part in splits[by]().items()} if by else {}
    parts["all:\n" if by else ""] = evaluation
    return "\n\n".join(
        title + "\n".join([format_table(summary_table(part)), *notes(part)])
        for title, part in parts.items()
    )
