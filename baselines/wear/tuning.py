"""Choose a rule's one number for a shop, by simulation on lists and lives of the training pool.

The number is a margin, in spreads: standard deviations of the logarithm of the wear.
All candidates meet the same lists and lives.
"""

from functools import lru_cache
from math import exp, hypot, log2

import numpy as np

from ...engine.wear.limits import BY_INTERVAL, Rule
from ...envs.batch import Batch
from ...envs.factory.simulator import FactorySimulator
from ...generators.arrivals import Arrivals
from ...generators.names import KINDS
from ...shop import Shop
from ...shop.basics.arrays import Floats
from .sequencing import moves_within_limit

# Each round's margins around the best so far, and the jobs that each of them is tried on.
_ROUNDS = (np.arange(-2, 4.1, 0.75), 2_400), (np.arange(-2, 3) * 0.3, 7_200)
_SEEDS = 1 << 62  # far from any that an evaluation is given
# A long list is tuned on a shorter one, which has this many lives and a length within these two.
_LIVES = 4
_SHORTEST_CUT, _LONGEST = 256, 2_048
_SHORT = 100  # A round draws no more episodes than it would for lists of this length.


def rule_for(kind: int, shop: Shop, margin: float) -> Rule:
    """Return the rule that ends a life so many spreads before the threshold."""
    uncertainty = shop.maintenance.uncertainty
    assert uncertainty is not None
    if kind == BY_INTERVAL:
        return Rule(kind, exp(-margin * hypot(uncertainty.between_lives, uncertainty.within_life)))
    return Rule(kind, margin)


def tuned_rule(kind: int, shop: Shop, jobs: int) -> Rule:
    """Return the cheapest rule of a kind, for lists of about this many jobs.

    The length matters while a list holds few lives, since the last one may be drawn out.
    """
    wear = np.mean([each.wear * each.passes for each in shop.types])
    life = shop.maintenance.actions[0].threshold / max(float(wear), 1.0)
    length = min(jobs, max(_LIVES * life, _SHORTEST_CUT), _LONGEST)
    # Lengths are rounded to the nearest power of 2^(1/3), so that like lists share one tuning.
    exponent = round(3 * log2(length)) / 3
    return _tuned(kind, shop, round(2**exponent))


@lru_cache(maxsize=256)
def _tuned(kind: int, shop: Shop, length: int) -> Rule:
    """Return the rule with the best margin of a coarse round, refined by a finer one."""
    best = 0.0
    first_seed = _SEEDS
    for offsets, jobs in _ROUNDS:
        episodes = max(jobs // max(length, _SHORT), 4)
        seeds = range(first_seed, first_seed + episodes)
        first_seed += episodes
        rules = [rule_for(kind, shop, best + offset) for offset in offsets]
        costs = mean_costs(shop, rules, length, seeds)
        # Spoiled jobs are rare and dear, so a lone dip is likely to be luck. Each cost is therefore
        # blended with its neighbours'.
        smoothed = np.convolve(np.pad(costs, 1, "edge"), [1, 4, 1], "valid")
        # The search runs backwards, so that a tie goes to the larger, more careful margin.
        best += float(offsets[::-1][smoothed[::-1].argmin()])
    return rule_for(kind, shop, best)


def mean_costs(shop: Shop, rules: list[Rule], length: int, seeds: range) -> Floats:
    """Return each rule's mean cost over the episodes of some seeds."""
    count = len(rules) * len(seeds)
    factory = FactorySimulator(
        count, shop, Arrivals(KINDS, length), "predictive", reward_scale=1.0, preview=None
    )
    batch = Batch(factory, strict=False)
    observations = batch.new_observations()
    running = np.ones(count, bool)
    # The copies are [rule, seed], flattened.
    batch.seed([*seeds] * len(rules))
    batch.reset(observations, dict.fromkeys(range(count)))
    for index in range(count):
        factory.set_rule(index, rules[index // len(seeds)])
    batch.observe(observations, running)
    while running.any():
        batch.step_some(moves_within_limit(observations), observations, running)
        running &= ~batch.exchange.outcomes["terminated"]
    costs = batch.exchange.metrics["working_time"] + batch.exchange.metrics["scrap"]
    means: Floats = costs.reshape(len(rules), -1).mean(1)
    return means
