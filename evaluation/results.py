"""What an evaluation found: a result for each instance and policy, and ways to slice them."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple

import numpy as np

from ..shop import Metrics
from ..shop.labels import cell
from ..shop.units import SECOND, format_seconds
from .comparisons import Estimate, Record, Sample, estimate, mean, ratios, record

MIBHCS = ("mibhcs", "mals")
_TIMES = ("makespan", "planned_makespan", "lower_bound", "maintenance_time")
_COLUMNS = (
    *("instance", "policy", "makespan", "oee", "availability", "performance", "quality"),
    *("maintenance_count", "maintenance_time", "repairs", "reprints", "planned_makespan"),
    *("lower_bound", "run_time", "run_time_per_job", "jobs", "arrivals", "shop", "maintenance"),
)
_MAX_GROUPS = 8


class Instance(NamedTuple):
    """One problem of an evaluation.

    Attributes:
        name: Its file's stem, or its name in the suite.
        shop: Its shop's name.
        jobs: How many it has.
        arrivals: Its arrival class, or "" if that is unknown.
        bound: No plan is shorter than this many microseconds. None if it was not computed.
        proven: Whether the bound is the proven optimum without maintenance.
    """

    name: str
    shop: str
    jobs: int
    arrivals: str = ""
    bound: int | None = None
    proven: bool = False


class Result(NamedTuple):
    """What one policy made of one instance: metrics, or else an error.

    Attributes:
        metrics: Those of its plan.
        mode: The plan's maintenance mode.
        run_time: Seconds, without compiling and loading.
        error: Why there is no plan.
    """

    metrics: Metrics | None = None
    mode: str = ""
    run_time: float = nan
    error: str = ""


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
    """

    instances: list[Instance]
    policies: list[str]
    results: Mapping[tuple[str, str], Result]
    seed_groups: Mapping[str, list[str]] = field(default_factory=dict)
    is_validation: bool = False

    @property
    def baseline(self) -> str:
        """The policy that others are compared with: MIBHCS, or without it the first."""
        return next((name for name in self.policies if name in MIBHCS), self.policies[0])

    @property
    def contenders(self) -> list[str]:
        """The policies, then the seed groups."""
        return [*self.policies, *self.seed_groups]

    @property
    def bounded(self) -> bool:
        """Whether any instance has a bound."""
        return any(instance.bound is not None for instance in self.instances)

    @property
    def failures(self) -> list[tuple[str, str, str]]:
        """The instance, policy and error of each result without a plan."""
        keys = ((instance.name, name) for instance in self.instances for name in self.policies)
        return [(*key, self.results[key].error) for key in keys if self.results[key].error]

    def sample(self, policy: str, measure: str) -> Sample:
        """Return a numeric column of results.csv as [seed, instance], with NaN for no plan."""
        members = self.seed_groups.get(policy, [policy])
        return np.array(
            [[self._value(one, name, measure) for one in self.instances] for name in members], float
        )

    def mean(self, policy: str, measure: str) -> float:
        """Return the mean of a column over the instances that the policy planned."""
        return mean(self.sample(policy, measure))

    def ratio(self, policy: str, other: str | None = None) -> Estimate:
        """Return the mean of per-instance makespan ratios to `other`, by default the baseline."""
        return estimate(ratios(*self._makespans(policy, other)))

    def difference(self, policy: str, measure: str, other: str | None = None) -> Estimate:
        """Return the mean of per-instance differences in a column: `policy` less `other`."""
        return estimate(self.sample(policy, measure) - self.sample(other or self.baseline, measure))

    def record(self, policy: str, other: str | None = None) -> Record:
        """Return wins, ties and losses in makespan against `other`."""
        return record(*self._makespans(policy, other))

    def by_arrivals(self) -> dict[str, "Evaluation"]:
        """Split the instances by arrival class."""
        return self._split([instance.arrivals or "other" for instance in self.instances])

    def by_jobs(self) -> dict[str, "Evaluation"]:
        """Split the instances by job count, or by ranges of it if there are many counts."""
        counts = np.unique([instance.jobs for instance in self.instances])
        names: dict[int, str] = {}
        for part in np.array_split(counts, len(counts) if len(counts) <= _MAX_GROUPS else 5):
            name = f"{part[0]:,}" + f" to {part[-1]:,}" * (len(part) > 1)
            names |= dict.fromkeys(part.tolist(), f"{name} job{'s' * (name != '1')}")
        parts = self._split([names[instance.jobs] for instance in self.instances])
        return {name: parts[name] for name in names.values()}

    def to_csv(self) -> str:
        """Return the text of results.csv: a row for each instance and policy."""
        text = io.StringIO()
        columns = [*_COLUMNS, *("bound", "bound_proven", "gap") * self.bounded, "error"]
        writer = csv.DictWriter(text, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(self._row(one, name) for one in self.instances for name in self.policies)
        return text.getvalue()

    def _split(self, keys: list[str]) -> dict[str, "Evaluation"]:
        parts: dict[str, list[Instance]] = {}
        for key, instance in zip(keys, self.instances, strict=True):
            parts.setdefault(key, []).append(instance)
        return {key: replace(self, instances=part) for key, part in parts.items()}

    def _makespans(self, policy: str, other: str | None) -> tuple[Sample, Sample]:
        return self.sample(policy, "makespan"), self.sample(other or self.baseline, "makespan")

    def _value(self, instance: Instance, policy: str, measure: str) -> float:
        result = self.results[instance.name, policy]
        if result.metrics is None:
            return nan
        if measure == "gap":
            bound = instance.bound
            return nan if bound is None else max(result.metrics.makespan, 1) / max(bound, 1) - 1
        if measure in ("run_time", "run_time_per_job"):
            return result.run_time / (1 if measure == "run_time" else instance.jobs)
        return float(getattr(result.metrics, measure)) / (SECOND if measure in _TIMES else 1)

    def _row(self, instance: Instance, policy: str) -> dict[str, object]:
        result = self.results[instance.name, policy]
        texts = {"instance": instance.name, "policy": policy, "shop": instance.shop}
        texts |= {"arrivals": instance.arrivals, "maintenance": result.mode, "error": result.error}
        row: dict[str, object] = {column: cell(text) for column, text in texts.items()}
        row["jobs"] = instance.jobs
        if instance.bound is not None:
            row |= {"bound": format_seconds(instance.bound), "bound_proven": instance.proven}
        if result.metrics is not None:
            row |= result.metrics.as_dict()
            row |= {time: format_seconds(getattr(result.metrics, time)) for time in _TIMES}
            for measure in ("run_time", "run_time_per_job", "gap"):
                if not np.isnan(value := self._value(instance, policy, measure)):
                    row[measure] = f"{value:.6g}"
        return row
