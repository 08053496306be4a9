"""Paired comparisons of policies on the same instances.

A sample is an array [seed, instance], in which NaN marks an instance without a plan.
"""

from math import ceil, nan
from typing import NamedTuple

import numpy as np

from ..shop.basics.arrays import Floats

Sample = Floats
RESAMPLES = 2_000
_CELLS_AT_ONCE = 2**21


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval. What the sample cannot tell is NaN."""

    mean: float
    low: float
    high: float

    def format(self, spec: str) -> str:
        """Return "mean [low, high]", each with the format `spec`."""
        interval = "" if np.isnan(self.low) else f" [{self.low:{spec}}, {self.high:{spec}}]"
        return number(self.mean, spec) + interval


class Record(NamedTuple):
    """How often a policy's figure is below, equal to and above another's."""

    wins: int
    ties: int
    losses: int

    @property
    def win_share(self) -> float:
        """Wins over all comparisons."""
        return self.wins / sum(self) if sum(self) else nan


def number(value: float, spec: str) -> str:
    """Return `value` in the format `spec`, or a dash for NaN."""
    return "-" if np.isnan(value) else format(value, spec)


def mean(sample: Sample) -> float:
    """Return the mean over the instances that every seed planned."""
    complete = _complete(sample)
    return float(complete.mean()) if complete.size else nan


def estimate(sample: Sample) -> Estimate:
    """Return the mean with a percentile bootstrap interval. The same sample gives the same one.

    Seeds and instances are resampled independently, because every seed meets every instance.
    """
    complete = _complete(sample)
    if complete.size < 2:
        return Estimate(mean(sample), nan, nan)
    seeds, instances = complete.shape
    rng = np.random.default_rng(0)
    # The resamples are drawn in several rounds, so that memory stays small.
    rounds = 1 + RESAMPLES * complete.size // _CELLS_AT_ONCE
    draws = ceil(RESAMPLES / rounds)
    means = []
    for _ in range(rounds):
        # Both arrays are [seed, draw].
        by_seed = complete[:, rng.integers(instances, size=(draws, instances))].mean(axis=2)
        picked = rng.integers(seeds, size=(seeds, draws))
        means.append(np.take_along_axis(by_seed, picked, axis=0).mean(axis=0))
    low, high = np.percentile(means, [2.5, 97.5])
    return Estimate(mean(sample), float(low), float(high))


def ratios(sample: Sample, other: Sample) -> Sample:
    """Return each time divided by `other`'s. Two plans of no length are as good as each other."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sample == other, 1.0, sample / np.where(other == 0, nan, other))


def record(sample: Sample, other: Sample) -> Record:
    """Count wins, ties and losses where both have a plan."""
    return Record(
        wins=int(np.sum(sample < other)),
        ties=int(np.sum(sample == other)),
        losses=int(np.sum(sample > other)),
    )


def profile(times: Sample) -> list[tuple[Sample, Sample]]:
    """Return the performance profile of each row of `times` [policy, instance].

    A profile is a rising list of factors, with the share of instances on which the policy is
    within that factor of the best one. An instance without a plan is never within any.
    """
    best = np.fmin.reduce(times, axis=0)
    profiles = []
    for row in ratios(times, best):
        factors, counts = np.unique(row[~np.isnan(row)], return_counts=True)
        profiles.append((factors, np.cumsum(counts) / len(row)))
    return profiles


def _complete(sample: Sample) -> Sample:
    """Return the instances that every seed planned."""
    complete: Sample = sample[:, ~np.isnan(sample).any(axis=0)]
    return complete
