"""`Factories`: each argument shapes the drawn shops, and a bad one is refused."""

import copy
import pickle
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest

from loopshop import Arrivals, Factories, InputError
from loopshop.envs import FactoryVectorEnv
from loopshop.generators.factories import draw_problem
from loopshop.generators.ranges import parse_factories
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE
from loopshop.shop.parts.services import ONE

PLAIN = {"mix": (1, 0, 0, 0)}
HOURS = {"shifts": 1, "shifts_per_day": 1, "days": 1, "own_hours": 0, "meals": 0, "pauses": 0}
MIXED = {"one_pass": 1, "types": 8, "all_one_pass": 0}
HIDDEN = {"hidden": 1, "no_sensor": 0, "no_scrap": 0}


def pace(shop):
    """Return a job's mean time on the busiest machine, as an environment measures it."""
    env = FactoryVectorEnv(1, [shop], Arrivals("random", 1), threads=1)
    env.reset(seed=0)
    return 1 / env._batch.simulator.state.scales["pace"][0]


def features(shop):
    return bool(shop.shifts) + bool(shop.passes.min() == 1) + bool(shop.services)


def open_time(shop):
    return sum(closes - opens for opens, closes in shop.weeks[0])


def loop(shop):
    return np.mean([kind.travel[shop.reentrant] for kind in shop.types]) / pace(shop)


def life(shop):
    return shop.maintenance.actions[0].threshold / ONE / 2


def law(shop):
    return shop.maintenance.uncertainty


def counted(shop):
    """Return the counts of the services that add 1 for each operation."""
    plain = [each for each in shop.services if each.counts == "operations" and not each.wear]
    return [each.every / ONE for each in plain]


# For each argument: its value, the others that it needs, and what then holds for every shop.
CASES = {
    "machines": ((9, 16), {}, lambda s: 9 <= len(s.machines) <= 16),
    "types": ((20, 26), {}, lambda s: 20 <= len(s.types) <= 26),
    "loop": ((200, 300), PLAIN, lambda s: 150 < loop(s) < 400),
    "mix": ((0, 0, 1, 0), {"loop": 1, "life": 2, "hidden": 1}, lambda s: features(s) == 2),
    "shifts": (1, {"loop": 2500}, lambda s: s.shifts),
    "one_pass": (1, {}, lambda s: s.passes.min() == 1),
    "services": (1, {}, lambda s: s.services),
    "shifts_per_day": (3, HOURS, lambda s: open_time(s) == DAY),
    "days": (2, HOURS, lambda s: len(s.weeks[0]) == 2),
    "shift_hours": ((15, 20), HOURS, lambda s: 15 * HOUR <= open_time(s) <= 20 * HOUR),
    "first_hour": (13.5, HOURS, lambda s: s.weeks[0][0][0] == 13.5 * HOUR),
    "meals": (1, HOURS, lambda s: len(s.weeks[0]) == 2),
    "meal_minutes": (
        120,
        HOURS | {"meals": 1, "shift_hours": 3},
        lambda s: open_time(s) == 60 * MINUTE,
    ),
    "pauses": (1, HOURS, lambda s: len(s.weeks[0]) == 2),
    "own_hours": (1, HOURS | {"machines": 16, "meals": 1}, lambda s: len(set(s.weeks)) > 1),
    "unattended": (1, HOURS | {"machines": 16}, lambda s: s.unattended),
    "jobs_per_shift": (
        (500, 600),
        HOURS | {"one_pass": 0, "machines": 1, "loop": 1, "types": 1, "hidden": 1, "life": 2},
        lambda s: 8 * HOUR / pace(s) > 450,
    ),
    "one_pass_types": (0, MIXED, lambda s: (s.passes == 1).sum() == 1),
    "all_one_pass": (1, MIXED, lambda s: s.passes.max() == 1),
    "service_count": ((20, 32), {"services": 1}, lambda s: 20 <= len(s.services) <= 32),
    "service_jobs": ((5000, 10_000), {"services": 1}, lambda s: min([*counted(s), 5000]) == 5000),
    "service_paces": (
        (100, 200),
        PLAIN | {"services": 1, "service_jobs": 1000},
        lambda s: all(99 < each.duration / pace(s) < 201 for each in s.services),
    ),
    "long_life": (1, {"hidden": 0}, lambda s: 15 <= life(s) <= 300 and not law(s)),
    "long_life_jobs": (4000, {"hidden": 0, "long_life": 1}, lambda s: life(s) == 4000),
    "hidden": (1, {}, law),
    "life": ((2, 4), HIDDEN, lambda s: 2 <= life(s) <= 4),
    "between_lives": ((0.5, 2), HIDDEN, lambda s: 0.5 <= law(s).between_lives <= 2),
    "within_life": ((0, 0.005), HIDDEN, lambda s: law(s).within_life <= 0.005),
    "sensor": ((0.2005, 0.3), HIDDEN, lambda s: 0.2005 <= law(s).sensor <= 0.3),
    "no_sensor": (1, HIDDEN, lambda s: law(s).sensor is None),
    "scrap": ((100, 200), HIDDEN | PLAIN, lambda s: 99 < law(s).scrap / pace(s) < 201),
    "no_scrap": (1, HIDDEN, lambda s: law(s).scrap == 0),
}


def problems(factories, count=8, jobs=1):
    return [draw_problem(factories, Arrivals("random", jobs), seed, 0) for seed in range(count)]


@pytest.mark.parametrize("name", [each.name for each in fields(Factories)])
def test_each_argument_shapes_the_shops(name):
    if name == "released":
        for share in (0, 1):
            drawn = problems(Factories(released=share), jobs=300)
            assert all((problem.release is not None) == share for problem in drawn)
        return
    value, others, holds = CASES[name]
    assert all(holds(each.shop) for each in problems(Factories(**others | {name: value})))
    without = {key: each for key, each in others.items() if key != name}
    assert not all(holds(each.shop) for each in problems(Factories(**without)))


def test_a_narrow_range_still_varies():
    narrow = (0.0001, 0.0005)
    laws = [
        law(each.shop) for each in problems(Factories(**HIDDEN, sensor=narrow, within_life=narrow))
    ]
    assert len({each.sensor for each in laws}) > 3 < len({each.within_life for each in laws})


def test_no_shop_of_any_ranges_lies_in_two_pools():
    factories = Factories(machines=1, types=1, loop=1, shifts=1)
    for seed in range(5):
        pools = [Arrivals(pool=pool) for pool in ("training", "validation", "suite")]
        shops = [draw_problem(factories, arrivals, seed, 0).shop for arrivals in pools]
        assert len(set(shops)) == 3


def test_it_is_a_value():
    factories = Factories(hidden=np.float32(1), sensor=[0.1, 0.3], machines=np.int64(3))
    same = Factories(machines=(3, 3), sensor=np.array([0.1, 0.3]), hidden=1)
    assert repr(factories) == "Factories(machines=(3, 3), hidden=1, sensor=(0.1, 0.3))"
    copies = pickle.loads(pickle.dumps(same)), copy.deepcopy(same), parse_factories(repr(same))
    assert {factories, same, *copies} == {factories} != {Factories()}
    with pytest.raises(FrozenInstanceError):
        factories.hidden = 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hiden": 1}, "no argument 'hiden'.*'hidden'"),
        *(({"hidden": x}, "hidden must be a share") for x in (2, None, True, "1", (0, 1), np.nan)),
        *(
            ({"sensor": x}, "sensor must be a number or a pair")
            for x in ((0.3, 0.1), (0, 3), (0.1,), None, "ab", {0.1, 0.2}, np.array(0.1), -1)
        ),
        ({"machines": 2.5}, "from 1 to 16, in steps of 1"),
        ({"mix": (0.5, 0.5, 0.5, 0.5)}, "four shares that sum to 1"),
        ({"hidden": 0, "sensor": 0.1}, "sensor would do nothing"),
        ({"mix": (1, 0, 0, 0), "days": 5}, "no shop with shifts"),
        ({"shifts_per_day": 2, "shift_hours": 12}, "no shop with single shifts"),
        ({"mix": (0, 1, 0, 0), "shifts": 1, "one_pass": 1, "services": 1}, "mix would do nothing"),
        ({"long_life": 0.9}, "sum to at most 1"),
        ({"service_paces": 100}, "at most half"),
    ],
)
def test_a_bad_argument_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Factories(**arguments)


@pytest.mark.parametrize(
    "text", ["Factories(1)", "Factories(hidden=x)", "Factories(", "Factories(loop=1, loop=2)"]
)
def test_only_a_plain_call_is_read(text):
    with pytest.raises(InputError, match="cannot read"):
        parse_factories(text)
