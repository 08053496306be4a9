"""Factory-v0. What it shares with the other environments is tested with the shells."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from loopshop.envs import Arrivals, DispatchEnv, FactoryEnv, FactoryVectorEnv, JobLists
from loopshop.envs.dispatch.columns import FEATURES
from loopshop.envs.dispatch.observation import SIGHT
from loopshop.envs.sb3 import FactoryVecEnv
from loopshop.generators.plants import draw_plant
from loopshop.shop import InputError, JobType, Problem, Service, Shift, Shop, check_plan
from loopshop.shop.basics.quantities import MINUTE, SECOND
from loopshop.shop.parts.services import ONE
from support import play, printer
from support.environments import SHORT, first_feasible
from support.factories import random_factory, random_factory_problem
from support.running import seeds

# A job takes the booth 20 minutes, and the saw 4. Its blade takes 6 to change, after 4 jobs.
LINE = Shop(
    "line",
    ("saw", "booth"),
    1,
    (
        JobType("door", (4 * MINUTE, 10 * MINUTE, 10 * MINUTE), (0, 30 * MINUTE), (None, None)),
        JobType("shelf", (4 * MINUTE, 20 * MINUTE), (0,), (None,), passes=1),
    ),
    shifts=(Shift("Mon-Fri", ["08:00-12:00", "13:00-17:00"]),),
    services=(Service("blade", "saw", 4 * ONE, 6 * MINUTE),),
)
MONDAY = "2027-03-01"


def in_paces(squashed):
    """Undo the logarithm of an observation, which is linear between powers of two."""
    whole, part = divmod(2 * abs(float(squashed)), 1)
    return np.sign(squashed) * (2**whole * (1 + part) - 1) / 4


def any_moves(env, rng, **reset):
    """Take any moves, masked or not. Return the observations, the rewards' sum and the metrics."""
    seen, total, terminated = [env.reset(**reset)[0]], 0, False
    while not terminated:
        observation, reward, terminated, _, info = env.step(rng.randrange(8))
        seen.append(observation)
        total += reward
    return seen, total, info["metrics"]


@pytest.mark.parametrize("mode", ["predictive", "none"])
def test_any_moves_end_in_a_valid_plan(mode):
    """On drawn factories and on the tests' own. The rewards sum to the bound minus the work."""
    env = FactoryEnv("factories", SHORT, mode, running=0.3)
    for seed in seeds(60, "factory"):
        given = {"jobs": random_factory_problem(seed)} if seed % 2 else None
        seen, total, metrics = any_moves(env, Random(seed), seed=seed, options=given)
        check_plan(plan := env.plan())
        assert metrics == plan.metrics.as_dict()
        assert total * SECOND == pytest.approx(
            metrics["lower_bound"] - metrics["working_time"], abs=9
        )
        assert len(seen) - 1 == plan.problem.shop.passes[plan.problem.jobs].sum()
        assert all(observation in env.observation_space for observation in seen)


def test_a_drawn_episode_is_that_of_its_problem():
    """The kernel's own tables are those that the shop and the start would give."""
    drawn, given = FactoryEnv("factories", SHORT), FactoryEnv("factories")
    for seed in range(25):
        ours = any_moves(drawn, Random(seed), seed=seed)
        theirs = any_moves(given, Random(seed), options={"jobs": drawn.problem})
        if drawn.shop.maintenance.uncertainty:  # They meet other lives.
            np.testing.assert_allclose(ours[0][0], theirs[0][0], atol=1e-4)
            continue
        np.testing.assert_allclose(ours[0], theirs[0], atol=1e-4)
        assert ours[2] == theirs[2]


def test_on_an_ordinary_shop_its_rows_begin_as_those_of_dispatch():
    """With or without the engine's rules for factories, which add nothing there."""
    envs = DispatchEnv("plants"), FactoryEnv("plants"), FactoryEnv("factories")
    for seed in range(10):
        problem, rng = Arrivals(lengths=25).draw(draw_plant(seed), seed), Random(seed)
        old, plain, full = (env.reset(options={"jobs": problem})[0] for env in envs)
        for _ in range(50):
            assert np.array_equal(plain, full)
            assert np.array_equal(plain.reshape(8, -1)[:4, :FEATURES].ravel(), old)
            move = rng.randrange(4)
            old, plain, full = (env.step(move)[0] for env in envs)
        assert envs[0].plan() == envs[1].plan() == envs[2].plan()


@pytest.mark.parametrize("preview", [None, 3])
def test_nothing_beyond_the_jobs_in_sight_changes_an_observation(preview):
    """Not their types, their release times or their number. What comes into sight does."""
    one, other = (FactoryEnv("factories", preview=preview) for _ in range(2))
    for seed in range(12):
        problem, rng = random_factory_problem(seed, 40, release=True), Random(seed)
        shop, same = problem.shop, 28
        jobs = [*problem.jobs[:same], *(rng.randrange(len(shop.types)) for _ in range(20))]
        release = np.append(problem.release[:same], [999 * MINUTE] * 20)
        ours = one.reset(options={"jobs": problem})[0]
        theirs = other.reset(options={"jobs": problem.replace(jobs=jobs, release=release)})[0]
        firsts, entered, placed = iter(np.flatnonzero(shop.passes[jobs] == 2)), set(), 0
        while np.array_equal(ours, theirs):
            move = rng.choice(np.flatnonzero(one.action_masks()))
            entered.add(placed if move & 1 else next(firsts))
            placed += move & 1
            ours, theirs = one.step(move)[0], other.step(move)[0]
        waiting = min(set(range(99)) - entered)
        assert (waiting + preview if preview else max(entered) + 1 + SIGHT) > same


def test_a_row_tells_of_closing_time_and_of_the_next_service():
    """The pace is 20 minutes. The first shelf ends at 11:44, so the next must wait for 13:00."""
    env = FactoryEnv(jobs=Problem(LINE, ["shelf"] * 8, start=f"{MONDAY} 11:20"))
    row = {name: values[1] for name, values in env.named(env.reset()[0]).items()}
    assert env.action_masks().tolist() == [move == 1 for move in range(8)]
    assert in_paces(row["open_left"][1]) == pytest.approx(16 / 20)
    assert in_paces(row["closed_for"]) == pytest.approx(60 / 20)
    assert in_paces(row["service_jobs"][0]) == pytest.approx(3)
    assert in_paces(row["service_lengths"][0]) == pytest.approx(6 / 20)
    assert (row["skipped"], row["one_pass"] > 0, row["next_skipped"][1] > 0) == (0, True, True)
    after = env.named(env.step(1)[0])
    assert in_paces(after["skipped"][1]) == pytest.approx(60 / 20)
    assert in_paces(after["idle"][1]) == pytest.approx(16 / 20)


def test_a_ripe_service_is_a_choice():
    """The saw waits for each job's release, so its blade can be changed after two."""
    release = [hour * 60 * MINUTE for hour in range(4)]
    env = FactoryEnv(jobs=Problem(LINE, ["shelf"] * 4, release=release, start=f"{MONDAY} 08:00"))
    for move, services in ((1, 0), (5, 1)):
        play(env, lambda _, move=move: move)
        assert len(env.plan().services) == services


def test_a_list_without_a_start_gets_one():
    """A drawn list draws it from the seed, as `Arrivals.draw` does."""
    env, starts = FactoryEnv(LINE, SHORT), set()
    for seed in range(5):
        play(env, first_feasible, seed)
        assert env.plan().problem == SHORT.draw(LINE, seed)
        starts.add(env.problem.start)
    assert len(starts) == 5
    play(env := FactoryEnv(LINE, ["door", "shelf"]), first_feasible)
    assert env.plan().problem.start is not None


def test_copies_on_one_shop_keep_their_own_calendars():
    """Their lists have starts and stops of their own, and there are more of those than copies."""
    shop = replace(LINE, timezone="Europe/Berlin")
    lists = [
        Problem(shop, [0, 1] * size, start=f"2027-03-26 {8 + size}:00", down=down)
        for size in (1, 2, 3)
        for down in ((), [("booth", 5 * MINUTE, 50 * MINUTE)])
    ]
    alone = {each: play(FactoryEnv(jobs=each), first_feasible)[1]["metrics"] for each in lists}
    env, seen = FactoryVecEnv(3, shop, JobLists(lists)), set()
    env.seed(0)
    env.reset()
    for _ in range(60):
        problems = env.get_attr("problem")
        _, _, dones, infos = env.step(env.action_masks().argmax(axis=1))
        for index in np.flatnonzero(dones):
            assert infos[index]["metrics"] == alone[problems[index]]
            seen.add(problems[index])
    assert len(seen) == 6


def test_what_an_environment_cannot_take_is_refused_with_the_mend():
    """Dispatch-v0 names this one."""
    for arguments in (
        {"shop": LINE},
        {"shop": "factories"},
        {"jobs": printer("0").replace(down=[("all", 0, 9)])},
    ):
        with pytest.raises(InputError, match="use the environment loopshop/Factory-v0"):
            DispatchEnv(**arguments)
    with pytest.raises(InputError, match="shop='factories'"):
        FactoryEnv("plants").reset(options={"jobs": random_factory_problem(0, 3, ["services"])})
    with pytest.raises(InputError, match="readings only at time 0"):
        FactoryEnv(jobs=Problem(LINE, [0], readings=[(5, "blade", ONE)]))
    with pytest.raises(InputError, match="open"):
        FactoryVectorEnv(2, replace(LINE, shifts=(Shift("Mon", "08:00-08:15"),)))


def test_stock_maskable_ppo_learns():
    """With its own network, in a few lines."""
    problem = Problem(random_factory(3, ["one-pass", "services"]), [0, 1] * 5)

    def working_time(model):
        def best(env):
            masks = env.action_masks()
            return model.predict(env.observation(), action_masks=masks)[0]

        env = FactoryEnv(jobs=problem)
        return np.mean([play(env, best)[1]["metrics"]["working_time"] for _ in range(5)])

    env = FactoryVecEnv(32, jobs=problem, reward_scale="unit")
    settings = {"n_steps": 16, "batch_size": 256, "n_epochs": 4, "learning_rate": 2e-3}
    model = MaskablePPO("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [16]}, **settings)
    before = working_time(model)
    assert working_time(model.learn(6_000)) < 0.95 * before
