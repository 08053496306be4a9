"""The net has no hole: its quick size draws every feature, and most cases cannot be refused."""

from collections import Counter

from loopshop import solve
from loopshop.planning.names import POLICIES
from support.net import CASES, FEATURES, draw_case, draw_events
from support.refusals import PLANNERS, REFUSED_BY_POLICY, excuses

QUICK = range(CASES)


def test_every_feature_is_drawn_several_times():
    counts = Counter(name for seed in QUICK for name in draw_case(seed).features)
    assert {name: counts[name] for name in FEATURES if counts[name] < 3} == {}


def test_every_event_is_drawn_several_times():
    counts = Counter()
    for seed in QUICK[:40]:
        events = draw_events(solve(draw_case(seed).problem, "earliest"), seed)
        counts.update(name for name, value in events.items() if value)
    assert min(counts[name] for name in ("problem", "rush", "down", "wear", "cancel")) >= 3, counts


def test_each_policy_must_plan_many_cases_and_the_planners_most():
    """A property fails on any refusal that has no excuse, so none can pass by refusing."""
    for name in POLICIES:
        share = sum(not excuses(draw_case(seed), name) for seed in QUICK) / CASES
        assert share >= (0.8 if name in PLANNERS else 0.08), name


def test_only_features_that_are_drawn_may_be_refused():
    assert set().union(*REFUSED_BY_POLICY.values()) <= set(FEATURES)
