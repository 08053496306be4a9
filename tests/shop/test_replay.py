"""The replay of a meter, against a count that is kept by hand."""

from random import Random

import numpy as np

from loopshop.shop.plans.replay import replay


def test_maintenance_clears_the_level_and_a_reading_sets_it():
    levels = replay(np.array([2, 3, 4]), start=10, resets=[1, 3], values=[0, 7])
    assert levels.at_operations.tolist() == [10, 0, 3]
    assert levels.at_resets.tolist() == [12, 7]
    assert levels.final == 7


def test_it_agrees_with_a_walk_through_the_operations():
    """There may be no operation, no reset, or several resets at one place."""
    for seed in range(200):
        rng = Random(seed)
        loads = [rng.randrange(5) for _ in range(rng.randrange(6))]
        resets = sorted(rng.choices(range(len(loads) + 1), k=rng.randrange(4)))
        values = [rng.randrange(9) for _ in resets]

        level, at_operations, at_resets = seed, [], []
        for place, load in enumerate([*loads, 0]):
            for reset, value in zip(resets, values, strict=True):
                if reset == place:
                    at_resets.append(level)
                    level = value
            at_operations.append(level)
            level += load

        found = replay(np.array(loads, np.int64), seed, resets, values)
        assert [*found.at_operations, found.final] == at_operations, seed
        assert found.at_resets.tolist() == at_resets, seed
