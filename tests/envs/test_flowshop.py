"""What is particular to FlowShop-v0."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loopshop.baselines.mals import mals
from loopshop.envs import Arrivals, FlowShopEnv, JobLists
from loopshop.envs.flowshop.observation import FEASIBLE, FEATURES, VISIBLE
from loopshop.planning.solve import solve
from loopshop.shop import Action, InfeasibleError, InputError, MaintenancePolicy, load_shop
from loopshop.shop.parts.maintenance import MODES
from support import EXAMPLES, ROOT, play, printer
from support.factories import random_factory_problem
from support.shops import random_problem


def busy_time(problem):
    """Return the last machine's processing and setups."""
    shop, jobs, last = problem.shop, problem.jobs, problem.shop.steps - 1
    steps = [step for step in range(shop.steps) if shop.route[step] == shop.route[last]]
    setups = shop.setup_table(last, last)[jobs[:-1], jobs[1:]]
    return shop.processing[jobs][:, steps].sum() + setups.sum()


printers = st.builds(
    printer,
    st.lists(st.integers(0, 4), min_size=1, max_size=80),
    st.sampled_from(["printer", "printer-strict"]),
)
others = st.integers(0, 10**6).map(lambda s: random_problem(s, safe=True, setups="triangle"))


@settings(max_examples=200)
@given(printers | others, st.sampled_from(MODES), st.integers(0, 2**32))
def test_any_actions_end_in_a_valid_plan(problem, mode, seed):
    """The mask is never empty, masked actions are flagged, and rewards sum as stated."""
    env, rng, total = FlowShopEnv(jobs=problem, maintenance=mode), np.random.default_rng(seed), 0
    observation, info = env.reset()
    for step in range(len(problem)):
        mask, action = info["action_mask"], rng.integers(env.action_space.n)
        assert [option.k for option in env.options()] == mask.nonzero()[0].tolist() != []
        assert (observation[:-VISIBLE].reshape(-1, FEATURES)[:, FEASIBLE] == mask).all()
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation in env.observation_space
        assert (terminated, truncated) == (step + 1 == len(problem), False)
        assert info["masked_action"] == (not mask[action])
        total += reward
    plan = env.plan()
    assert info["action_mask"].any()
    assert info["metrics"] == plan.metrics.as_dict()
    assert total == pytest.approx((busy_time(problem) - plan.makespan) / 1e6, abs=1e-7)


@pytest.mark.parametrize("jobs", [[2], [4, 0]])
def test_one_and_two_jobs(jobs):
    """The first step must release a job."""
    env = FlowShopEnv(jobs=jobs)
    assert env.reset()[1]["action_mask"].nonzero()[0].tolist() == list(range(1, len(jobs) + 1))
    assert len(play(env, lambda _: 0)[0]) == len(env.plan().starts) == len(jobs)


def test_a_masked_action_falls_to_the_nearest():
    """Or it raises, under `strict`, and leaves the episode as it was."""
    loose, strict = FlowShopEnv(jobs=[1, 2, 3]), FlowShopEnv(jobs=[1, 2, 3], strict=True)
    loose.reset(), strict.reset()
    with pytest.raises(InputError, match=r"action 9 is masked; feasible: \[1, 2, 3\]"):
        strict.step(9)
    assert (loose.step(9)[0] == strict.step(3)[0]).all()


def test_a_dead_end_names_its_action():
    """A lone sheet cannot wait 5 s in the loop."""
    policy = MaintenancePolicy([Action("soak", 5_000_000, 1_000_000)])
    with pytest.raises(InfeasibleError, match="'soak' does not fit before pass 2 of job 0"):
        FlowShopEnv(replace(load_shop("printer"), maintenance=policy), [0]).reset()


def test_each_form_of_jobs():
    """A seed fixes the list, and a list for one episode does not replace the source."""

    def first_list(jobs, seed=1, **arguments):
        (env := FlowShopEnv(jobs=jobs, **arguments)).reset(seed=seed)
        return env.problem

    assert first_list(None) == first_list("paper") == Arrivals().draw(load_shop("printer"), 1)
    assert first_list(None, 2) != first_list(None)
    assert len(first_list(EXAMPLES / "kiln-line.csv", shop=EXAMPLES / "kiln-line.toml")) == 36
    assert first_list(EXAMPLES / "three-sheets.xml").shop.name == "three-sheets"
    drawn = [first_list(lambda rng: rng.integers(5, size=30), seed) for seed in (1, 1, 2)]
    assert drawn[0] == drawn[1] != drawn[2]
    (env := FlowShopEnv(jobs=[1, 2])).reset(options={"jobs": [4] * 300})
    assert len(env.problem) == 300
    assert len(play(env, lambda _: 1)[0]) == 2


def test_columns_by_name_mean_what_the_options_say():
    """So the names sit on the right columns, and the manual lists each one."""
    (env := FlowShopEnv(jobs=[4, 0, 3, 1, 2] * 4)).reset()
    named, options = env.named(env.step(3)[0]), env.options()
    ks = [option.k for option in options]
    assert len(ks) > 2
    assert named["releases"][ks] * 11 == pytest.approx(ks)
    assert named["pending"][ks] * 11 == pytest.approx([k + 1 for k in ks])
    assert (named["pending_loads"][ks] > 0).sum(axis=1).tolist() == [min(k + 1, 8) for k in ks]
    assert named["next_types"] * 5 - 1 == pytest.approx([1, 2, 4, 0, 3, 1, 2, 4], abs=1e-6)
    manual = (ROOT / "docs" / "environment.md").read_text(encoding="utf-8")
    assert [name for name in named if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("feature", ["shifts", "one-pass", "services"])
def test_the_papers_model_refuses_a_plant_and_names_what_to_use(feature):
    problem = random_factory_problem(0, features={feature})
    with pytest.raises(InputError, match=rf"has {feature}.*Factory-v0"):
        FlowShopEnv(problem.shop)
    for policy in ("mibhcs", "bhcs", "asap", "random", lambda options: options[0]):
        with pytest.raises(InputError, match=rf"has {feature}.*'search'"):
            solve(problem, policy)
    with pytest.raises(InputError, match=rf"has {feature}.*'search'"):
        mals(problem, lambda options: options[0])


def test_a_stop_is_refused_wherever_a_problem_is_given():
    stopped = printer("01").replace(down=[("all", 5, 9)])
    for attempt in (
        lambda: FlowShopEnv(jobs=stopped),
        lambda: FlowShopEnv(jobs=JobLists([[0], stopped])),
        lambda: FlowShopEnv().reset(options={"jobs": stopped}),
        lambda: solve(stopped, "mibhcs"),
    ):
        with pytest.raises(InputError, match="a machine that is down"):
            attempt()
