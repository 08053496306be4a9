"""The native Gymnasium vector environments."""

from .flowshop.simulator import FlowShop
from .shells.vector import ShopVectorEnv


class FlowShopVectorEnv(ShopVectorEnv):
    """Many copies of `FlowShopEnv`, stepped in compiled code. See `ShopVectorEnv`."""

    simulator = FlowShop
