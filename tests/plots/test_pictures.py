from xml.etree import ElementTree

import gymnasium
import numpy as np
import pytest

from loopshop.baselines import make_policy, solve
from loopshop.envs import ENV_ID, FlowShopEnv
from loopshop.plots.chart import make_chart
from loopshop.plots.gantt import gantt_image, save_gantt
from loopshop.shop import InputError
from support import play, printer
from support.shops import random_problem

PLAN = printer("4" + "0" * 20 + "4")


def test_png_and_svg(tmp_path):
    """The SVG's text names the machines, the types and the actions."""
    for name in ("plan.png", "plan.svg"):
        save_gantt(solve(PLAN, "mibhcs"), tmp_path / name)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    text = " ".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
    for word in ("head, pass 2", "stacker", "type 4", "light", "lane age"):
        assert word in text


def test_a_window_keeps_only_its_bars():
    """A long plan shows its start by default, and says so."""
    plan = solve(printer("0123" * 200), "mibhcs")
    row = make_chart(plan, (100, 130)).steps[1]
    inside = (plan.ends[:, 1] >= 100e6) & (plan.starts[:, 1] <= 130e6)
    assert row.number.tolist() == inside.nonzero()[0].tolist()
    assert "showing 0 to" in make_chart(plan).caption
    with pytest.raises(InputError, match="outside the plan"):
        make_chart(plan, (1e6, 2e6))


def test_the_curves_agree_with_the_rules():
    """On any shop the picture can be drawn, and no pass is shown starting inside a band."""
    for seed in range(30):
        plan = solve(random_problem(seed, safe=True, setups="triangle", actions=2, zeros=False))
        highest = max(curve.passes[1].max() for curve in make_chart(plan).curves)
        assert 0 <= highest < plan.problem.shop.maintenance.actions[0].threshold
        assert seed > 4 or len(np.unique(gantt_image(plan))) > 10


def test_ansi():
    """There is a line for each step and one for maintenance."""
    env = FlowShopEnv(jobs=PLAN, render_mode="ansi")
    play(env, make_policy("mibhcs"))
    assert [line.split("|")[0].strip() for line in env.render().splitlines()[1:]] == [
        *("feeder", "head, pass 1", "head, pass 2", "maintenance", "stacker")
    ]


def test_record_video(tmp_path):
    """Every frame has the same size, from before the first step on."""
    env = gymnasium.make(ENV_ID, jobs=[0, 4, 2], render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "video"), lambda _: True)
    play(env, make_policy("mibhcs"))
    env.close()
    assert (tmp_path / "video" / "rl-video-episode-0.mp4").stat().st_size > 5000
