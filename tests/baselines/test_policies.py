import gymnasium
import pytest

from loopshop.envs import ENV_ID, Arrivals, FlowShopEnv
from loopshop.planning.bound import bound, machine_bound
from loopshop.planning.names import POLICIES
from loopshop.planning.policies import make_policy
from loopshop.planning.search.policy import Search
from loopshop.planning.solve import solve
from loopshop.shop import InputError, load_shop
from loopshop.shop.parts.maintenance import MODES
from support import WEAR_POLICIES, play, printer
from support.shops import random_problem

DISPATCHING = {"generalist": "Dispatch-v0", "earliest": "Dispatch-v0", "foreman": "Factory-v0"}
OTHERS = {"exact", "search", *DISPATCHING, *WEAR_POLICIES}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", sorted(set(POLICIES) - OTHERS))
def test_a_step_loop_gives_the_plan_of_solve(name, mode):
    """So the compiled rankings equal the Python ones, also through Gymnasium's wrappers."""
    for seed in range(4):
        problem = Arrivals(lengths=90).draw(load_shop("printer-strict"), seed)
        env = gymnasium.make(ENV_ID, jobs=problem, maintenance=mode, strict=True)
        play(env, make_policy(name, problem.shop, seed, 4))
        assert env.unwrapped.plan() == solve(problem, name, mode, seed, 4)


@pytest.mark.parametrize("mode", ["predictive", "none"])
@pytest.mark.parametrize(("name", "kind"), [*DISPATCHING.items(), ("earliest", "Factory-v0")])
def test_a_step_loop_of_dispatching_gives_the_plan_of_solve(name, kind, mode):
    """`solve` takes these steps in compiled code, and then drops each needless stop."""
    for seed in range(4):
        problem = Arrivals(lengths=40).draw(load_shop("printer-strict"), seed)
        env = gymnasium.make(f"loopshop/{kind}", jobs=problem, maintenance=mode, strict=True)
        play(env, make_policy(name, problem.shop))
        stepped, solved = env.unwrapped.plan(), solve(problem, name, mode)
        assert (stepped.starts == solved.starts).all()
        assert set(solved.maintenance) <= set(stepped.maintenance)


@pytest.mark.parametrize("environment", [ENV_ID, "loopshop/Dispatch-v0"])
def test_search_steps_either_environment(environment):
    """It has fewer candidates there than in `solve`, and still beats MIBHCS."""
    problem = Arrivals("random", 60).draw(load_shop("printer-strict"), 0)
    env = gymnasium.make(environment, jobs=problem, strict=True)
    play(env, make_policy("search", problem.shop, width=4))
    makespan = env.unwrapped.plan().makespan
    assert solve(problem, width=4).makespan <= makespan < solve(problem, "mibhcs").makespan


def test_default_modes():
    """BHCS is reactive, and each of its stops costs a reprint."""
    reactive, predictive = (solve(printer("4" + "0" * 30 + "4"), n) for n in ("bhcs", "mals"))
    assert (reactive.mode, predictive.mode) == ("reactive", "predictive")
    assert reactive.metrics.reprints == len(reactive.maintenance) > 0
    assert reactive.metrics.availability < predictive.metrics.availability == 1


def test_bad_policies_are_refused():
    """A misspelt name suggests the nearest, and a ranking must return an option."""
    with pytest.raises(InputError, match="did you mean 'mibhcs'"):
        solve(printer("0"), "mibchs")
    with pytest.raises(InputError, match="must return one of its options"):
        solve(printer("0"), lambda options: 0)


@pytest.mark.parametrize("mode", MODES)
def test_long_lists_on_random_shops_get_valid_plans(mode):
    """These pass the windows of repair, reactive maintenance and search."""
    for seed in range(25):
        problem = random_problem(seed, 330, safe=True, due="finite", setups="triangle")
        makespan = solve(problem, "search", mode, width=3).makespan
        assert machine_bound(problem) <= makespan <= solve(problem, "mibhcs", mode).makespan


def test_search_keeps_its_lead_past_a_stretch():
    """Its beam restarts every few thousand jobs."""
    problem = Arrivals("random", 4200).draw(load_shop("printer"), 0)
    assert solve(problem, width=4).makespan < 0.92 * solve(problem, "mibhcs").makespan


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
def test_search_is_no_worse_than_its_agent(shop):
    """A narrow beam alone often is."""
    for seed in range(20):
        problem = Arrivals(("single", "repeating", "random"), 80).draw(load_shop(shop), seed)
        assert solve(problem, width=1).makespan <= solve(problem, "agent").makespan


def test_search_without_an_agent_beats_mibhcs():
    """The hand-written estimate guides it."""
    problem = Arrivals("random", 100).draw(load_shop("printer"), 0)
    assert solve(problem, Search()).makespan < 0.93 * solve(problem, "mibhcs").makespan


def shortest(env, actions=()):
    """Return the least makespan over all sequences of actions."""
    env.reset()
    for action in actions:
        env.step(action)
    if len(actions) == len(env.problem):
        return env.plan().makespan
    return min(shortest(env, (*actions, option.k)) for option in env.options())


@pytest.mark.parametrize("setups", ["triangle", "free"])
def test_the_bound_is_true_and_tight(setups):
    """It never passes a plan. It can lie below all where setups hide an order from MALS."""
    gaps = []
    for seed in range(50):
        problem = random_problem(seed, 5, setups=setups, actions=0)
        result = bound(problem, threads=1)
        assert result.proven
        gaps.append(shortest(FlowShopEnv(jobs=problem, maintenance="none")) - result.value)
    assert min(gaps) == 0
    assert gaps.count(0) >= (50 if setups == "triangle" else 40)


def test_an_unfinished_bound_says_so():
    """Out of time, or with too long a list, it is weaker and still true."""
    for jobs, seconds in ((150, 1e-3), (20_000, 60)):
        problem = Arrivals("random", jobs).draw(load_shop("printer"), 0)
        result = bound(problem, seconds)
        assert not result.proven
        assert machine_bound(problem) <= result.value < result.best
