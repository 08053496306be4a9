"""A sequence as one number for each pass, and small random changes to it.

The number's bits say whether it is a last pass, and which maintenance is wished before it: an
action, and each of `Factory.services`. A wish for a service on a machine that the pass does not
bring waits for the next pass that does.
"""

import numpy as np

from ...shop.basics.arrays import Ints
from ..jit import inline, inner
from ..passes import ABSENT, Passes
from ..streams import Stream, below
from ..tables import Tables

LAST_BIT, ACTION_BIT, SERVICE_BIT = 1, 2, 4
MOST_SERVICES = 48
WEIGHT = SERVICE_BIT << MOST_SERVICES
"""The bits from here on hold the lightest action that may fulfil the wish for one."""


def wishes_of(tables: Tables, passes: Passes) -> Ints:
    """Return the wishes that give some passes."""
    served = passes.services[:, tables.factory.services["index"]] != ABSENT
    bits = served @ (SERVICE_BIT << np.arange(served.shape[1]))
    wishes: Ints = passes.last + ACTION_BIT * (passes.action != ABSENT) + bits
    wishes += WEIGHT * np.maximum(passes.action, 0)
    return wishes


@inner
def change(wishes: Ints, stream: Stream, services: int, actions: int) -> tuple[int, int]:
    """Make a change, or two near each other. Return the first and the last place of them."""
    count, kinds = len(wishes), services + (actions > 0)
    low = high = place = below(stream, count)
    for _ in range(1 + (below(stream, 3) == 0)):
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
    """Return one that is mostly short, to either side."""
    return (1 + below(stream, 2 << below(stream, 4))) * (2 * below(stream, 2) - 1)


@inline
def _move_pass(wishes: Ints, stream: Stream, place: int) -> tuple[int, int]:
    """Move a pass, with its maintenance or without, or shift a run of passes by one place."""
    other = min(max(place + _distance(stream), 0), len(wishes) - 1)
    moving, step = LAST_BIT if below(stream, 2) else -1, 1 if other > place else -1
    for index in range(place, other, step):
        differs = (wishes[index] ^ wishes[index + step]) & moving
        wishes[index] ^= differs
        wishes[index + step] ^= differs
    return min(place, other), max(place, other)


@inline
def _move_maintenance(wishes: Ints, stream: Stream, place: int, bit: int) -> tuple[int, int]:
    """Add some at a place, or take the next away, or move it."""
    found, way = place, below(stream, 8)
    while found < len(wishes) and not wishes[found] & bit:
        found += 1
    if way == 0 or found == len(wishes):
        wishes[place] |= bit
        return place, place
    wishes[found] &= ~bit
    if way == 1:
        return found, found
    if way > 3:
        place = min(max(found + _distance(stream), 0), len(wishes) - 1)
    wishes[place] |= bit
    return min(place, found), max(place, found)
