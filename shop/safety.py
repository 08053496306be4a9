"""Whether a maintenance policy is safe: the paper's Equation 1.

An action is safe if it fits between the two passes of any job that is alone in the loop.
"""

from typing import NamedTuple

from .maintenance import Action
from .model import JobType, Shop


class Excess(NamedTuple):
    """An unsafe action.

    Attributes:
        types: The job types whose slack in the loop it exceeds, from the tightest.
        by: Microseconds, for the tightest.
    """

    action: Action
    types: list[JobType]
    by: int


def unsafe_actions(shop: Shop) -> list[Excess]:
    """Return the actions that break Equation 1. With none, the policy is safe."""
    slacks = ((shop.loop_slack(index), index) for index in range(len(shop.types)))
    finite = sorted((slack, index) for slack, index in slacks if slack is not None)
    return [
        Excess(action, tight, action.duration - finite[0][0])
        for action in shop.maintenance.actions
        if (tight := [shop.types[index] for slack, index in finite if slack < action.duration])
    ]
