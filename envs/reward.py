"""The terms of the reward of ``Factory-v0``, and the weights that a user gives them."""

from collections.abc import Mapping
from numbers import Real
from reprlib import repr as short
from typing import NamedTuple

from ..shop import InputError
from ..shop.basics.errors import suggest

_MAX_WEIGHT = 10**12


class Weights(NamedTuple):
    """What a second of each term costs. A step's reward is minus the weighted growth of the terms.

    Attributes:
        working_time: The growth of the lower bound on the working time.
        scrap: What spoiled jobs cost, besides their remakes.
        maintenance: The time of maintenance actions and services.
        setup: The setups on all machines.
        lateness: Each order's penalty times its lateness, over the orders that are fully placed.
    """

    working_time: float = 0.0
    scrap: float = 0.0
    maintenance: float = 0.0
    setup: float = 0.0
    lateness: float = 0.0

    def as_dict(self) -> dict[str, float]:
        """Return the weights that are not 0, by term."""
        return {term: weight for term, weight in self._asdict().items() if weight}


TERMS = Weights._fields
DEFAULT_WEIGHTS = Weights(working_time=1.0, scrap=1.0)


def checked_weights(reward: object) -> Weights:
    """Return the weights for the argument `reward`: a dict of them by term, or None.

    Raises:
        InputError: It is no dict, a term is unknown, or a weight is no number from 0 on.
    """
    if reward is None:
        return DEFAULT_WEIGHTS
    if not isinstance(reward, Mapping):
        raise InputError(
            f"reward must give a weight to some of {', '.join(TERMS)}, "
            f"such as {{'working_time': 1, 'setup': 2}}, not {short(reward)}"
        )
    for term, weight in reward.items():
        if term not in TERMS:
            raise InputError(f"unknown reward term {short(term)}; {suggest(str(term), TERMS)}")
        is_number = isinstance(weight, Real) and not isinstance(weight, bool)
        if not is_number or not 0 <= weight <= _MAX_WEIGHT:
            raise InputError(
                f"the reward's weight of {term} is what a second of it costs, so it must be a "
                f"number from 0 to {_MAX_WEIGHT:,}, not {short(weight)}"
            )
    return Weights(**{term: float(weight) for term, weight in reward.items()})
