"""Hidden wear in Factory-v0."""

import pickle
from collections import Counter

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from loopshop import InputError, Problem, load_plan, load_suite, save_plan
from loopshop.engine.dispatch.state import KEPT, PASS, START
from loopshop.engine.wear.lives import CURVE, SEED
from loopshop.envs import DispatchEnv, FactoryEnv, FactoryVectorEnv, FlowShopEnv
from loopshop.envs.factory import columns
from loopshop.generators.arrivals import Arrivals
from loopshop.shop.analysis.risk import known_shop
from loopshop.shop.plans.lower_bound import machine_bound
from support.uncertain import SECOND, THRESHOLD, UNIT, worn_shop

JOBS = [0, 1, 1, 0, 0] * 12


def chooser(seed, maintains=0.03):
    """Return a function from a mask to a random feasible move, which seldom maintains."""
    rng, weights = np.random.default_rng(seed), np.array([1, 1, maintains, maintains] * 2)
    return lambda mask: int((rng.random(8) ** (1 / weights) * mask + mask).argmax())


def steps(env, seed, choose):
    """Yield the observation, the reward and the info of the reset and of each step."""
    observation, info = env.reset(seed=seed)
    yield observation, 0.0, info
    while "metrics" not in info:
        observation, reward, _, _, info = env.step(choose(info["action_mask"]))
        yield observation, reward, info


def rows(observation):
    return observation.reshape(8, -1)


def arrays(env):
    return env._batch.simulator.state


@pytest.mark.parametrize("maintains", [1e-3, 0.1])
def test_any_moves_end_in_a_valid_plan_whose_cost_the_rewards_sum_to(maintains):
    env, seen = FactoryEnv("uncertain", Arrivals(lengths=(3, 70)), running=0.3), Counter()
    for seed in range(60):
        *_, (_, _, info) = trace = list(steps(env, seed, chooser(seed, maintains)))
        plan, ordered = env.plan(), len(env.problem)
        assert info["metrics"] == plan.metrics.as_dict()
        total = sum(reward for _, reward, _ in trace) * SECOND
        assert total == pytest.approx(machine_bound(env.problem) - plan.metrics.cost, abs=10)
        given_up = set(plan.spoiled) - set(plan.history.remakes)
        assert len(plan.problem) - len(plan.spoiled) + len(given_up) == ordered
        assert all(env.observation_space.contains(each) for each, _, _ in trace)
        seen.update(spoiled=bool(plan.spoiled), shifts=plan.problem.shop.has_calendar)
    assert seen["spoiled"] > (10 if maintains < 0.01 else 0)
    assert seen["shifts"] > 10


def test_a_job_that_is_spoiled_three_times_is_given_up_at_ten_times_its_cost():
    # Its first pass wears a new tool out, and nothing demands an action before the second.
    shop = worn_shop(0, 0, None, threshold=2 * UNIT)
    env = FactoryEnv(jobs=Problem(shop, [1], names=["A-1"], due=["1 min"]))
    list(steps(env, 0, lambda mask: mask.argmax()))
    plan = env.plan()
    assert (plan.spoiled, plan.history.remakes) == ((0, 1, 2), (0, 1))
    assert plan.metrics.scrap == (3 * 20 + 10 * (40 + 2 + 5 + 20 + 5 + 12)) * SECOND
    assert plan.metrics.quality == 0
    assert plan.problem.names == ("A-1",) * 3
    assert plan.finishes.tolist() == [plan.makespan]


def test_only_a_known_spoiled_job_makes_the_mask_demand_an_action():
    env, demands = FactoryEnv(jobs=Problem(worn_shop(slack=None), JOBS)), 0
    for observation, _, info in list(steps(env, 1, chooser(1, 1e-3)))[:-1]:
        named, mask = env.named(observation), info["action_mask"]
        if named["has_spoiled"].any():
            demands += mask[2]
            assert not mask[0]
        else:
            assert mask[0] == (named["visible"].max() > 0)
    assert demands >= 3


@pytest.mark.parametrize("slack", [None, 60])
def test_a_pass_is_read_only_once_it_can_no_longer_move(slack):
    env, read, late = FactoryEnv(jobs=Problem(worn_shop(slack=slack), JOBS)), {}, 0
    for observation, _, _ in steps(env, 2, chooser(2)):
        known, passes = arrays(env).hidden.progress["known"][0], arrays(env).states.passes[0]
        late = max(late, arrays(env).states.headers["count"][0, KEPT] - known)
        for place in range(len(read), known):
            latest = env.named(observation)["readings"][:, 0].max() * (place == known - 1)
            read[passes[place, PASS]] = passes[place, START], latest
    plan = env.plan()
    assert len(read) == 2 * len(plan.problem)
    assert late >= 3 if slack else late == 0
    for which, (start, latest) in read.items():
        assert plan.starts[which >> 1, 1 + (which & 1)] == start
        assert not latest or latest == pytest.approx(
            plan.history.readings.flat[which] / THRESHOLD, abs=1e-6
        )


def test_changing_a_lifes_future_changes_nothing_before_it_is_read():
    env, choose, unread, differed = FactoryEnv(jobs=Problem(worn_shop(), JOBS)), chooser(3), 0, 0
    mask = env.reset(seed=3)[1]["action_mask"]
    for _ in range(100):
        twin = pickle.loads(pickle.dumps(env))
        hidden = arrays(twin).hidden
        hidden.lives["rate"] *= 3
        hidden.streams[:, [SEED, CURVE]] += np.uint64(1)
        known, move = hidden.progress["known"][0], choose(mask)
        (one, reward, _, _, info), (other, again, _, _, more) = env.step(move), twin.step(move)
        mask = info["action_mask"]
        is_same = (one == other).all() and reward == again and (mask == more["action_mask"]).all()
        if hidden.progress["known"][0] == known:
            unread += 1
            assert is_same
        differed += not is_same
    assert min(unread, differed) > 10


def test_without_a_sensor_all_lives_look_alike_until_one_spoils_a_job():
    env = FactoryEnv(jobs=Problem(worn_shop(sensor=None), JOBS))
    traces = [list(steps(env, seed, chooser(0, 1e-3))) for seed in (4, 5)]
    for count, ((one, reward, _), (other, again, _)) in enumerate(zip(*traces, strict=False)):
        if rows(one + other)[:, columns.HAS_SPOILED].any():
            break
        assert (one == other).all(), count
        assert reward == again
    assert count > 15
    assert not (one == other).all()


def test_without_belief_only_the_raw_readings_tell_of_the_sensor():
    envs = [FactoryEnv(jobs=Problem(worn_shop(sensor=s), JOBS), belief=False) for s in (0.01, 0.2)]
    traces = [np.array([rows(o) for o, _, _ in steps(env, 6, chooser(6))]) for env in envs]
    differing = np.flatnonzero((traces[0] != traces[1]).any((0, 1))).tolist()
    assert differing == [*range(columns.READINGS, columns.READINGS + 3), columns.SPREADS + 2]
    assert not traces[0][..., columns.BELIEF :].any()

    env = FactoryEnv(jobs=Problem(worn_shop(sensor=0.01), JOBS))
    believed = np.array([rows(o) for o, _, _ in steps(env, 6, chooser(6))])
    assert believed[..., columns.BELIEF :].any((0, 1)).all()
    assert env.plan() == envs[0].plan()
    with pytest.raises(InputError, match="belief must be True or False, not 'no'"):
        FactoryEnv("spray-booth", belief="no")


def test_with_no_spread_a_plan_that_was_valid_spoils_nothing():
    shop = worn_shop(0, 0, 0)
    known, hidden = (FactoryEnv(jobs=Problem(each, JOBS)) for each in (known_shop(shop), shop))
    for seed in range(5):
        choose, done = chooser(seed, 1e-3), False
        one, other = known.reset()[0], hidden.reset(seed=seed)[0]
        while not done:
            within = rows(other)[:, columns.OVERRUNS] == 0
            assert (known.action_masks() == hidden.action_masks() & within).all()
            if rows(other)[:, columns.USE].max() <= 1:  # Past it, the limit is the wear so far.
                assert (rows(one) == rows(other))[within, : columns.HIDDEN].all()
            move = choose(known.action_masks())
            (one, _, done, _, _), other = known.step(move), hidden.step(move)[0]
        plan = hidden.plan()
        assert not plan.spoiled
        assert len(plan.maintenance) >= 3
        assert (plan.starts == known.plan().starts).all()


def test_the_risk_of_a_pass_is_how_often_it_spoils_its_job():
    env, risks, outcomes = FactoryEnv(jobs=Problem(worn_shop(), JOBS)), [], []
    for seed in range(40):
        choose, mask = chooser(seed, 1e-3), env.reset(seed=seed)[1]["action_mask"]
        while env.action_masks().any() and not env._copy._is_finished():
            risks.append(rows(env.observation())[move := choose(mask), columns.PASS_RISK])
            mask = env.step(move)[4]["action_mask"]
        order = arrays(env).states.passes[0, : env.placed, PASS]
        outcomes += (env.plan().history.wear.ravel()[order] >= THRESHOLD).tolist()
    risks, outcomes = np.array(risks), np.array(outcomes)
    doubtful = (risks > 0.02) & (risks < 0.98)
    assert doubtful.sum() > 300
    assert outcomes[doubtful].mean() == pytest.approx(risks[doubtful].mean(), abs=0.1)
    assert outcomes[risks < 0.02].mean() < 0.005
    assert outcomes[risks > 0.98].mean() > 0.98


def test_a_batch_meets_the_lives_of_single_environments_and_a_share_of_factories_has_them():
    lists = Arrivals(lengths=40)
    batch, single = FactoryVectorEnv(40, "factories", lists), FactoryEnv("factories", lists)
    observations, trace = batch.reset(seed=0)[0], []
    hidden = [shop.maintenance.uncertainty is not None for shop in batch.get_attr("shop")]
    assert 3 <= sum(hidden) <= 16
    assert (observations.reshape(40, 8, -1)[..., columns.HIDDEN :].any((1, 2)) == hidden).all()
    for _ in range(40):
        trace.append(batch.step(np.zeros(40, int))[0])
    for index in np.flatnonzero(hidden).tolist():
        single.reset(seed=index)
        assert all((single.step(0)[0] == each[index]).all() for each in trace)


def test_the_engine_for_ordinary_shops_gives_what_that_for_factories_does():
    ordinary = FactoryEnv(worn_shop(), Arrivals(lengths=60))
    for seed in range(4):
        ordinary.reset(seed=seed)
        factory = FactoryEnv(jobs=ordinary.problem)
        ordinary.reset(seed=seed, options={"jobs": ordinary.problem})
        trace, choose = list(steps(factory, seed, chooser(seed, 1e-3))), chooser(seed, 1e-3)
        for observation, _, info in trace[:-1]:
            assert np.allclose(ordinary.observation(), observation, atol=1e-5)
            ordinary.step(choose(info["action_mask"]))
        assert arrays(ordinary).shops.factory is None
        assert ordinary.plan() == factory.plan()
        assert ordinary.plan().spoiled == factory.plan().spoiled != ()


def test_a_simulated_plan_survives_its_file(tmp_path):
    env = FactoryEnv("spray-booth", Arrivals(lengths=90), render_mode="ansi")
    frames = [env.render() for _ in steps(env, 0, chooser(0, 1e-3))]
    assert len(set(frames)) > 90
    save_plan(plan := env.plan(), tmp_path / "plan.json")
    assert plan.spoiled
    assert load_plan(tmp_path / "plan.json").metrics == plan.metrics


def test_without_maintenance_nothing_wears():
    env = FactoryEnv("uncertain", Arrivals(lengths=60), "none")
    assert not any(rows(o)[:, columns.HIDDEN :].any() for o, _, _ in steps(env, 0, chooser(0)))
    assert env.plan().history is None


def test_gymnasiums_checker_passes():
    check_env(gymnasium.make("loopshop/Factory-v0", shop="spray-booth").unwrapped)


def test_only_the_suite_uncertain_has_hidden_wear():
    assert all(p.shop.maintenance.uncertainty for p in load_suite("uncertain").values())
    assert not any(p.shop.maintenance.uncertainty for p in load_suite("factories").values())


@pytest.mark.parametrize("environment", [FlowShopEnv, DispatchEnv])
def test_the_released_environments_refuse_it(environment):
    with pytest.raises(InputError, match=r"has uncertain wear, .* loopshop/Factory-v0"):
        environment("spray-booth")
