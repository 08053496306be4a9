"""An evaluation's summary table, for the terminal and the report."""

from collections.abc import Iterator

from ..shop import InputError
from ..shop.basics.errors import suggest
from ..shop.basics.labels import counted, label
from .comparisons import number
from .results import Evaluation
from .tables import TextTable, format_table, table_of


def summary_table(evaluation: Evaluation) -> TextTable:
    """Return a row of means for each policy and each seed group."""
    rows = [_summary_row(evaluation, policy) for policy in evaluation.policies_and_groups]
    return table_of(rows)


def _summary_row(evaluation: Evaluation, policy: str) -> dict[str, str]:
    def mean(measure: str, spec: str, scale: float = 1) -> str:
        return number(evaluation.mean(policy, measure) * scale, spec)

    seconds = time_format(evaluation)
    row = {"policy": policy, f"{evaluation.measure_name} (s)": mean(evaluation.measure, seconds)}
    if len(evaluation.policies) > 1:
        compared = policy != evaluation.baseline
        ratio = evaluation.ratio(policy).format(".3f") if compared else "1"
        row[f"ratio to {label(evaluation.baseline, 16)} [95% CI]"] = ratio
        row["wins"] = number(evaluation.record(policy).win_share, ".0%") if compared else "-"
    row["OEE"] = mean("oee", ".1%")
    row["maintenance (s)"] = mean("maintenance_time", seconds)
    for head, measure in further_times(evaluation).items():
        row[head] = mean(measure, seconds)
    if evaluation.is_uncertain:
        row["actions"] = mean("maintenance_count", ".1f")
        row["spoiled"] = mean("spoiled", ".1f")
    if evaluation.has_due_dates:
        row["late orders"] = mean("late_orders", ".1f")
    row["ms/job"] = mean("run_time_per_job", ".3f", scale=1000)
    if len(evaluation.policies) > 1 and _needs_gap_to_best(evaluation):
        row["gap to best"] = mean("gap_to_best", ".2%")
    if evaluation.bounded:
        proven = all(one.proven or one.impossible for one in evaluation.instances)
        row["gap to optimum" if proven else "gap to bound"] = mean("gap", ".2%")
    if evaluation.dead_ends:
        row["dead ends"] = str(evaluation.count(policy, "dead end"))
    if evaluation.errors:
        row["errors"] = str(evaluation.count(policy, "error"))
    return row


def further_times(evaluation: Evaluation) -> dict[str, str]:
    """Return the heads and measures of the times that only some shops and lists have."""
    times = {}
    if evaluation.has_services:
        times["services (s)"] = "service_time"
    if evaluation.is_uncertain:
        times["scrap (s)"] = "scrap"
    if evaluation.has_due_dates:
        times["lateness (s)"] = "lateness"
    return times


def _needs_gap_to_best(evaluation: Evaluation) -> bool:
    """Return whether the other columns compare the policies badly.

    A ratio needs the baseline's plan, and mean seconds say little over different shops.
    """
    return bool(evaluation.failures) or len({one.shop for one in evaluation.instances}) > 1


def time_format(evaluation: Evaluation) -> str:
    """Return a format for seconds that suits the length of the plans."""
    is_short = any(evaluation.mean(name, "makespan") < 10 for name in evaluation.policies)
    return ".6f" if is_short else ",.2f"


def notes(evaluation: Evaluation) -> list[str]:
    """Return what a reader of the summary table must know."""
    count = len(evaluation.instances)
    lines = [f"Means over {count:,} instances."] if count > 1 else []
    if any(instance.closes for instance in evaluation.instances):
        lines.append("Working time is the time that the shop is open, up to the plan's end.")
    if evaluation.is_uncertain:
        lines.append("The cost is the working time plus the scrap.")
        picked = "" if evaluation.seed is None else f", which seed {evaluation.seed} picked"
        lines.append(f"All policies met the same lives{picked}.")
    if evaluation.has_due_dates:
        lines.append("Lateness is weighted by the penalties. Where it differs, it decides a win.")
    if evaluation.preview is not None:
        lines.append(f"Each policy saw only the next {counted(evaluation.preview, 'job')}.")
    return [*lines, *_left_out(evaluation), *_proofs(evaluation), *_bound_notes(evaluation)]


def _left_out(evaluation: Evaluation) -> Iterator[str]:
    """Yield a note on each figure that does not cover all instances."""
    count = len(evaluation.instances)
    baseline = evaluation.baseline
    for policy in evaluation.policies:
        counts = {outcome: evaluation.count(policy, outcome) for outcome in ("dead end", "error")}
        causes = " and ".join(counted(n, outcome) for outcome, n in counts.items() if n)
        if causes:
            yield f"The means of {label(policy, 40)} leave out its {causes}."
    if len(evaluation.policies) == 1:
        return
    planned = evaluation.count(baseline, "plan")
    if planned < count:
        yield (
            f"Ratios and wins cover only the {planned:,} of {count:,} instances that "
            f"{label(baseline, 40)} planned."
        )
    if _needs_gap_to_best(evaluation):
        yield "The gap to best is to the best plan that any of these policies found."


def _proofs(evaluation: Evaluation) -> Iterator[str]:
    for policy in evaluation.policies:
        proofs = [one.optimal for one in evaluation.results_of(policy) if one.optimal is not None]
        if proofs:
            plans = counted(len(proofs), "plan")
            yield f"{label(policy, 40)} proved {sum(proofs):,} of its {plans} optimal."


def _bound_notes(evaluation: Evaluation) -> Iterator[str]:
    instances = evaluation.instances
    includes_maintenance = evaluation.bound_maintenance != "none"
    impossible = sum(instance.impossible for instance in instances)
    if impossible:
        yield f"It is proven that no plan exists for {counted(impossible, 'instance')}."
    if evaluation.bounded:
        proven = sum(instance.proven for instance in instances)
        count = len(instances) - impossible
        kind = "with" if includes_maintenance else "without"
        note = f"The bound is the proven optimum {kind} maintenance on {proven:,} of {count:,}."
        if proven < count:
            note += " On the rest the true gap may be smaller."
        yield note
        if includes_maintenance and any(
            result.mode == "none" for result in evaluation.results.values()
        ):
            yield "It does not hold for plans that leave maintenance out, so they have no gap."


def format_summary(evaluation: Evaluation, by: str | None = None) -> str:
    """Return the summary table as text. `by` "arrivals" or "jobs" adds one for each such group."""
    splits = {"arrivals": evaluation.by_arrivals, "jobs": evaluation.by_jobs}
    if by and by not in splits:
        raise InputError(f"instances cannot be grouped by {by!r}; {suggest(str(by), splits)}")
    if not by:
        return _summary_text(evaluation)
    parts = [*splits[by]().items(), ("all", evaluation)]
    return "\n\n".join(f"{name}:\n{_summary_text(part)}" for name, part in parts)


def _summary_text(evaluation: Evaluation) -> str:
    return "\n".join([format_table(summary_table(evaluation)), *notes(evaluation)])
