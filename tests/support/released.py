"""How the release's behaviour is summed up, so that tests/stored can hold it."""

import argparse
import dataclasses
import inspect
import zlib
from functools import cached_property

import gymnasium
import numpy as np

from loopshop.cli.main import build_parser
from loopshop.envs import find_environment
from loopshop.shop import Problem, load_shop
from support import EXAMPLES, ROOT

STORED = ROOT / "tests" / "stored"
SHOPS = {
    "printer": "printer",
    "printer-strict": "printer-strict",
    "coating-line": EXAMPLES / "coating-line.toml",
    "line": STORED / "shop-1.toml",
}


def parameters(thing):
    """Return [name, kind, default] for each parameter, or None for what takes none."""
    if not (inspect.isroutine(thing) or inspect.isclass(thing)):
        return None
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    return [[p.name, p.kind.name, _default(p)] for p in found if p.name != "self"]


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    is_plain = isinstance(parameter.default, str | int | float | tuple | None)
    return repr(parameter.default) if is_plain else "..."


def assert_takes_the_same_calls(old, new, name):
    """Old parameters keep their places and defaults, and new ones have a default."""
    if old is None:
        return
    positional = [entry[0] for entry in old if entry[1] == "POSITIONAL_OR_KEYWORD"]
    assert [entry[0] for entry in new[: len(positional)]] == positional, name
    now = {key: (kind, default) for key, kind, default in new}
    for key, kind, default in old:
        assert key in now, f"{name}: {key}"
        now_kind, now_default = now.pop(key)
        assert now_kind in (kind, "POSITIONAL_OR_KEYWORD"), f"{name}: {key}"
        # None stands for "work it out", which may come to what the default was.
        assert default is None or now_default in (default, "None"), f"{name}: {key}"
    assert all(default or kind.startswith("VAR") for kind, default in now.values()), name


def members(kind):
    """Return the public methods, properties and fields that Loopshop gives a class."""
    found = (
        {f.name: None for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    )
    for base in kind.__mro__:
        if base.__module__.startswith("loopshop"):
            for name, value in vars(base).items():
                if not name.startswith("_"):
                    is_value = isinstance(value, property | cached_property)
                    found.setdefault(name, None if is_value else parameters(getattr(kind, name)))
    return found


def assert_is_kept(thing, old, name):
    """A function or class takes the calls that `old` records, and a class keeps its members."""
    assert_takes_the_same_calls(old["parameters"], parameters(thing), name)
    now = members(thing) if "members" in old else {}
    assert not old.get("members", {}).keys() - now.keys(), name
    for member, taken in old.get("members", {}).items():
        assert_takes_the_same_calls(taken, now[member], f"{name}.{member}")


def flags(command):
    """Return a command's flags and positional arguments, each with its choices."""
    actions = build_parser(command)._actions
    (commands,) = (a for a in actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: list(action.choices or ())
        for action in commands.choices[command]._actions
        for name in action.option_strings or [action.metavar]
    }


def checksum(*arrays, start=0):
    return zlib.crc32(b"".join(np.asarray(array).tobytes() for array in arrays), start)


def seeded(name, shell, copies, settings):
    """Return an environment in one of the three shells, after a reset with the seed 3."""
    if shell == "sb3":
        env = find_environment(name).sb3(copies, **settings)
        env.seed(3)
        env.reset()
        return env
    if shell == "single":
        env = gymnasium.make(name, **settings)
    else:
        env = gymnasium.make_vec(name, copies, **settings)
    env.reset(seed=3)
    return env


def episodes(shell, shop, mode):
    """Return a checksum of seeded steps of FlowShop-v0, masked actions and resets included."""
    settings, found = {"shop": SHOPS[shop], "maintenance": mode, "jobs": "varied"}, 0
    env = seeded("loopshop/FlowShop-v0", shell, 4, settings)
    for step in range(300):
        actions = (np.arange(4) + step * step) % 4
        observation, reward, ended, *_ = env.step(actions[1] if shell == "single" else actions)
        found = checksum(observation, reward, ended, env.unwrapped.action_masks(), start=found)
        if shell == "single" and ended:
            env.reset()
    return found


def problems(shop):
    """Return three lists on a shop, which no generator had a part in."""
    line, jobs = load_shop(SHOPS[shop]), np.arange(60)
    lists = jobs[:9], jobs * jobs // 7, jobs // 11
    return [Problem(line, types % len(line.types)) for types in lists]


def plan_checksum(plan):
    return checksum(plan.starts, np.array(plan.maintenance, np.int64))
