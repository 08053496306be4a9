"""What a trained network fits: which shops, and which environment."""

from typing import Any

from gymnasium import spaces

from ..envs import ENV_ID, ENVIRONMENTS
from ..shop import InputError, Shop
from ..shop.analysis.capacity import max_release
from ..shop.analysis.likeness import same_maintenance, timing_difference


def misfit(shop: Shop, trained: Shop | None, environment: str) -> str:
    """Return how `shop` differs, as the end of a sentence, or "" if it fits.

    A network that was trained on no one shop fits all. Maintenance is left to `is_maintained_as`.
    """
    if trained is None:
        return ""
    if difference := timing_difference(shop, trained):
        return difference
    # FlowShop-v0 counts an option's releases as a share of this.
    if environment == ENV_ID and max_release(shop) != max_release(trained):
        return f"has a max_release of {max_release(shop)}, not {max_release(trained)}"
    return ""


def is_maintained_as(shop: Shop, trained: Shop | None) -> bool:
    """Return whether training met the shop's maintenance, if it has any."""
    return trained is None or not shop.maintenance.actions or same_maintenance(shop, trained)


def environment_of(observations: spaces.Space[Any], actions: spaces.Space[Any]) -> str:
    """Return the id of the environment that has such spaces on some shop.

    Raises:
        InputError: None has.
    """
    if isinstance(actions, spaces.Discrete):
        for environment in ENVIRONMENTS:
            if observations.shape == (environment.layout.size(int(actions.n)),):
                return environment.id
    raise InputError(
        f"no environment of Loopshop has observations {observations.shape} and actions {actions}"
    )
