"""The environments. Importing this registers ``loopshop/FlowShop-v0`` with Gymnasium.

The one for Stable-Baselines3 is in `loopshop.envs.sb3`, because SB3 imports torch.
"""

import gymnasium

from ..generators.arrivals import Arrivals
from .env import FlowShopEnv
from .vector import FlowShopVectorEnv

__all__ = ["ENV_ID", "Arrivals", "FlowShopEnv", "FlowShopVectorEnv"]

ENV_ID = "loopshop/FlowShop-v0"

gymnasium.register(
    ENV_ID,
    entry_point="loopshop.envs.env:FlowShopEnv",
    vector_entry_point="loopshop.envs.vector:FlowShopVectorEnv",
)
