import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from loopshop import agents
from loopshop.agents import load_agent, save_agent, shipped_agent
from loopshop.baselines import make_policy, solve
from loopshop.envs import FlowShopEnv
from loopshop.generators.suites import load_suite
from loopshop.shop import InputError, Problem, load_shop
from loopshop.shop.printers import BUILT_IN_SHOPS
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
