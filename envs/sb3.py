"""The vector environments for Stable-Baselines3, which does not take Gymnasium's."""

from .. import plots  # noqa: F401  # SB3 imports pyplot, which fails on a missing backend.
from .dispatch.simulator import Dispatch
from .factory.simulator import FactorySimulator
from .flowshop.simulator import FlowShop
from .shells.sb3 import ShopVecEnv


class FlowShopVecEnv(ShopVecEnv):
    """Many copies of `FlowShopEnv` as an SB3 ``VecEnv``. See `ShopVecEnv`."""

    simulator = FlowShop


class DispatchVecEnv(ShopVecEnv):
    """Many copies of `DispatchEnv` as an SB3 ``VecEnv``. See `ShopVecEnv`."""

    simulator = Dispatch


class FactoryVecEnv(ShopVecEnv):
    """Many copies of `FactoryEnv` as an SB3 ``VecEnv``. See `ShopVecEnv`."""

    simulator = FactorySimulator
