"""All that a list scheduler shows its ranking, for comparing two of them."""

from random import Random

from loopshop.shop import InfeasibleError


def trace(scheduler, problem, mode, seed, **settings):
    """Return every step's options and the result, under a ranking that picks at random."""
    rng, seen = Random(seed), []

    def ranking(options):
        seen.append(options)
        return rng.choice(options)

    try:
        plan = scheduler(problem, ranking, maintenance=mode, **settings)
    except InfeasibleError:
        return seen, None
    return seen, plan, plan.metrics, plan.order
