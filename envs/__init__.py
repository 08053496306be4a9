"""The environments. Importing this registers them with Gymnasium.

Those for Stable-Baselines3 are in `loopshop.envs.sb3`, because SB3 imports torch.
"""

from ..generators.arrivals import Arrivals
from .env import DispatchEnv, FactoryEnv, FlowShopEnv
from .registry import ENVIRONMENTS, Environment, find_environment, register
from .shells.single import ShopEnv
from .source import JobLists
from .vector import DispatchVectorEnv, FactoryVectorEnv, FlowShopVectorEnv

__all__ = [
    "ENVIRONMENTS",
    "ENV_ID",
    "Arrivals",
    "DispatchEnv",
    "DispatchVectorEnv",
    "Environment",
    "FactoryEnv",
    "FactoryVectorEnv",
    "FlowShopEnv",
    "FlowShopVectorEnv",
    "JobLists",
    "ShopEnv",
    "find_environment",
]

ENV_ID = FlowShopEnv.simulator.id

register()
