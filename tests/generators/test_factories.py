"""Drawn factories and their suites."""

from collections import Counter

import pytest

from loopshop.envs import FactoryEnv
from loopshop.generators.factories import draw_factory
from loopshop.generators.suites import load_suite
from loopshop.shop import InputError, load_shop
from loopshop.shop.basics.quantities import DAY
from loopshop.shop.formats.shops.shop_toml import shop_to_toml
from loopshop.shop.jobs.features import features_of
from support.factories import random_factory


@pytest.fixture(scope="module")
def shops():
    return [draw_factory(seed) for seed in range(150)]


def test_each_feature_comes_alone_with_the_others_and_not_at_all(shops):
    """So do the kinds of hours, lines on which no job comes back, and up to six services."""
    known = {"shifts", "one-pass types", "services"}
    mixes = Counter(frozenset(known.intersection(features_of(shop))) for shop in shops)
    assert len(mixes) == 8
    assert min(mixes[frozenset()], mixes[frozenset(known)]) > 15
    assert {len(shop.services) for shop in shops} == set(range(7))
    assert {each.counts for shop in shops for each in shop.services} == {"operations", "time"}
    assert any(shop.passes.max() == 1 for shop in shops)
    assert any(len(set(shop.weeks)) > 1 for shop in shops)
    assert any(shop.unattended for shop in shops)
    days = [sum(b - a for a, b in week) / DAY for s in shops for week in s.weeks if week]
    assert min(days) < 1.5 < 5 < max(days)


def test_a_drawn_factory_is_a_shop_like_any_other(tmp_path):
    """Its file loads, which checks that each type can run alone. An environment draws the same."""
    env = FactoryEnv("factories")
    for seed in range(20):
        shop = draw_factory(seed, hidden=0.2)
        (path := tmp_path / "shop.toml").write_text(shop_to_toml(shop))
        env.reset(seed=seed)
        assert load_shop(path) == shop == env.shop


def test_no_factory_lies_in_two_pools():
    """Not even for one seed."""
    for seed in range(10):
        assert len({draw_factory(seed, pool) for pool in ("training", "validation", "suite")}) == 3


def test_the_suite_brings_its_shops_starts_and_release_times():
    """It takes no other shop."""
    problems = list(load_suite("factories").values())
    assert Counter(map(len, problems)) == {20: 100, 200: 100}
    assert all((problem.start is not None) == problem.shop.has_calendar for problem in problems)
    assert 10 < sum(problem.release is not None for problem in problems) < 50
    with pytest.raises(InputError, match="has its own shop"):
        load_suite("factories", "printer")


def test_any_suite_draws_starts_for_a_shop_with_shifts():
    """They differ from list to list."""
    problems = load_suite("long", random_factory(0, ["shifts"])).values()
    assert len({problem.start for problem in problems}) > 15
