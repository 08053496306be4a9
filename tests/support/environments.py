"""Each environment with the arguments that every shell is tested under."""

import pytest

from loopshop.envs import ENVIRONMENTS, Arrivals, find_environment

SHORT = Arrivals(lengths=(1, 2, 9, 25))
FLOWSHOP, DISPATCH = find_environment("flowshop"), find_environment("dispatch")

each_environment = pytest.mark.parametrize("kind", ENVIRONMENTS, ids=lambda kind: kind.name)
each_setting = pytest.mark.parametrize(
    ("kind", "arguments"),
    [(FLOWSHOP, {}), (DISPATCH, {}), (DISPATCH, {"shop": "plants", "running": 0.5})],
    ids=["flowshop", "dispatch", "plants"],
)


def first_feasible(env):
    return int(env.unwrapped.action_masks().argmax())
