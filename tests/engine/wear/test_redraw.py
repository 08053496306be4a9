"""A snapshot that is restored with a seed gets a future that only what is known decides."""

import numpy as np
import pytest

from loopshop import Arrivals, Problem
from loopshop.envs import FactoryEnv, FactoryVectorEnv
from support.snapshots import future, play
from support.uncertain import FALLING, THRESHOLD, worn_shop

JOBS = [0, 1, 1, 0, 0] * 12


def hidden(env):
    return env._batch.simulator.state.hidden


def test_episodes_that_differ_only_in_what_is_hidden_have_one_future_under_one_seed():
    """With no sensor, two seeds show the same until a job is spoiled."""
    envs = [FactoryEnv(worn_shop(sensor=None), JOBS) for _ in range(2)]
    pasts = []
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
        pasts.append(play(env, 14))
    assert pasts[0] == pasts[1]
    snapshots = [env.snapshot() for env in envs]
    assert future(envs[0]) != future(envs[1])

    def redrawn(which, seed):
        envs[which].restore(snapshots[which], seed=seed)
        return future(envs[which]), envs[which].plan().history.wear.tolist()

    assert redrawn(0, 7) == redrawn(1, 7) != redrawn(0, 8)


def test_one_seed_gives_copy_i_that_seed_plus_i():
    env, envs = FactoryEnv("spray-booth"), FactoryVectorEnv(3, "spray-booth")
    env.reset(seed=5)
    first_seed, _ = env.foresight()
    play(env, 20)
    snapshot = env.snapshot()
    envs.restore(snapshot, seed=4)
    wear = hidden(envs).progress["wear"].tolist()
    assert len(set(wear)) == 3
    envs.restore(snapshot, copies=[2, 0], seed=[5, 6])
    assert hidden(envs).progress["wear"].tolist() == [wear[2], wear[1], wear[1]]
    env.restore(snapshot, seed=5)
    assert hidden(env).progress["wear"][0] == wear[1]
    assert env.foresight()[0] != first_seed  # The episode's own seed does not give its lives away.
    assert np.array_equal(env.reset()[0], env.reset(seed=5)[0])


@pytest.mark.parametrize(
    "law",
    [(0.21, 0.08, 0.03), (0.5, 0.3, None), (0.3, 0, 0.1), (0, 0.2, 0), (0, 0, None), "drawn"],
    ids=str,
)
def test_a_redraw_at_any_step_shows_the_same_and_ends_in_a_checked_plan(law):
    shop = "uncertain" if law == "drawn" else worn_shop(*law)
    env, spoiled = FactoryEnv(shop, Arrivals(lengths=(40,)), running=0.5), 0
    for seed in range(12):
        env.reset(seed=seed)
        while True:
            seen = env.observation()
            assert np.array_equal(env.restore(env.snapshot(), seed=env.placed + seed)[0], seen)
            if not env._batch.is_running:
                break
            play(env, 3)
        spoiled += len(env.plan().spoiled)
    assert spoiled


@pytest.mark.parametrize(
    ("sensor", "steps", "curve"),
    [
        *((0.03, 24, None), (0.3, 24, None), (None, 24, None), (None, 36, None), (0.1, 36, None)),
        (0.1, 36, FALLING),
    ],
)
def test_redrawn_lives_are_calibrated_against_true_ones(sensor, steps, curve):
    """A true value's rank among redrawn ones is uniform, and their mean is as near as it should be.

    Draws that ignored the belief would have uniform ranks too, but would be far from the truth.
    """
    count, draws = 1500, 9
    shop = worn_shop(sensor=sensor, curve=curve)
    envs = FactoryVectorEnv(count, jobs=Problem(shop, JOBS), observation=None)
    envs.reset(seed=0)
    for _ in range(steps):  # This maintains only once a job has been spoiled.
        envs.step((envs.action_masks() * [3, 4, 1, 2, 0, 0, 0, 0]).argmax(axis=1))
    snapshot = envs.snapshot()
    is_first_life = hidden(envs).progress["life"] == 0
    assert is_first_life.sum() > 200

    def values():
        """Return [the wear now, the rate, the wear at the sixth job's first pass; copy]."""
        arrays = hidden(envs)
        earlier = arrays.marks["wear"][:, 5, 0] / THRESHOLD
        now = arrays.progress["wear"] / THRESHOLD
        return np.array([now, arrays.lives["rate"], earlier])[:, is_first_life]

    true, redrawn = values(), []
    for draw in range(draws):
        envs.restore(snapshot, seed=draw * count)
        redrawn.append(values())
    redrawn = np.array(redrawn)

    for ranks in (redrawn < true).sum(axis=0):
        counts = np.bincount(ranks, minlength=draws + 1)
        assert ((counts - counts.mean()) ** 2 / counts.mean()).sum() < 33.7  # χ², at 1 in 10,000
    error = ((redrawn.mean(axis=0) - true) ** 2).mean(axis=1)
    claimed = redrawn.var(axis=0, ddof=1).mean(axis=1) * (1 + 1 / draws)
    assert error / claimed == pytest.approx(1, abs=0.25)
    if sensor == 0.03:
        assert error[0] < 0.1 * true[0].var()
