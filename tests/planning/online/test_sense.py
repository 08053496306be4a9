"""The online scheduler under uncertain wear."""

import json

import numpy as np
import pytest

from loopshop import InputError, OnlineScheduler, Problem, known_shop, load_shop
from loopshop.shop.basics.quantities import MINUTE, SECOND
from support.controller import Controller
from support.running import SEED_FACTOR
from support.sensed import booth_with, online_lives

BOOTH = load_shop("spray-booth")


def doors(shop=BOOTH, count=100, **settings):
    scheduler = OnlineScheduler(shop, width=2, **settings)
    scheduler.add(["door"] * count)
    return scheduler


def run_and_sense(scheduler, rate, minutes, step=4):
    """Advance within a first life, and read a wear of exactly `rate` for each pass."""
    ends = []
    for minute in range(step, minutes + 1, step):
        operations, actions = scheduler.advance(minute * MINUTE)
        assert not actions
        ends += [each.end for each in operations if each.machine == 1]
        passes = int((np.array(ends) <= scheduler.now).sum())
        scheduler.sense(rate * passes)
    return len(ends)


def test_without_readings_it_plans_as_on_the_known_shop():
    assert doors(risk=0.01).finish() == doors(known_shop(BOOTH, 0.01)).finish()
    assert doors(risk=0.01).finish() != doors().finish()


def test_a_slow_lifes_action_moves_later_and_a_fast_ones_earlier():
    starts = {}
    for rate in (0.7, 1.5):
        scheduler = doors()
        run_and_sense(scheduler, rate, 20)
        assert scheduler.estimate.wear == pytest.approx(rate * scheduler.estimate.nominal, rel=0.1)
        starts[rate] = scheduler.finish().maintenance[0].start
        assert scheduler.estimate is None
    assert starts[1.5] < doors().finish().maintenance[0].start < starts[0.7]


def test_a_long_life_is_followed_past_what_the_floor_recalls_and_is_saved_whole(tmp_path):
    scheduler = doors(booth_with(threshold=800 * SECOND), 600, risk=0.02)
    passes = run_and_sense(scheduler, 0.8, 400, step=40)
    assert scheduler._running.floor.before > 0
    estimate = scheduler.estimate
    assert estimate.nominal == passes * SECOND
    assert estimate.wear == pytest.approx(0.8 * estimate.nominal, rel=0.03)

    scheduler.save(path := tmp_path / "scheduler.json")
    assert json.loads(path.read_text())["format"] == 3
    loaded = OnlineScheduler.load(path)
    assert (loaded.shop, loaded.estimate) == (scheduler.shop, estimate)
    for each in (scheduler, loaded):
        each.advance(420 * MINUTE)
        each.sense(0.8 * passes + 20)
    assert loaded.estimate == scheduler.estimate
    assert loaded.finish() == scheduler.finish()


def test_a_stop_that_takes_an_action_back_brings_its_life_back():
    action = doors().finish().maintenance[0]
    controller = Controller(BOOTH, width=2)
    controller.call("add", Problem(BOOTH, ["door"] * 100))
    controller.call("advance", action.end + 3 * MINUTE)
    controller.call("sense", 3)
    assert controller.call("down", "booth", action.start + 1, action.end).maintenance == [action]
    controller.call("finish")
    assert controller.plan().maintenance[0].start >= action.end


@pytest.mark.parametrize("reading", [20 * SECOND, -40, float("nan"), "20", None, True, 10**400])
def test_an_absurd_reading_changes_nothing(reading):
    scheduler, twin = doors(count=20), doors(count=20)
    with pytest.raises(InputError, match="the reading"):
        scheduler.sense(reading)
    assert scheduler.finish() == twin.finish()


def test_a_shop_without_a_sensor_takes_no_reading(caplog):
    with pytest.raises(InputError, match="has no sensor"):
        OnlineScheduler(booth_with(sensor=None)).sense(1)
    with pytest.raises(InputError, match="no uncertain wear"):
        OnlineScheduler("printer", risk=0.1).sense(1)
    assert "risk has no effect" in caplog.text


def test_sensing_keeps_the_risk_and_saves_actions():
    """LOOPSHOP_TEST_SEEDS=100 takes 2,000 lives. Fewer get an allowance for chance."""
    lives = 20 * SEED_FACTOR
    sensed, blind = online_lives(BOOTH, lives, every=8), online_lives(BOOTH, lives, every=0)
    assert sensed.keeps(0.05), sensed
    assert blind.wear / sensed.wear <= 0.8, (blind, sensed)
