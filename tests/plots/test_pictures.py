import io
import os
import subprocess
import sys
from xml.etree import ElementTree

import gymnasium
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from loopshop.envs import ENV_ID, FlowShopEnv
from loopshop.planning.policies import make_policy
from loopshop.planning.solve import solve
from loopshop.plots import palette
from loopshop.plots.gantt import gantt_image, gantt_png, save_gantt
from loopshop.shop import InputError
from support import play, printer
from support.shops import random_problem

PLAN = printer("4" + "0" * 20 + "4")


def words(plan, path, *window, **start):
    save_gantt(plan, path, *window, **start)
    return list(map(str.strip, ElementTree.parse(path).getroot().itertext()))


def share(image, colour):
    return (image == np.round(255 * np.array(to_rgb(colour)))).all(axis=2).mean()


def test_png_and_svg(tmp_path):
    """The SVG's text names the machines, the types and the actions. A whole plan has no strip."""
    plan = solve(PLAN, "mibhcs")
    save_gantt(plan, tmp_path / "plan.PNG")
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")
    text = " ".join(words(plan, tmp_path / "plan.svg"))
    for word in ("head, pass 2", "stacker", "type 4", "light", "lane age (s)", "setup", "time (s)"):
        assert word in text
    assert "whole plan" not in text


def test_a_part_has_a_strip_and_names(long_plan, tmp_path):
    """Zoomed in, bars carry their job's name. Zoomed out, only the order's bar does."""
    near, far = (words(long_plan, tmp_path / "plan.svg", (20, end)) for end in (35, 300))
    assert {"whole plan (min)", "whole plan (h)"} & set(near)
    assert (near.count("WO-0") > 10, far.count("WO-0")) == (True, 1)


def test_a_running_plant(running_plan, tmp_path):
    """Now, releases and setups are drawn, on the clock, and rows grow to hold whole names."""
    text = words(running_plan, tmp_path / "plan.svg", start="2026-03-02 08:00")
    assert {"now", "release", "clock time", "2026-04-15", "Lot L-2026"} <= set(text)
    image = imread(io.BytesIO(gantt_png(running_plan)))[:-80, :, :3] * 255  # without the legend
    for colour in (palette.NOW, palette.SETUP, *palette.colours(2)):
        assert share(image.round(), colour) > 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_any_shop_can_be_drawn(seed):
    """Also with operations that take no time, with no maintenance, and a microsecond wide."""
    problem = random_problem(seed, zeros=True, safe=True, actions=seed % 2, machines=1 + seed)
    image = gantt_image(solve(problem, "mibhcs"), (0, 1e-6) if seed == 3 else None, (829, 480))
    assert (image.shape, share(image, palette.SHADE) > 0.001) == ((480, 829, 3), True)


def test_bad_arguments_are_named(running_plan, tmp_path):
    """A file's name is no plan, and a size is two whole numbers."""
    with pytest.raises(InputError, match="from solve or load_plan"):
        save_gantt("plan.json", tmp_path / "plan.png")
    with pytest.raises(InputError, match="expected the path"):
        save_gantt(running_plan, None)
    for size in ((0, 100), (100,), np.array([14.5, 6])):
        with pytest.raises(InputError, match="in pixels"):
            gantt_image(running_plan, size=size)


def test_letters_that_the_font_lacks_are_pointed_out(tmp_path, caplog):
    """Only for PNG: an SVG holds the text itself."""
    plan = solve(printer("44").replace(names=["板", "$x^$"]), "mibhcs")
    assert ({"板", "$x^$"} <= set(words(plan, tmp_path / "plan.svg")), caplog.text) == (True, "")
    save_gantt(plan, tmp_path / "plan.png")
    assert "plan.png: its font lacks some letters" in caplog.text


def test_the_users_matplotlib_settings_change_nothing(running_plan, tmp_path):
    """Nor does a picture change them."""
    save_gantt(running_plan, tmp_path / "plain.png")
    settings = {"text.usetex": True, "savefig.dpi": 10, "figure.facecolor": "k", "font.size": 40}
    with matplotlib.rc_context(settings):
        save_gantt(running_plan, tmp_path / "styled.png")
        assert matplotlib.rcParams["font.size"] == 40
    assert (tmp_path / "styled.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


@pytest.mark.parametrize(("inherited", "is_kept"), [("absent_inline", False), ("svg", True)])
def test_an_inherited_backend_is_kept_if_it_exists(inherited, is_kept):
    """Else pyplot, which Stable-Baselines3 imports, works without it."""
    code = (
        "import os, loopshop.plots, matplotlib.pyplot as plt\n"
        "print(plt.get_backend(), os.environ['MPLBACKEND'])"
    )
    settings = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=settings | {"MPLBACKEND": inherited}, text=True
    )
    backend, variable = output.split()
    assert (backend == inherited, variable) == (is_kept, inherited)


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
