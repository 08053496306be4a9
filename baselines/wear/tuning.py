"""Choose a rule's one number for a shop, by simulation on lists and lives of the training pool.

The number is a margin, in spreads. All candidates meet the same lists and lives.
"""

from functools import lru_cache
from math import exp, hypot, log2

import numpy as np
from numpy.typing import NDArray

from ...engine.wear.limits import BY_INTERVAL, Rule
from ...envs.batch import Batch
from ...envs.factory.simulator import Factory
from ...generators.arrivals import Arrivals
from ...generators.names import KINDS
from ...shop import Shop
from .sequencing import moves_within_limit

# Each round's margins around the best so far, and the jobs that each of them is tried on.
_ROUNDS = (np.arange(-2, 4.1, 0.75), 2_400), (np.arange(-2, 3) * 0.3, 7_200)
_SEEDS = 1 << 62  # far from any that an evaluation is given
_LIVES, _SHORTEST_CUT, _LONGEST = 4, 256, 2_048
_SHORT = 100  # Shorter lists are drawn no more often.


def rule_for(kind: int, shop: Shop, margin: float) -> Rule:
    """Return the rule that ends a life so many spreads before the threshold."""
    uncertainty = shop.maintenance.uncertainty
    assert uncertainty is not None
    if kind == BY_INTERVAL:
        return Rule(kind, exp(-margin * hypot(uncertainty.between_lives, uncertainty.within_life)))
    return Rule(kind, margin)


def tuned_rule(kind: int, shop: Shop, jobs: int) -> Rule:
    """Return the cheapest rule of a kind, for lists of about this many jobs.

    The length matters while a list holds few lives, since the last one may be stretched.
    """
    wear = np.mean([each.wear * each.passes for each in shop.types])
    life = shop.maintenance.actions[0].threshold / max(float(wear), 1.0)
    length = min(jobs, max(_LIVES * life, _SHORTEST_CUT), _LONGEST)
    return _tuned(kind, shop, round(2 ** (round(3 * log2(length)) / 3)))


@lru_cache(maxsize=256)
def _tuned(kind: int, shop: Shop, length: int) -> Rule:
    best, seed = 0.0, _SEEDS
    for offsets, jobs in _ROUNDS:
        seeds = range(seed, seed := seed + max(jobs // max(length, _SHORT), 4))
        rules = [rule_for(kind, shop, best + offset) for offset in offsets]
        costs = np.pad(mean_costs(shop, rules, length, seeds), 1, "edge")
        # Spoiled jobs are rare and dear, so a lone dip is likelier luck. A tie goes to caution.
        best += float(offsets[::-1][np.convolve(costs, [1, 4, 1], "valid")[::-1].argmin()])
    return rule_for(kind, shop, best)


def mean_costs(shop: Shop, rules: list[Rule], length: int, seeds: range) -> NDArray[np.float64]:
    """Return each rule's mean cost over the episodes of some seeds."""
    count = len(rules) * len(seeds)
    factory = Factory(count, shop, Arrivals(KINDS, length), "predictive", 1.0, None)
    batch = Batch(factory, strict=False)
    observations, running = batch.new_observations(), np.ones(count, bool)
    batch.seed([*seeds] * len(rules))
    batch.reset(observations, dict.fromkeys(range(count)))
    for index in range(count):
        factory.set_rule(index, rules[index // len(seeds)])
    batch.observe(observations, running)
    while running.any():
        batch.step_some(moves_within_limit(observations), observations, running)
        running &= ~batch.exchange.outcomes["terminated"]
    costs = batch.exchange.metrics["working_time"] + batch.exchange.metrics["scrap"]
    means: NDArray[np.float64] = costs.reshape(len(rules), -1).mean(1)
    return means
