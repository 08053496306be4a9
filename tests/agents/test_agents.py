import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from loopshop import agents
from loopshop.agents import Agent, load_agent, save_agent, shipped_agent
from loopshop.agents.network import Network, network_shapes
from loopshop.envs import FlowShopEnv
from loopshop.generators.suites import load_suite
from loopshop.planning.policies import make_policy
from loopshop.planning.solve import solve
from loopshop.shop import InputError, Problem, load_problem, load_shop
from loopshop.shop.jobs.printers import BUILT_IN_SHOPS
from support import EXAMPLES, printer

WEIGHTS = Path(agents.__file__).parent / "weights"


@pytest.mark.parametrize("name", BUILT_IN_SHOPS)
def test_the_shipped_agent_beats_mibhcs(name):
    """By 8% on the paper's suite, and on 95% of its instances."""
    problems = load_suite("paper", load_shop(name)).values()
    ratios = np.array([solve(p, "agent").makespan / solve(p, "mibhcs").makespan for p in problems])
    assert ratios.mean() <= 0.92
    assert (ratios < 1).mean() >= 0.95
    files = (WEIGHTS / name).iterdir()
    assert sum(file.stat().st_size for file in files) < 1e6
    assert shipped_agent(name).provenance["command"].startswith("loopshop train")


def test_inference_imports_no_torch():
    """Neither does search."""
    code = (
        "import sys; from loopshop.cli.main import main\n"
        f"for name in ('agent', 'search'): main(['schedule', r'{EXAMPLES}/authors-order.csv',"
        " '--policy', name])\n"
        "print('torch' in sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert output.count("makespan") == 2
    assert output.endswith("False\n")


def test_an_agent_fits_only_its_own_shop():
    """Names do not matter, and times do."""
    shop = load_shop("printer")
    renamed = Problem(replace(shop, name="mine"), [0, 4, 4])
    assert solve(renamed, "agent").makespan == solve(printer("044"), "agent").makespan
    with pytest.raises(InputError, match="'kiln-line', which has 2 machines, not 3"):
        make_policy(WEIGHTS / "printer", EXAMPLES / "kiln-line.toml")
    (env := FlowShopEnv(replace(shop, setups=()))).reset()
    with pytest.raises(InputError, match="other setup times"):
        shipped_agent()(env)


def test_the_fit_covers_the_scale_of_releases():
    """With another `max_release`, the same option is another number in the observation."""
    with pytest.raises(InputError, match="has a max_release of 64"):
        solve(Problem(replace(load_shop("printer"), max_release=64), [0, 1]), shipped_agent())


def test_the_policy_agent_takes_the_agent_of_the_shop_that_it_meets(caplog):
    """It was made for the printer, and steps the other one."""
    problem, policy = printer("0123443210" * 6, "printer-strict"), make_policy("agent")
    plan = policy.play(FlowShopEnv(jobs=problem))
    assert plan == solve(problem, shipped_agent("printer-strict")) == solve(problem, policy)
    assert not caplog.text
    assert plan != solve(problem, load_agent(WEIGHTS / "printer"))
    assert "whose maintenance differs" in caplog.text


def test_the_policy_agent_falls_back_to_the_foreman():
    """On another shop, and for release times. Dispatch-v0 has the generalist, FlowShop-v0 none."""
    kiln = load_problem(EXAMPLES / "kiln-line.csv", EXAMPLES / "kiln-line.toml")
    policy, generalist, usual = make_policy("agent"), shipped_agent("generalist"), printer("01234")
    for problem in (kiln, usual.replace(release=range(0, 10**8, 2 * 10**7))):
        assert policy.plan(problem, "predictive") == make_policy("foreman").plan(
            problem, "predictive"
        )
    env = gymnasium.make("loopshop/Dispatch-v0", jobs=usual)
    assert policy.play(env) == generalist.play(env)
    with pytest.raises(InputError, match="does not fit shop 'kiln-line'"):
        policy.play(FlowShopEnv(jobs=kiln))


def test_an_agent_refuses_the_other_environment():
    """Its rows mean other things."""
    with pytest.raises(InputError, match="steps loopshop/FlowShop-v0, not loopshop/Dispatch-v0"):
        shipped_agent()(gymnasium.make("loopshop/Dispatch-v0"))


def test_an_agent_says_when_it_meets_what_it_was_not_trained_on(caplog):
    """Once, and only when it is asked to."""
    agent = replace(shipped_agent(), maintenance="none")
    solve(printer("0123"), agent)
    assert not caplog.text
    solve(printer("0123"), agent, "predictive")
    assert caplog.text.count("not trained to plan maintenance") == 1
    shapes = network_shapes(4, "dispatch")
    network = Network(*(np.zeros(shape, np.float32) for shape in shapes))
    for running, warnings in ((0.3, 0), (0, 1)):
        agent = Agent(network, None, "none", {"config": {"running": running}}, "dispatch")
        solve(printer("01").replace(release=[0, 5]), agent)
        assert caplog.text.count("met no release times") == warnings
    solve(printer("01", "printer-strict"), replace(agent, shop=load_shop("printer")))
    assert caplog.text.count("whose maintenance differs") == 1


def test_an_agent_that_cannot_be_saved_leaves_the_old_one(tmp_path):
    """NumPy numbers and paths in its provenance are no fault."""
    save_agent(replace(shipped_agent(), provenance={"a": np.int64(1), "b": Path("c")}), tmp_path)
    with pytest.raises(InputError, match="provenance cannot be saved"):
        save_agent(replace(shipped_agent("printer-strict"), provenance={"a": print}), tmp_path)
    assert load_agent(tmp_path).provenance == {"a": 1, "b": "c"}
    np.testing.assert_equal(load_agent(tmp_path).network, shipped_agent().network)


def test_an_agent_comes_back_whole(tmp_path):
    """The folder then serves as a policy."""
    save_agent(shipped_agent(), tmp_path)
    np.testing.assert_equal(
        vars(load_agent(tmp_path)), vars(shipped_agent()) | {"_fitted": load_shop("printer")}
    )
    assert solve(printer("01234" * 9), tmp_path) == solve(printer("01234" * 9), "agent")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bias_1": np.array([{"a": 1}], object)}, "allow_pickle"),
        ({"bias_3": np.zeros(3, np.float32)}, "bias_3 must be"),
        ({"bias_3": np.full(2, np.nan, np.float32)}, "finite"),
    ],
)
def test_bad_weights_are_refused(tmp_path, change, cause):
    """A pickle is never loaded, and compiled code never sees a wrong shape."""
    save_agent(shipped_agent(), tmp_path)
    np.savez(tmp_path / "agent.npz", **shipped_agent().network._asdict() | change)
    with pytest.raises(InputError, match=f"agent.npz: .*{cause}"):
        load_agent(tmp_path)


def test_a_newer_agent_is_refused(tmp_path):
    """The message says what to do."""
    (tmp_path / "agent.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="upgrade Loopshop"):
        load_agent(tmp_path)
