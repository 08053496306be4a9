"""The native Gymnasium vector environments."""

from .dispatch.simulator import Dispatch
from .factory.simulator import FactorySimulator
from .flowshop.simulator import FlowShop
from .shells.vector import ShopVectorEnv


class FlowShopVectorEnv(ShopVectorEnv):
    """Many copies of `FlowShopEnv`, stepped in compiled code. See `ShopVectorEnv`."""

    simulator = FlowShop


class DispatchVectorEnv(ShopVectorEnv):
    """Many copies of `DispatchEnv`, stepped in compiled code. See `ShopVectorEnv`."""

    simulator = Dispatch


class FactoryVectorEnv(ShopVectorEnv):
    """Many copies of `FactoryEnv`, stepped in compiled code. See `ShopVectorEnv`."""

    simulator = FactorySimulator
