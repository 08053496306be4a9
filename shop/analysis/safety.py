"""What fits inside a lone job's loop: the paper's Equation 1, and dead ends under dispatching.

An action is safe if it fits between the two passes of any job that is alone in the loop.
"""

from typing import NamedTuple

from ..parts.maintenance import Action
from ..parts.model import JobType, Shop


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
    unsafe = []
    for action in shop.maintenance.actions:
        too_tight = [shop.types[index] for slack, index in finite if slack < action.duration]
        if too_tight:
            least_slack = finite[0][0]
            unsafe.append(Excess(action, too_tight, action.duration - least_slack))
    return unsafe


def stuck_types(shop: Shop) -> list[JobType]:
    """Return the types that cannot run alone on a freshly maintained machine.

    With none, dispatching has no dead end. A type is stuck if its second pass needs an action, and
    each action is too light for it or too long for its slack in the loop.
    """
    actions = shop.maintenance.actions
    return [
        job_type
        for index, job_type in enumerate(shop.types)
        if actions and job_type.passes == 2
        if lone_state(shop, index) >= actions[0].threshold and not _helped(shop, index)
    ]


def lone_state(shop: Shop, type_index: int) -> int:
    """Return the least wear or lane age that a lone job's second pass meets without an action."""
    job_type, first = shop.types[type_index], shop.reentrant
    setup = int(shop.setup_table(first, first + 1)[type_index, type_index])
    if shop.maintenance.wears:
        return job_type.wear
    return max(int(shop.travel[type_index, first]), setup)


def _helped(shop: Shop, type_index: int) -> bool:
    """Return whether some action fits between a lone job's passes, and is heavy enough there."""
    state, slack = lone_state(shop, type_index), shop.loop_slack(type_index)
    return any(
        (slack is None or action.duration <= slack) and (top is None or state < top)
        for action, top in zip(shop.maintenance.actions, shop.maintenance.tops, strict=True)
    )
