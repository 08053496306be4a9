"""What an evaluation found: a result for each instance and policy, and ways to slice them."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np

from ..shop import InputError, Metrics
from ..shop.errors import suggest
from ..shop.labels import cell
from ..shop.metrics import FACTORS
from ..shop.modes import Mode
from ..shop.units import SECOND, format_seconds
from .comparisons import Estimate, Record, Sample, estimate, mean, ratios, record

MIBHCS = ("mibhcs", "mals")
_TIMES = ("makespan", "planned_makespan", "lower_bound", "maintenance_time")
_COLUMNS = (
    *("instance", "policy", "makespan", "oee", "availability", "performance", "quality"),
    *("maintenance_count", "maintenance_time", "repairs", "reprints", "planned_makespan"),
    *("lower_bound", "run_time", "run_time_per_job", "jobs", "arrivals", "shop", "maintenance"),
)
_DERIVED = ("run_time", "run_time_per_job", "gap", "gap_to_best")
_MEASURES = (*(part.name for part in fields(Metrics)), *FACTORS, *_DERIVED)
_MAX_GROUPS = 8


class Instance(NamedTuple):
    """One problem of an evaluation.

    Attributes:
        name: Its file's stem, or its name in the suite.
        shop: Its shop's name.
        jobs: How many it has.
        arrivals: Its arrival class, or "" if that is unknown.
        bound: No plan is shorter than this many microseconds. None if it was not computed.
        proven: Whether the bound is the proven optimum in the evaluation's `bound_maintenance`.
        impossible: Whether the bound's solver proved that maintenance fits in no plan.
    """

    name: str
    shop: str
    jobs: int
    arrivals: str = ""
    bound: int | None = None
    proven: bool = False
    impossible: bool = False


class Result(NamedTuple):
    """What one policy made of one instance: metrics, or else why there is no plan.

    Attributes:
        metrics: Those of its plan.
        mode: The plan's maintenance mode.
        run_time: Seconds, without compiling and loading.
        error: Why there is no plan.
        dead_end: Whether that is because maintenance did not fit.
        optimal: For "exact", whether its plan is proven optimal. None for other policies.
    """

    metrics: Metrics | None = None
    mode: str = ""
    run_time: float = nan
    error: str = ""
    dead_end: bool = False
    optimal: bool | None = None

    @property
    def outcome(self) -> str:
        """One of "plan", "dead end" and "error"."""
        return "plan" if self.metrics else "dead end" if self.dead_end else "error"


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
    """

    instances: list[Instance]
    policies: list[str]
    results: Mapping[tuple[str, str], Result]
    seed_groups: Mapping[str, list[str]] = field(default_factory=dict)
    is_validation: bool = False
    bound_maintenance: Mode = "none"
    preview: int | None = None

    @property
    def baseline(self) -> str:
        """The policy that others are compared with: MIBHCS, or without it the first."""
        return next((name for name in self.policies if name in MIBHCS), self.policies[0])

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
        keys = ((instance.name, name) for instance in self.instances for name in self.policies)
        return [(*key, self.results[key].error) for key in keys if self.results[key].error]

    @property
    def dead_ends(self) -> list[tuple[str, str, str]]:
        """The `failures` in which maintenance did not fit."""
        return [failure for failure in self.failures if self.results[failure[:2]].dead_end]

    @property
    def errors(self) -> list[tuple[str, str, str]]:
        """The other `failures`."""
        return [failure for failure in self.failures if not self.results[failure[:2]].dead_end]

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
        columns += ["outcome", "gap_to_best", "optimal", "preview"]
        columns += ["bound_maintenance"] * self.bounded
        writer = csv.DictWriter(text, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(self._row(one, name) for one in self.instances for name in self.policies)
        return text.getvalue()

    def _members(self, policy: str) -> list[str]:
        _check_name("policy", policy, self.policies_and_groups)
        return self.seed_groups.get(policy, [policy])

    @cached_property
    def _best(self) -> dict[tuple[str, bool], int]:
        """The least makespan of each instance, apart for the plans that leave maintenance out."""
        best: dict[tuple[str, bool], int] = {}
        for (instance, _), result in self.results.items():
            if result.metrics:
                key, makespan = (instance, result.mode == "none"), result.metrics.makespan
                best[key] = min(makespan, best.get(key, makespan))
        return best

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
        if measure == "gap_to_best":
            return _gap(result.metrics.makespan, self._best[instance.name, result.mode == "none"])
        if measure == "gap":
            is_bound = result.mode != "none" or self.bound_maintenance == "none"
            return _gap(result.metrics.makespan, instance.bound if is_bound else None)
        if measure in ("run_time", "run_time_per_job"):
            return result.run_time / (1 if measure == "run_time" else instance.jobs)
        return float(getattr(result.metrics, measure)) / (SECOND if measure in _TIMES else 1)

    def _row(self, instance: Instance, policy: str) -> dict[str, object]:
        result = self.results[instance.name, policy]
        texts = {"instance": instance.name, "policy": policy, "shop": instance.shop}
        texts |= {"arrivals": instance.arrivals, "maintenance": result.mode, "error": result.error}
        row: dict[str, object] = {column: cell(text) for column, text in texts.items()}
        row |= {"jobs": instance.jobs, "outcome": result.outcome, "optimal": result.optimal}
        row |= {"preview": self.preview, "bound_maintenance": self.bound_maintenance}
        if instance.bound is not None:
            row |= {"bound": format_seconds(instance.bound), "bound_proven": instance.proven}
        if result.metrics is not None:
            row |= result.metrics.as_dict()
            row |= {time: format_seconds(getattr(result.metrics, time)) for time in _TIMES}
            for measure in _DERIVED:
                if not np.isnan(value := self._value(instance, policy, measure)):
                    row[measure] = f"{value:.6g}"
        return row


def _gap(makespan: int, least: int | None) -> float:
    return nan if least is None else max(makespan, 1) / max(least, 1) - 1


def _check_name(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"the evaluation has no {what} {name!r}; {suggest(str(name), known)}")
