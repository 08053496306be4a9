"""Each environment with the arguments that every shell is tested under."""

import pytest

from loopshop.envs import ENVIRONMENTS, Arrivals, find_environment

SHORT = Arrivals(lengths=(1, 2, 9, 25))
FLOWSHOP, DISPATCH, FACTORY = map(find_environment, ("flowshop", "dispatch", "factory"))

each_environment = pytest.mark.parametrize("kind", ENVIRONMENTS, ids=lambda kind: kind.name)
each_setting = pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (FLOWSHOP, {}),
        (DISPATCH, {}),
        (DISPATCH, {"shop": "plants", "running": 0.5}),
        (FACTORY, {"shop": "factories", "running": 0.5}),
    ],
    ids=["flowshop", "dispatch", "plants", "factories"],
)


def first_feasible(env):
    return int(env.unwrapped.action_masks().argmax())
