"""Follow the wear, or a service's count, through a machine's operations.

Both are *meters*: each operation adds its *load* to the meter's *level*, maintenance sets the level
to 0, and a reading sets it to what was read. Planning and the pictures all work levels out here.
Only the checker, the compiled engines and their twins have their own, so that they can test it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basics.arrays import Ints
from ..jobs.problem import Problem
from ..parts.model import Shop


class Levels(NamedTuple):
    """What a meter shows during some operations.

    Attributes:
        at_operations: [operation]: the level as it starts, after any reset before it.
        at_resets: [reset]: the level that it finds.
        final: The level after all of them.
    """

    at_operations: Ints
    at_resets: Ints
    final: int


def replay(loads: Ints, start: int = 0, resets: ArrayLike = (), values: ArrayLike = 0) -> Levels:
    """Return the levels of a meter that shows `start` before the first operation.

    Args:
        loads: [operation]: what each adds, in the order in which they run.
        resets: [reset]: the place of the operation that each comes before, in rising order. One
            after the last operation has the place ``len(loads)``.
        values: The level that each reset sets, or one level for all.
    """
    places = np.asarray(resets, np.int64)
    added = np.zeros(len(loads) + 1, np.int64)  # by the operations before each place
    loads.cumsum(out=added[1:])

    # From one reset to the next, the level differs from `added` by a constant.
    offsets = np.concatenate(([start], np.asarray(values, np.int64) - added[places]))
    resets_so_far = places.searchsorted(np.arange(len(added)), "right")
    levels = added + offsets[resets_so_far]
    return Levels(levels[:-1], added[places] + offsets[:-1], int(levels[-1]))


def wear_loads(shop: Shop, types: Ints | NDArray[np.int32]) -> Ints:
    """Return the wear that a pass of each of these types adds."""
    by_type = np.array([job_type.wear for job_type in shop.types], np.int64)
    return by_type[types]


def nominal_at(problem: Problem, types: Ints, starts: Ints, cleared: Ints, times: Ints) -> Ints:
    """Return the wear at each of some times, after the passes that have started before it.

    Args:
        problem: It gives the wear at the start, and the readings of it.
        types, starts: [pass]: its job's type and its start, in the order in which they run.
        cleared: [action]: when it ends.
    """
    # A reading at the end of an action comes after it, so the actions are listed first.
    resets = [(0, problem.wear), *((end, 0) for end in cleared.tolist())]
    resets += [(each.time, each.value) for each in problem.readings if each.service is None]
    moments, values = np.array(sorted(resets, key=lambda reset: reset[0]), np.int64).T
    latest = moments.searchsorted(times, "right") - 1
    added = np.append(0, wear_loads(problem.shop, types).cumsum())
    since = added[starts.searchsorted(times)] - added[starts.searchsorted(moments[latest])]
    wear: Ints = values[latest] + since
    return wear
