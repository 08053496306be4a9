"""What the setting `shop` of a training asks for."""

from ..generators.names import DRAWN, FACTORIES, UNCERTAIN
from ..generators.ranges import Factories


def is_drawn(shop: object) -> bool:
    """Return whether the setting `shop` asks for a new drawn shop in each episode."""
    return isinstance(shop, Factories) or shop in DRAWN


def needs_factory(shop: object) -> bool:
    """Return whether only the env factory takes the setting `shop`."""
    return isinstance(shop, Factories | tuple) or shop in (FACTORIES, UNCERTAIN)
