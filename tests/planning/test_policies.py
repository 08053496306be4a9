"""Every entry point takes the same policies, and a policy follows the shop that it meets."""

import pickle
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from stable_baselines3 import PPO

from loopshop import evaluate, load_plan, make_policy, save_agent, solve
from loopshop.agents import shipped_agent
from loopshop.envs import Arrivals, FlowShopEnv
from loopshop.shop import load_shop
from support import ROOT, play, printer

JOBS = "0123443210" * 2
RANKING = "def last(options):\n    return options[-1]\n"


def last(options):
    return options[-1]


@pytest.fixture
def forms(cli, monkeypatch):
    """Each kind of policy: as an object, and as the words that name it."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("jobs.csv").write_text("\n".join(JOBS))
    Path("entry_ranking.py").write_text(RANKING)
    save_agent(shipped_agent(), "run")
    (model := PPO("MlpPolicy", FlowShopEnv(), seed=0)).save("model.zip")
    yield {
        "name": (make_policy("asap"), "asap"),
        "run": (shipped_agent(), "run", Path("run")),
        "ranking": (last, "entry_ranking:last", "entry_ranking.py:last"),
        "model": (model, "model.zip", Path("model.zip"), "model"),
    }
    sys.modules.pop("entry_ranking", None)


@pytest.mark.parametrize("kind", ["name", "run", "ranking", "model"])
def test_every_entry_point_takes_the_same_policies(cli, forms, kind):
    """And gives the same plan: `solve`, a step loop, `evaluate`, and the two commands."""
    problem, (live, word, *_) = printer(JOBS), forms[kind]
    expected = solve(problem, live)
    for form in forms[kind]:
        assert solve(problem, form) == expected
        play(env := FlowShopEnv(jobs=problem), make_policy(form))
        assert env.plan() == expected
        results = evaluate({"list": problem}, {"it": form}, workers=1).results
        assert results["list", "it"].metrics == expected.metrics
    assert cli("schedule", "jobs.csv", "--policy", word, "--out", "plan.json")[0] == 0
    flags = "--out", "out", "--save-plans", "--workers", 1
    assert cli("evaluate", "jobs.csv", "--policy", word, *flags)[0] == 0
    (saved,) = Path("out").glob("plans/*/jobs.json")
    assert load_plan("plan.json") == load_plan(saved) == expected


def test_search_takes_the_agent_of_the_shop_that_it_steps():
    """Not that of the shop that it was made for."""
    problem = Arrivals("random", 100).draw(load_shop("printer-strict"), 0)

    def stepped(*shop, **guide):
        play(env := FlowShopEnv(jobs=problem), make_policy("search", *shop, width=2, **guide))
        return env.plan()

    own, other = (
        stepped(problem.shop, guide=ROOT / "agents" / "weights" / "guides" / f"{name}-flowshop")
        for name in ("printer-strict", "printer")
    )
    assert stepped() == own != other


@pytest.mark.parametrize("name", ["search", "random", "agent", "generalist", "earliest"])
def test_a_policy_plans_after_unpickling_from_read_only_buffers(name):
    """Cluster schedulers hand those out."""
    buffers, problem = [], printer(JOBS)
    data = pickle.dumps(make_policy(name), protocol=5, buffer_callback=buffers.append)
    policy = pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])
    assert solve(problem, policy) == solve(problem, name)


def test_a_time_limit_may_have_a_unit_and_is_never_dropped_in_silence(caplog):
    """As the flag may, and is."""
    assert make_policy("search", time_limit="2 min").time_limit == 120
    assert make_policy("exact", time_limit=timedelta(seconds=3)).time_limit == 3
    assert not caplog.text
    make_policy("mibhcs", width=3, time_limit=1)
    assert caplog.text.count("has no effect here") == 2
