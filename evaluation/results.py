"""What an evaluation found: a result for each instance and policy, and ways to slice them."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from math import nan

import numpy as np

from ..shop import InputError, Metrics
from ..shop.basics.errors import suggest
from ..shop.basics.labels import cell, counted
from ..shop.basics.quantities import SECOND, format_seconds
from ..shop.parts.modes import Mode
from ..shop.plans.metrics import FACTORS
from .comparisons import Estimate, Record, Sample, estimate, mean, ratios, record
from .rows import Instance as Instance
from .rows import Result as Result

MIBHCS = ("mibhcs", "mals")
# The metrics that are microseconds in a plan, and seconds in the results.
_TIMES = (
    "makespan",
    "planned_makespan",
    "lower_bound",
    "maintenance_time",
    "working_time",
    "cost",
    "scrap",
    "ideal_time",
)
_FIRST_COLUMNS = (
    "instance",
    "policy",
    "makespan",
    "oee",
    "availability",
    "performance",
    "quality",
    "maintenance_count",
    "maintenance_time",
    "repairs",
    "reprints",
    "planned_makespan",
    "lower_bound",
    "run_time",
    "run_time_per_job",
    "jobs",
    "arrivals",
    "shop",
    "maintenance",
)
# The measures that are not among a plan's metrics.
_DERIVED = ("run_time", "run_time_per_job", "gap", "gap_to_best")
_SERVICES_AND_LATENESS = ("services", "service_time", "lateness", "late_orders")
_MEASURES = (
    *(part.name for part in fields(Metrics)),
    "cost",
    *FACTORS,
    *_DERIVED,
    *_SERVICES_AND_LATENESS,
)
_ORDER_COLUMNS = ("instance", "policy", "order", "due", "finish", "lateness", "penalty")
_MAX_GROUPS = 8  # With more job counts than this, they are grouped in ranges.
_RANGES = 5


@dataclass(frozen=True)
class Evaluation:
    """The results of some policies on some instances.

    Attributes:
        instances: In the order given.
        policies: Their names, in the order given.
        results: By instance name and policy.
        seed_groups: Runs that differ only in their seed, under a name for all of them. Methods
            take that name wherever they take a policy's.
        is_validation: Whether the instances are the lists that training validates on.
        bound_maintenance: The mode that the instances' bounds were solved in.
        preview: How many jobs ahead the policies saw. None is all.
        seed: That of `evaluate`, which picked the lives of hidden wear and any drawn starts.
    """

    instances: list[Instance]
    policies: list[str]
    results: Mapping[tuple[str, str], Result]
    seed_groups: Mapping[str, list[str]] = field(default_factory=dict)
    is_validation: bool = False
    bound_maintenance: Mode = "none"
    preview: int | None = None
    seed: int | None = None

    @property
    def baseline(self) -> str:
        """The policy that others are compared with: MIBHCS, or without it the first."""
        return next((name for name in self.policies if name in MIBHCS), self.policies[0])

    @property
    def measure(self) -> str:
        """The column that ratios, gaps and wins compare.

        It is the cost where wear is hidden, or else the working time where a shop closes.
        """
        if self.is_uncertain:
            return "cost"
        return "working_time" if any(one.closes for one in self.instances) else "makespan"

    @property
    def measure_name(self) -> str:
        """The `measure` in words."""
        return self.measure.replace("_", " ")

    @property
    def is_uncertain(self) -> bool:
        """Whether any instance has hidden wear."""
        return any(instance.is_uncertain for instance in self.instances)

    @property
    def has_due_dates(self) -> bool:
        """Whether any instance has an order with a due date."""
        return any(instance.orders for instance in self.instances)

    @property
    def has_services(self) -> bool:
        """Whether any plan has a service."""
        return any(result.services for result in self.results.values())

    @property
    def policies_and_groups(self) -> list[str]:
        """The policies, then the seed groups."""
        return [*self.policies, *self.seed_groups]

    @property
    def contenders(self) -> list[str]:
        """Another name for `policies_and_groups`."""
        return self.policies_and_groups

    @property
    def bounded(self) -> bool:
        """Whether any instance has a bound."""
        return any(instance.bound is not None for instance in self.instances)

    @property
    def failures(self) -> list[tuple[str, str, str]]:
        """The instance, policy and error of each result without a plan."""
        failures = []
        for instance, policy in product(self.instances, self.policies):
            if error := self.results[instance.name, policy].error:
                failures.append((instance.name, policy, error))
        return failures

    @property
    def dead_ends(self) -> list[tuple[str, str, str]]:
        """The `failures` in which maintenance did not fit."""
        return [
            (instance, policy, error)
            for instance, policy, error in self.failures
            if self.results[instance, policy].dead_end
        ]

    @property
    def errors(self) -> list[tuple[str, str, str]]:
        """The other `failures`."""
        return [
            (instance, policy, error)
            for instance, policy, error in self.failures
            if not self.results[instance, policy].dead_end
        ]

    def results_of(self, policy: str) -> list[Result]:
        """Return a policy's result on each instance, or those of all runs in a seed group."""
        members = self._members(policy)
        return [self.results[one.name, name] for name in members for one in self.instances]

    def count(self, policy: str, outcome: str) -> int:
        """Return how many of a policy's results are a "plan", a "dead end" or an "error"."""
        _check_name("outcome", outcome, ("plan", "dead end", "error"))
        return sum(result.outcome == outcome for result in self.results_of(policy))

    def sample(self, policy: str, measure: str) -> Sample:
        """Return a numeric column of results.csv as [seed, instance], with NaN for no plan."""
        _check_name("measure", measure, _MEASURES)
        members = self._members(policy)
        return np.array(
            [[self._value(one, name, measure) for one in self.instances] for name in members], float
        )

    def mean(self, policy: str, measure: str) -> float:
        """Return the mean of a column over the instances that the policy planned."""
        return mean(self.sample(policy, measure))

    def ratio(self, policy: str, other: str | None = None) -> Estimate:
        """Return the mean of per-instance ratios of `measure` to `other`, or to the baseline."""
        return estimate(ratios(*self._pair(policy, other, self.measure)))

    def difference(self, policy: str, measure: str, other: str | None = None) -> Estimate:
        """Return the mean of per-instance differences in a column: `policy` less `other`."""
        return estimate(np.subtract(*self._pair(policy, other, measure)))

    def record(self, policy: str, other: str | None = None) -> Record:
        """Return wins, ties and losses against `other`: by lateness, and then by `measure`."""
        late, other_late = self._pair(policy, other, "lateness")
        own, others = self._pair(policy, other, self.measure)
        decides = np.abs(late - other_late) > 0  # Unlike !=, this is false where one is NaN.
        return record(np.where(decides, late, own), np.where(decides, other_late, others))

    def by_arrivals(self) -> dict[str, "Evaluation"]:
        """Split the instances by arrival class."""
        return self._split([instance.arrivals or "other" for instance in self.instances])

    def by_jobs(self) -> dict[str, "Evaluation"]:
        """Split the instances by job count, or by ranges of it if there are many counts."""
        counts = np.unique([instance.jobs for instance in self.instances])
        names: dict[int, str] = {}
        groups = len(counts) if len(counts) <= _MAX_GROUPS else _RANGES
        for part in np.array_split(counts, groups):
            name = counted(int(part[-1]), "job")
            if len(part) > 1:
                name = f"{part[0]:,} to {name}"
            names |= dict.fromkeys(part.tolist(), name)
        parts = self._split([names[instance.jobs] for instance in self.instances])
        return {name: parts[name] for name in names.values()}

    def to_csv(self) -> str:
        """Return the text of results.csv: a row for each instance and policy."""
        text = io.StringIO()
        # A new column goes last, so that programs which read by position keep working.
        columns = list(_FIRST_COLUMNS)
        if self.bounded:
            columns += ["bound", "bound_proven", "gap"]
        columns += ["error", "outcome", "gap_to_best", "optimal", "preview"]
        if self.bounded:
            columns.append("bound_maintenance")
        columns += ["working_time", "start", *_SERVICES_AND_LATENESS, "cost", "spoiled", "scrap"]
        columns += ["ideal_time", "seed", "lives_seed"]
        writer = csv.DictWriter(text, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(self._row(one, name) for one in self.instances for name in self.policies)
        return text.getvalue()

    def lateness_csv(self) -> str:
        """Return the text of lateness.csv: a row for each plan and order that has a due date."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(_ORDER_COLUMNS)
        for instance, policy in product(self.instances, self.policies):
            finishes = self.results[instance.name, policy].finishes
            for (name, due, penalty), finish in zip(instance.orders, finishes, strict=False):
                names = map(cell, (instance.name, policy, name))
                times = map(format_seconds, (due, finish, max(finish - due, 0)))
                writer.writerow([*names, *times, f"{penalty:g}"])
        return text.getvalue()

    def _members(self, policy: str) -> list[str]:
        """Return the runs of a seed group, or else the policy alone."""
        _check_name("policy", policy, self.policies_and_groups)
        return self.seed_groups.get(policy, [policy])

    @cached_property
    def _best(self) -> dict[tuple[str, bool], int]:
        """The least cost, by instance and by whether the plans leave maintenance out."""
        best: dict[tuple[str, bool], int] = {}
        for (instance, _), result in self.results.items():
            if result.metrics:
                key = (instance, result.mode == "none")
                cost = result.metrics.cost
                best[key] = min(cost, best.get(key, cost))
        return best

    def _split(self, keys: list[str]) -> dict[str, "Evaluation"]:
        parts: dict[str, list[Instance]] = {}
        for key, instance in zip(keys, self.instances, strict=True):
            parts.setdefault(key, []).append(instance)
        return {key: replace(self, instances=part) for key, part in parts.items()}

    def _pair(self, policy: str, other: str | None, measure: str) -> tuple[Sample, Sample]:
        return self.sample(policy, measure), self.sample(other or self.baseline, measure)

    def _value(self, instance: Instance, policy: str, measure: str) -> float:
        """Return one cell of a `sample`. Times are seconds."""
        result = self.results[instance.name, policy]
        if result.metrics is None:
            return nan
        if measure == "gap_to_best":
            best = self._best[instance.name, result.mode == "none"]
            return _gap(result.metrics.cost, best)
        if measure == "gap":
            bound_holds = result.mode != "none" or self.bound_maintenance == "none"
            least = instance.working_bound if instance.closes else instance.bound
            return _gap(result.metrics.cost, least if bound_holds else None)
        if measure in _SERVICES_AND_LATENESS:
            return _services_and_lateness(instance, result)[measure]
        if measure == "run_time":
            return result.run_time
        if measure == "run_time_per_job":
            return result.run_time / instance.jobs
        value = float(getattr(result.metrics, measure))
        return value / SECOND if measure in _TIMES else value

    def _row(self, instance: Instance, policy: str) -> dict[str, object]:
        """Return a row of results.csv, by column."""
        result = self.results[instance.name, policy]
        row: dict[str, object] = {
            "instance": cell(instance.name),
            "policy": cell(policy),
            "shop": cell(instance.shop),
            "arrivals": cell(instance.arrivals),
            "maintenance": cell(result.mode),
            "error": cell(result.error),
            "jobs": instance.jobs,
            "outcome": result.outcome,
            "optimal": result.optimal,
            "start": instance.start,
            "seed": self.seed,
            "lives_seed": instance.lives_seed,
            "preview": self.preview,
            "bound_maintenance": self.bound_maintenance,
        }
        if instance.bound is not None:
            row |= {"bound": format_seconds(instance.bound), "bound_proven": instance.proven}
        if result.metrics is not None:
            row |= result.metrics.as_dict()
            row |= {time: format_seconds(getattr(result.metrics, time)) for time in _TIMES}
            figures = _services_and_lateness(instance, result).items()
            row |= {name: f"{value:.6f}".rstrip("0").rstrip(".") for name, value in figures}
            for measure in _DERIVED:
                value = self._value(instance, policy, measure)
                if not np.isnan(value):
                    row[measure] = f"{value:.6g}"
        return row


def _services_and_lateness(instance: Instance, result: Result) -> dict[str, float]:
    """Return the columns on services and on lateness, with times in seconds."""
    orders = zip(instance.orders, result.finishes, strict=True)
    late = [order.penalty * (finish - order.due) for order, finish in orders if finish > order.due]
    return {
        "services": result.services,
        "service_time": result.service_time / SECOND,
        "lateness": sum(late) / SECOND,
        "late_orders": len(late),
    }


def _gap(time: int, least: int | None) -> float:
    """Return time ÷ least − 1, or NaN if the least is unknown. A time of 0 counts as 1."""
    return nan if least is None else max(time, 1) / max(least, 1) - 1


def _check_name(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"the evaluation has no {what} {name!r}; {suggest(str(name), known)}")
