"""The records in `Tables.factory`: each machine's open time and services.

A machine's open time is a table of stretches, whose last part repeats with a period. `open_time`
looks times up in it. `factory_tables` fills it from a problem, and `week` for a drawn shop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop.parts.shifts import WEEK

PATIENCE = 3 * WEEK
"""What fits nowhere in this much of a calendar that repeats never will, whatever the clocks do."""

# A time in which a machine is open, from `opens` up to `closes`.
STRETCH = np.dtype(
    [
        ("opens", "i8"),
        ("closes", "i8"),
        ("down", "i8"),  # when the machine is next down, if it is unattended
        ("worked", "i8"),  # the machine's open time before it
        # A look-up table that shares these rows. The machine's n-th row names the first stretch
        # that closes after the time n << `shift`.
        ("index", "i8"),
    ],
    align=True,
)
# The machine of one step.
STATION = np.dtype(
    [
        ("low", "i8"),  # its stretches are the rows `low` to `high` − 1
        ("high", "i8"),
        ("shift", "i8"),  # a number of bits, not of working hours: see STRETCH's `index`
        ("end", "i8"),  # from here on they repeat or, without a `period`, the last one holds
        ("period", "i8"),
        ("period_work", "i8"),  # the open time and the stretches in one period
        ("period_stretches", "i8"),
        ("share", "f8"),  # of the time that it is open, in the long run
        ("unattended", "i8"),
        ("longest", "i8"),  # its longest operation, which may run past a closing if unattended
        ("first_service", "i8"),  # its services are `first_service` to `end_service` − 1
        ("end_service", "i8"),
    ],
    align=True,
)
# `index` is its place in `Shop.services`, and `initial` its count at time 0.
SERVICE = np.dtype(
    [("every", "i8"), ("duration", "i8"), ("index", "i8"), ("initial", "i8")], align=True
)


class Nearby(NamedTuple):
    """A copy of the stretch in which most look-ups will fall, which spares them the search.

    It changes no result. Its times count from time 0, and by default it holds no time.

    Attributes:
        low: The `low` of the stations that have this stretch. The `clock` is one of them.
        opens, closes: Its ends.
        to_work: What turns a time within it into working time, when added.
    """

    low: int = -1
    opens: int = 0
    closes: int = 0
    to_work: int = 0


class Factory(NamedTuple):
    """The part of `Tables` that an ordinary shop lacks.

    Attributes:
        stations: [step] records of STATION, and two more: a `clock`, and one that is open while
            the calendar is *calm*, with no closed day or stop within PATIENCE and a job's length.
        stretches: Records of STRETCH. Machines with the same hours share theirs.
        services: Records of SERVICE, by machine.
        use: [service, type, 1 for a last pass or else 0]: what an operation adds to the count.
        lives: [life]: the wear from which a pass needs an action, where that is known beforehand.
        clock: The station whose open time is working time: the re-entrant machine's or, if that is
            ever down, one after the steps' that never is.
        origin: Where time 0 lies among the stretches.
        origin_work: The working time before that.
        settled: The time after which every week is alike, but for changes of the clocks.
        closes: Whether any machine ever closes or is down.
        is_mixed: Whether some types pass once and others twice.
        has_loop: See `Shop`.
        nearby: See `Nearby`.
    """

    stations: NDArray[Any]
    stretches: NDArray[Any]
    services: NDArray[Any]
    use: NDArray[np.int64]
    lives: NDArray[np.int64]
    clock: int
    origin: int
    origin_work: int
    settled: int
    closes: bool
    is_mixed: bool
    has_loop: bool
    nearby: Nearby = Nearby()
