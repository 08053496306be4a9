from itertools import permutations
from random import Random

import numpy as np

from loopshop.engine.twin.passes import UntimedPass
from loopshop.engine.twin.timing import Timing
from loopshop.planning.comparison import standing
from loopshop.planning.sequencing.blocks import Blocks
from loopshop.planning.sequencing.greedy import IteratedGreedy
from loopshop.planning.sequencing.line import is_exact, line_of
from loopshop.shop import Problem
from loopshop.shop.basics.quantities import MINUTE
from support import printer
from support.factories import random_factory
from support.running import seeds


def straight_problem(seed):
    """Four orders on a line with no loop. Some have releases, and some due dates."""
    rng, shop = Random(seed), random_factory(seed, ["no-loop", "changes"][: 1 + seed % 2])
    rows = np.repeat(range(4), [rng.randint(1, 2) for _ in range(4)])
    release, due = (np.array([rng.randint(0, 60) * MINUTE for _ in range(4)])[rows] for _ in "rd")
    types = [rng.randrange(len(shop.types)) for _ in rows]
    return Problem(shop, types, rows=rows, release=release * (seed % 3 == 0)).replace(
        due=due if seed % 5 < 2 else None
    )


def timed(problem):
    passes = [UntimedPass(job, problem.shop.reentrant + 1) for job in range(len(problem))]
    return Timing(problem, "predictive", passes).plan()


def test_without_a_loop_it_has_the_true_times_and_finds_the_best_order():
    """Slack, setups, releases and due dates included, against the plain rules."""
    for seed in seeds(15, "estimate"):
        blocks, given = Blocks(problem := straight_problem(seed), 0), timed(problem)
        assert is_exact(given)
        search, figures = IteratedGreedy(line_of(blocks, given), [np.arange(4)]), []
        for order in map(np.array, permutations(range(4))):
            figures.append(standing(timed(problem.select(blocks.listed(order))))[:2])
            assert search.score(order)[:2] == figures[-1], seed
        search.run(50_000)
        assert search.score(search.best)[:2] == min(figures), seed


def test_a_scattered_order_is_one_block_and_a_begun_one_goes_on():
    """Job 0 stays, and so does the job of its order that follows it."""
    blocks = Blocks(printer("0000000").replace(names=list("aabcbac")), 1)
    assert blocks.listed(np.arange(3)).tolist() == [0, 1, 2, 4, 3, 6, 5]
    assert blocks.listed(np.array([2, 1, 0])).tolist() == [0, 1, 5, 3, 6, 2, 4]
