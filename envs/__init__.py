"""The environments. Importing this registers them with Gymnasium.

Start with `env.py`, whose docstrings define each environment. A call of ``step`` goes down through
four layers:

1. A *shell* (`shells/`) offers one interface: Gymnasium's single or vector one, or that of
   Stable-Baselines3 (SB3).
2. A `Batch` checks the actions, and spreads the *copies* of the environment over threads. A single
   environment is a batch of one copy.
3. A `Simulator` (in `flowshop/`, `dispatch/` or `factory/`) holds the arrays of all copies.
4. Its *kernel*, a compiled function, steps the engine and writes the observations.

The classes for SB3 are in `loopshop.envs.sb3`, and are not imported here because SB3 imports torch.
"""

from ..generators.arrivals import Arrivals
from ..generators.ranges import Factories
from .env import DispatchEnv, FactoryEnv, FlowShopEnv
from .factory.state import State
from .registry import ENVIRONMENTS, Environment, find_environment, register
from .shells.single import ShopEnv
from .snapshot import Snapshot
from .source import JobLists
from .vector import DispatchVectorEnv, FactoryVectorEnv, FlowShopVectorEnv

__all__ = [
    "ENVIRONMENTS",
    "ENV_ID",
    "Arrivals",
    "DispatchEnv",
    "DispatchVectorEnv",
    "Environment",
    "Factories",
    "FactoryEnv",
    "FactoryVectorEnv",
    "FlowShopEnv",
    "FlowShopVectorEnv",
    "JobLists",
    "ShopEnv",
    "Snapshot",
    "State",
    "find_environment",
]

ENV_ID = FlowShopEnv.simulator.id

register()
