"""Sequences of passes for the plain rules: all of them, or one at random."""

from itertools import permutations, product

from loopshop.engine.twin.passes import brought_steps
from loopshop.engine.twin.timing import Timing


def choices(timing):
    """Yield each pass that can come next, with each action and each order of some services."""
    rules, shop = timing.rules, timing.problem.shop
    for plain in timing.next_passes():
        steps = brought_steps(timing.problem, *plain[:2])
        own = [rules.services_on[shop.route[step]] for step in steps]
        orders = [[p for n in range(len(s) + 1) for p in permutations(s, n)] for s in own]
        for action, *services in product((None, *range(len(rules.policy.actions))), *orders):
            yield plain._replace(action=action, services=sum(services, ()))


def every_plan(problem, mode):
    """Yield the checked least timing of each sequence that has one."""
    timing = Timing(problem, mode)

    def onward():
        if not timing.next_passes():
            yield timing.plan()
        for each in list(choices(timing)):
            if timing.fits(each):
                yield from onward()
                timing.pop()

    return onward()


def random_timing(problem, rng, tries=300):
    """Return a whole sequence of random choices, or None if the tries run out."""
    timing, left = Timing(problem, "predictive"), iter(range(tries))

    def completes():
        options = list(choices(timing))
        rng.shuffle(options)
        if rng.random() < 0.6:
            options.sort(key=lambda each: len(each.services) + (each.action is not None))
        for each, _ in zip(options, left, strict=False):
            if timing.fits(each):
                if completes():
                    return True
                timing.pop()
        return not options

    return timing if completes() else None
