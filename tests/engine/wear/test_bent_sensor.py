"""Readings are drawn and weighed by the sensor's curve, in the filter and in an episode."""

import pickle

import numpy as np
import pytest
from numpy.lib.recfunctions import repack_fields

from loopshop import FactoryEnv, FactoryVectorEnv, Problem, load_plan, make_policy, save_plan
from loopshop.engine.wear.belief import follow
from loopshop.engine.wear.lives import PLAIN_FIELDS, draw_lives, law_of
from loopshop.plots.hidden_wear import hidden_curves
from loopshop.shop.parts.sensor_curve import reading_at
from loopshop.shop.views.work import all_work
from support.uncertain import FALLING, THRESHOLD, UNIT, worn_shop

PASSES = np.arange(1, 41) * UNIT
JOBS = [0, 0, 1] * 20


def beliefs_of(laws, readings):
    return follow(laws, PASSES / THRESHOLD, readings / THRESHOLD)


def test_a_reading_is_the_curve_at_the_true_wear_plus_a_share_of_its_rise():
    wear, readings = draw_lives(law_of(worn_shop(sensor=0.1, curve=FALLING)), 1, 500, PASSES)
    assert np.array_equal(wear, draw_lives(law_of(worn_shop()), 1, 500, PASSES)[0])
    errors = readings / UNIT - reading_at(FALLING, wear)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 10), abs=0.25)


@pytest.mark.parametrize("wears", [(0, 40), (5, 6, 7, 20, 21, 33)])
def test_a_straight_curve_gives_the_belief_of_a_sensor_that_reads_wear(wears):
    curve = [(wear * UNIT, 7 - 3 * wear) for wear in wears]
    both = [law_of(worn_shop(curve=each)) for each in (None, curve)]
    plain, curved = (beliefs_of(laws, draw_lives(laws, 3, 1, PASSES)[1][0]) for laws in both)
    for field in plain.dtype.names:
        assert curved[field] == pytest.approx(plain[field], rel=1e-6)


def test_a_flat_part_tells_nothing():
    laws = law_of(worn_shop(sensor=0.1, curve=FALLING))
    unread = beliefs_of(laws, np.full(40, np.nan))[4]
    for reading in (880, 900, 920):
        belief = beliefs_of(laws, np.full(40, reading * UNIT))[4]
        assert belief.item() == pytest.approx(unread.item(), rel=1e-6)


@pytest.mark.parametrize("sensor", [0, 0.02])
def test_a_belief_on_the_flat_part_is_moved_by_readings_from_beyond_it(sensor):
    """This life wears three times as fast as most, so it bends at a sixth of a usual life."""
    laws = law_of(worn_shop(0.5, sensor=sensor, curve=FALLING))
    beliefs = beliefs_of(laws, reading_at(FALLING, 3 * PASSES) * UNIT)
    assert beliefs["wear"][11] == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("reading", [-1e300, -1e15, 0, 1e15, 1e300])
def test_an_absurd_reading_leaves_the_belief_finite(reading):
    beliefs = beliefs_of(law_of(worn_shop(sensor=0, curve=FALLING)), np.full(40, reading))
    assert np.isfinite(beliefs.tolist()).all()


@pytest.mark.parametrize(("within", "sensor"), [(0.08, 0.15), (0.08, 0.02), (0, 0.02)])
def test_the_filter_is_calibrated_before_at_and_after_the_bend(within, sensor):
    curve = (0, 5), (THRESHOLD // 2, 5), (THRESHOLD, 1)
    laws = law_of(worn_shop(0.21, within, sensor, curve=curve))
    wear, readings = draw_lives(laws, 11, 1500, PASSES)
    beliefs = np.array([beliefs_of(laws, life) for life in readings])
    errors = wear / THRESHOLD - beliefs["wear"]
    scores = (errors / np.sqrt(beliefs["wear_variance"]))[:, 9::5]
    assert (abs(scores) < 1.645).mean(axis=0) == pytest.approx(0.915, abs=0.05)
    assert (scores > 2.326).mean(axis=0).max() < 0.035
    assert (scores < -2.326).mean(axis=0).max() < 0.035
    assert errors[:, -1].std() < 0.2 * wear[:, -1].std() / THRESHOLD


def episode(shop):
    """Return the observations of an episode with the foreman's moves, and its plan."""
    env, policy = FactoryEnv(jobs=Problem(shop, JOBS)), make_policy("foreman")
    observation, info = env.reset(seed=4)
    observations = []
    while "metrics" not in info:
        observation, _, _, _, info = env.step(policy(env))
        observations.append(np.append(observation, env.state().readings))
    return np.array(observations), env.plan()


@pytest.mark.parametrize(("shift", "factor"), [(0, -1e-12), (-3e11, 1e8)])
def test_an_episode_is_the_same_on_any_scale_of_the_sensor(shift, factor):
    curve = [(wear, shift + factor * reading) for wear, reading in FALLING]
    usual, scaled = (episode(worn_shop(slack=None, curve=each))[0] for each in (FALLING, curve))
    assert np.allclose(scaled, usual, atol=1e-4)
    assert 0.5 < usual[:, -3].max() < 1.5


def test_a_history_holds_the_sensors_own_readings_and_its_chart_weighs_them(tmp_path):
    shop = worn_shop(sensor=0.01, curve=FALLING)
    for plan in (episode(shop)[1], make_policy("clairvoyant").simulate(Problem(shop, JOBS), 4)):
        save_plan(plan, tmp_path / "plan.json")
        history = load_plan(tmp_path / "plan.json").history
        is_flat = history.wear < 15 * UNIT
        assert history.readings[is_flat] / UNIT == pytest.approx(900, abs=5)
        assert history.readings.min() < 860 * UNIT
        wear, readings, belief = hidden_curves(plan, all_work(plan)[1])
        assert 0.4 < readings[1].max() / THRESHOLD < 1.5
        assert np.mean((belief[1] <= wear[1]) & (wear[1] <= belief[2])) > 0.6


def test_each_of_a_list_of_shops_is_read_by_its_own_curve():
    shops = [worn_shop(sensor=0, slack=None, curve=each) for each in (None, FALLING)]
    envs = FactoryVectorEnv(16, shops)
    envs.reset(seed=0)
    for _ in range(2):  # No life is past its flat part yet.
        envs.step(envs.action_masks().argmax(axis=1))
    state = envs.state()
    has_curve = np.array([shop == shops[1] for shop in envs.get_attr("shop")])
    assert has_curve.any()
    assert not state.readings[has_curve].any()
    assert state.readings[~has_curve].any()


def test_an_environment_that_was_pickled_with_no_room_for_a_curve_goes_on():
    old, new = (FactoryEnv("uncertain") for _ in range(2))
    old.reset(seed=1)
    new.reset(seed=1)
    simulator = old._batch.simulator
    for name in ("hidden", "drafts"):
        part = getattr(simulator.state, name)
        laws = repack_fields(part.laws[[*PLAIN_FIELDS, "step"]])
        simulator.state = simulator.state._replace(**{name: part._replace(laws=laws)})
    old = pickle.loads(pickle.dumps(old))
    has_ended = False
    while not has_ended:
        move = int(new.action_masks().argmax())
        observation, _, has_ended, _, _ = new.step(move)
        assert np.array_equal(old.step(move)[0], observation)
