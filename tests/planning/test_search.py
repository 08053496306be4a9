"""What `search` guarantees on any shop, and how its settings act."""

import pickle
from contextlib import suppress
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from loopshop import InfeasibleError, InputError, load_shop, make_policy, solve
from loopshop.agents import shipped_agent
from loopshop.envs import Arrivals, FlowShopEnv
from loopshop.generators.plants import draw_plant
from loopshop.planning import budget
from loopshop.planning.beam.expansion import GUIDED
from loopshop.planning.planner import Planner
from loopshop.planning.search import candidates
from loopshop.planning.search import options as mals_search
from loopshop.planning.search import policy as search
from support import play, printer
from support.dispatch import dispatchable

HARD = Arrivals("random", 60).draw(load_shop("printer-strict"), 0)


@pytest.fixture
def widths(monkeypatch):
    """The width of each beam over passes, as it starts."""
    seen, original = [], Planner.search

    def spy(self, method, *rest):
        seen.extend([method.width] * (method.rating == GUIDED))
        return original(self, method, *rest)

    monkeypatch.setattr(Planner, "search", spy)
    return seen


@pytest.mark.parametrize("mode", ["predictive", "none"])
def test_search_is_behind_none_of_its_candidates(mode):
    """Even at width 1, on drawn shops and on random ones with release times and wear."""
    drawn = (Arrivals(lengths=30).draw(draw_plant(seed), seed) for seed in range(40))
    compared = dict.fromkeys(("mibhcs", "earliest", "generalist"), 0)
    for problem in (*drawn, *(dispatchable(seed, 12) for seed in range(40))):
        makespan = solve(problem, "search", mode, width=1).makespan
        for name in compared:
            with suppress(InfeasibleError):
                assert makespan <= solve(problem, name, mode).makespan, name
                compared[name] += 1
    assert compared["earliest"] == compared["generalist"] == 80
    assert compared["mibhcs"] > 40


def test_search_is_near_the_beam_over_options_or_ahead():
    """It cuts that beam short only where it cannot win."""
    ratios = []
    for seed in range(60):
        problem = Arrivals(lengths=40).draw(draw_plant(seed), seed)
        options = mals_search.OptionSearch(problem, "predictive", search.NO_NETWORK)
        with suppress(InfeasibleError):
            whole = options.best(2, budget.Budget())[0].makespan
            ratios.append(solve(problem, width=2).makespan / whole)
    assert len(ratios) > 30
    assert min(ratios) < 0.9 < max(ratios) <= 1.005


def test_the_default_width_suits_the_loop_and_the_list(widths):
    """A loop that holds hundreds gets a narrow beam, and a short list a wide one."""
    shop = load_shop("printer-strict")
    slow = [replace(kind, travel=(0, 10**9, 0), due=(None,) * 3) for kind in shop.types]
    for problem in (HARD.first(10), HARD, Arrivals("random", 400).draw(shop, 0)):
        solve(problem)
    solve(problem.replace(shop=replace(shop, types=tuple(slow))))
    solve(HARD, width=5)
    short, usual, long, full, given = widths
    assert short > 2 * usual
    assert min(usual, long) > 2 * full
    assert given == 5


def test_a_time_limit_buys_wider_beams(widths, monkeypatch):
    """On a clock that counts the states that were searched."""

    def clock():
        return sum(widths) / 100

    monkeypatch.setattr(candidates, "perf_counter", clock)
    monkeypatch.setattr(budget, "perf_counter", clock)
    narrow = solve(HARD, width=1).makespan
    widths.clear()
    assert solve(HARD, width=1, time_limit=4).makespan < narrow
    assert widths == sorted(set(widths))
    assert 200 < sum(widths) <= 400


def test_a_time_limit_that_is_too_short_leaves_the_cheap_candidates():
    """So there is always a plan."""
    problem = Arrivals("random", 400).draw(load_shop("printer"), 0)
    hurried = solve(problem, time_limit=1e-9).makespan
    assert solve(problem).makespan < hurried <= solve(problem, "agent").makespan


def test_search_tells_its_progress():
    """Once for each job."""
    policy, calls = make_policy("search", HARD.shop), []
    policy.on_step = lambda: calls.append(1)
    solve(HARD, policy)
    assert 0.9 * len(HARD) <= len(calls) <= len(HARD)


def test_a_guide_steers_the_beam_of_its_environment(caplog):
    """One that has learned nothing makes it worse. Where it cannot be used, search says so."""
    general = shipped_agent("generalist")
    blank = replace(general, network=general.network._make(map(np.zeros_like, general.network)))
    guided, blind = (solve(HARD, guide=agent, preview=16).makespan for agent in (general, blank))
    assert guided < 0.97 * blind
    assert not caplog.text
    solve(HARD.first(5), maintenance="reactive", guide=general)
    assert "the guide has no effect" in caplog.text
    with pytest.raises(InputError, match="needs a guide of loopshop/Dispatch-v0"):
        solve(HARD, guide=shipped_agent("printer-strict"), preview=16)


def test_search_takes_the_guides_of_the_shop_that_it_meets():
    """It was made for the printer, and steps the other one."""
    plans = []
    for shop in ("printer", "printer-strict"):
        play(env := gymnasium.make("loopshop/FlowShop-v0", jobs=HARD), make_policy("search", shop))
        plans.append(env.unwrapped.plan())
    assert plans[0] == plans[1] != search.Search().play(FlowShopEnv(jobs=HARD))


def test_search_in_a_step_loop_refuses_a_preview():
    """It would plan with jobs that it may not see."""
    (env := FlowShopEnv(jobs=printer("01234"), preview=2)).reset()
    with pytest.raises(InputError, match="give solve the preview"):
        make_policy("search")(env)


@pytest.mark.parametrize("guide", ["printer-strict", "generalist"])
def test_search_plans_from_read_only_buffers(guide):
    """As a cluster hands it over."""
    policy, buffers = search.Search(4, shipped_agent(guide)), []
    data = pickle.dumps(policy, 5, buffer_callback=buffers.append)
    copy = pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])
    assert solve(HARD, copy) == solve(HARD, policy)
