"""A sequence as one number for each pass, and the random changes that `annealing` makes to it.

The number is a *wish*: it asks for a pass and for maintenance before it. It is not an order, since
timing adds the maintenance that falls due, and takes a heavier action where it must. Its bits are,
from the lowest:

- LAST_BIT: the pass is a last pass.
- ACTION_BIT: an action comes before it.
- From SERVICE_BIT on: one bit for each of `Factory.services`. If the pass brings no operation on
  that service's machine, the wish waits for the next pass that does.
- From WEIGHT on: the index of the lightest action that may be taken.
"""

import numpy as np

from ...shop.basics.arrays import Ints
from ..jit import inline, inner
from ..passes import ABSENT, Passes
from ..streams import Stream, below
from ..tables import Tables

LAST_BIT, ACTION_BIT, SERVICE_BIT = 1, 2, 4
_ALL_BITS = -1
MOST_SERVICES = 48
WEIGHT = SERVICE_BIT << MOST_SERVICES
"""The bits from here on hold the lightest action that may fulfil the wish for one."""


def wishes_of(tables: Tables, passes: Passes) -> Ints:
    """Return [pass]: the wishes that ask for just these passes and their maintenance."""
    served = passes.services[:, tables.factory.services["index"]] != ABSENT
    bits = served @ (SERVICE_BIT << np.arange(served.shape[1]))
    action_bits = np.where(passes.action != ABSENT, ACTION_BIT, 0)
    wishes: Ints = passes.last + action_bits + bits
    wishes += WEIGHT * np.maximum(passes.action, 0)
    return wishes


@inner
def change(wishes: Ints, stream: Stream, services: int, actions: int) -> tuple[int, int]:
    """Make one random change, or two near each other. Return the first and last place changed.

    `services` and `actions` are how many of each the shop has.
    """
    count = len(wishes)
    kinds = services + 1 if actions > 0 else services  # of maintenance, each with its bit
    low = high = place = below(stream, count)
    changes = 2 if below(stream, 3) == 0 else 1
    for _ in range(changes):
        if kinds == 0 or below(stream, 5) < 2:
            first, last = _move_pass(wishes, stream, place)
        else:
            bit = (SERVICE_BIT << services) >> (1 + below(stream, kinds))
            first, last = _move_maintenance(wishes, stream, place, bit)
            if bit == ACTION_BIT and actions > 1:
                for index in (first, last):
                    weight = below(stream, actions) * below(stream, 2)
                    wishes[index] = wishes[index] % WEIGHT + WEIGHT * weight
        low, high = (first, last) if low == high else (min(low, first), max(high, last))
        place = min(max(first + below(stream, 9) - 4, 0), count - 1)
    return low, high


@inline
def _distance(stream: Stream) -> int:
    """Return a distance of 1 to 16 places, forwards or backwards. Short ones are the likeliest."""
    longest = 2 << below(stream, 4)
    distance = 1 + below(stream, longest)
    return distance if below(stream, 2) else -distance


@inline
def _move_pass(wishes: Ints, stream: Stream, place: int) -> tuple[int, int]:
    """Move a pass to a place nearby, with or without its maintenance. Return the changed range."""
    other = min(max(place + _distance(stream), 0), len(wishes) - 1)
    moving = LAST_BIT if below(stream, 2) else _ALL_BITS
    step = 1 if other > place else -1
    for index in range(place, other, step):  # Swap the moving bits with each neighbour in turn.
        differs = (wishes[index] ^ wishes[index + step]) & moving
        wishes[index] ^= differs
        wishes[index + step] ^= differs
    return min(place, other), max(place, other)


@inline
def _move_maintenance(wishes: Ints, stream: Stream, place: int, bit: int) -> tuple[int, int]:
    """Change one kind of maintenance, given by its bit. Return the changed range.

    Of eight times, one adds it at `place`, one removes the next one from `place` on, two move
    that one to `place`, and four move it a short distance.
    """
    found, roll = place, below(stream, 8)
    while found < len(wishes) and not wishes[found] & bit:
        found += 1
    if roll == 0 or found == len(wishes):
        wishes[place] |= bit
        return place, place
    wishes[found] &= ~bit
    if roll == 1:
        return found, found
    if roll > 3:
        place = min(max(found + _distance(stream), 0), len(wishes) - 1)
    wishes[place] |= bit
    return min(place, found), max(place, found)
