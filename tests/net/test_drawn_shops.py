"""`Factories` out to the limits of all its arguments at once, and lists of every kind of shop."""

from contextlib import suppress
from dataclasses import fields
from random import Random

import numpy as np

from loopshop import Arrivals, Factories, FactoryEnv, InputError
from support.net import draw_case, each_seed

LISTS = Arrivals(lengths=range(1, 13))


def draw_ranges(rng):
    """Return ranges with many arguments at or between their limits."""
    arguments = {}
    for each in rng.choices(fields(Factories), k=30):
        if each.name == "mix":
            value = rng.sample([0, 0, 0.5, 0.5], 4)
        elif "limits" in each.metadata:
            (least, most), step = each.metadata["limits"], each.metadata["step"]
            inside = rng.uniform(least, most)
            value = sorted(
                rng.choices([least, most, inside // step * step if step else inside], k=2)
            )
        else:
            value = rng.choice([0, 0.5, 1, 1])
        with suppress(InputError):  # The others leave it no effect.
            Factories(**arguments | {each.name: value})
            arguments[each.name] = value
    return Factories(**arguments)


def check_episode(env, rng, seed):
    """Random moves end in a plan that passes the checker, and has the kernel's figures.

    The episode is first put aside for another, and then restored.
    """
    first, _ = env.reset(seed=seed)
    snapshot, shop = env.snapshot(), env.shop
    env.reset(seed=seed + 1)
    observation, info = env.restore(snapshot)
    assert (observation.tobytes(), env.shop) == (first.tobytes(), shop)
    while "metrics" not in info:
        assert observation in env.observation_space
        observation, _, _, _, info = env.step(rng.choice(np.flatnonzero(env.action_masks())))
    metrics = env.plan().metrics
    assert info["metrics"]["makespan"] == metrics.makespan
    assert info["metrics"]["working_time"] == metrics.working_time


@each_seed
def test_any_ranges_give_valid_shops_and_plans(seed):
    rng = Random(seed)
    factories = draw_ranges(rng)
    env = FactoryEnv(factories, LISTS, running=0.3)
    check_episode(env, rng, seed)
    assert env.shop.shifts or factories.shifts != 1


@each_seed
def test_any_shops_can_share_a_list(seed):
    cases = [draw_case(seed + place, never=("reactive",)) for place in range(2)]
    shops = [case.problem.shop for case in cases]
    env = FactoryEnv(shops, LISTS, cases[0].mode, running=0.3)
    check_episode(env, cases[0].random("listed shops"), seed)
    assert env.shop in shops
