"""`shop` as a list of shops, or as `Factories`."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from loopshop import Arrivals, Factories, InputError, Problem, load_shop
from loopshop.envs import DispatchEnv, FactoryEnv, FactoryVectorEnv, FlowShopEnv
from loopshop.envs.sb3 import FactoryVecEnv
from loopshop.generators.factories import draw_factory
from loopshop.shop.formats.shops.shop_toml import shop_to_toml

SHORT = Arrivals("random", (3, 8))
SHOPS = ["printer", "spray-booth", *(draw_factory(seed) for seed in range(4))]
RANGES = Factories(hidden=1, sensor=(0.1, 0.3), machines=(7, 9), types=20, services=1)


def episode(env, seed, **options):
    """Return all that an episode of random moves shows, and its checked plan."""
    observation, _ = env.reset(seed=seed, options=options)
    rng, seen, info = np.random.default_rng(seed), [observation.tobytes()], {}
    while "metrics" not in info:
        move = rng.choice(np.flatnonzero(env.unwrapped.action_masks()))
        observation, reward, _, _, info = env.step(move)
        seen.append((observation.tobytes(), reward))
    plan = env.unwrapped.plan()
    assert plan.metrics.working_time == info["metrics"]["working_time"]
    return seen, plan


@pytest.mark.parametrize(
    ("one", "other"),
    [(Factories(), "factories"), (Factories(hidden=1), "uncertain"), *(([s], s) for s in SHOPS)],
    ids=range(2 + len(SHOPS)),
)
def test_two_ways_to_name_the_same_shops_give_the_same_episodes(one, other):
    first, second = (FactoryEnv(shop, SHORT, running=0.3) for shop in (one, other))
    for seed in range(4):
        assert episode(first, seed) == episode(second, seed)


@pytest.mark.parametrize("mode", ["predictive", "none"])
def test_each_episode_takes_one_shop_of_a_list(mode, tmp_path):
    (path := tmp_path / "shop.toml").write_text(shop_to_toml(SHOPS[-1]))
    env = FactoryEnv([*SHOPS[:-1], path], SHORT, mode)
    plans = [episode(env, seed)[1] for seed in range(30)]
    assert {plan.problem.shop for plan in plans} == set(map(load_shop, SHOPS))
    for plan in plans:
        is_hidden = plan.problem.shop.name == "spray-booth" and mode != "none"
        assert (plan.history is not None) == is_hidden
        assert is_hidden or plan.problem.release is None


def test_a_given_problem_leaves_the_listed_shops_as_they_are():
    env = FactoryEnv(SHOPS[:2], SHORT)
    before = [episode(env, seed) for seed in range(4)]
    for shop in SHOPS[2:]:
        assert episode(env, 0, jobs=Problem(shop, [0] * 20))[1].problem.shop == shop
    assert [episode(env, seed) for seed in range(4)] == before


@pytest.mark.parametrize("shop", [SHOPS, RANGES], ids=["list", "ranges"])
def test_all_three_shells_draw_the_same(shop):
    single = FactoryEnv(shop, SHORT)
    vector, sb3 = FactoryVectorEnv(8, shop, SHORT), FactoryVecEnv(8, shop, SHORT)
    sb3.seed(5)
    expected = np.array([single.reset(seed=5 + index)[0] for index in range(8)])
    assert np.array_equal(vector.reset(seed=5)[0], expected)
    assert np.array_equal(sb3.reset(), expected)
    first = sb3.get_attr("shop")
    for _ in range(40):
        sb3.step(sb3.action_masks().argmax(axis=1))
    assert sb3.get_attr("shop") != first


@pytest.mark.parametrize("shop", [SHOPS, RANGES], ids=["list", "ranges"])
def test_it_survives_a_spec_a_pickle_and_a_copy(shop):
    env = gymnasium.make("loopshop/Factory-v0", shop=shop, jobs=SHORT)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    for other in (again, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)):
        assert all(episode(other, seed) == episode(env, seed) for seed in range(3))


def test_hours_that_run_far_into_monday_are_those_of_the_shop():
    """`episode` compares the kernel's working time with the plan's."""
    late = Factories(shifts=1, days=7, shifts_per_day=2, first_hour=23, meals=1, jobs_per_shift=6)
    env = FactoryEnv(late, SHORT)
    for seed in range(60):
        episode(env, seed)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (FactoryEnv, [[]], "empty list"),
        (FactoryEnv, [["printer", "printr"]], r"shop\[1\].*'printr'"),
        (FactoryEnv, [["printer", "factories"]], r"shop\[1\].*stands for many"),
        (FactoryEnv, [[Factories()]], r"shop\[0\].*stands for many"),
        (FactoryEnv, [["printer", ["printer"]]], r"shop\[1\]"),
        (FactoryEnv, [{"printer"}], "shop must be"),
        (FactoryEnv, [["printer"], [0, 1]], "must be an Arrivals"),
        (FactoryEnv, [Factories(), [0, 1]], "must be an Arrivals"),
        (DispatchEnv, [["printer"]], "needs loopshop/Factory-v0"),
        (FlowShopEnv, [Factories()], "needs loopshop/Factory-v0"),
    ],
)
def test_what_cannot_work_is_refused(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)
