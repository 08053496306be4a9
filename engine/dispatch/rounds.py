"""Decide when times that keep rising will never settle, in a shop with closings.

Pulls are repeated in *rounds*. Inside an open stretch each constraint adds a constant to a time.
So times that still rise after one round for each pull lie on a positive cycle, and the sequence
has no timing. Closings spoil that argument in two ways:

- A time may *jump* over a closing, after which the constraints may be met. So each jump starts the
  count of rounds again. The jumps end at a horizon, by which every time of the week was tried.
- A setup that *spans* a break takes longer on the clock than it will elsewhere, so its cycle may be
  positive only here. Its times would creep on, perhaps by a microsecond a round, until one meets a
  closing. So the next pull *leaps* by the least *room* that any rising time had to its closing.
"""

from typing import NamedTuple

from ..jit import inline
from ..tables import NEVER, Tables
from .open_time import all_tried
from .state import Header, Rows

_ROUNDS, _ROUNDS_FOR_A_STRETCH = 1_000_000, 1_000


class Rounds(NamedTuple):
    """What a loop of rounds remembers.

    Attributes:
        jumps: The header's, after the last round.
        quiet: The rounds since the last jump.
        horizon: The newest pass does not start later than this in any solution.
        is_stuck: Whether a time that rises again would rise for ever.
    """

    jumps: int
    quiet: int
    horizon: int
    is_stuck: bool


@inline
def no_rounds() -> Rounds:
    """Return the memory of a loop that has not run yet. No header has −1 jumps."""
    return Rounds(jumps=-1, quiet=0, horizon=NEVER, is_stuck=False)


@inline
def most_rounds(tables: Tables, passes: Rows) -> int:
    """Return a cap on a loop of rounds, far beyond what its pulls and the closings can need."""
    most = _ROUNDS + 4 * len(passes)
    if tables.factory is not None:
        most += _ROUNDS_FOR_A_STRETCH * len(tables.factory.stretches)
    return most


@inline
def note_rise(header: Header, room: int) -> None:
    """Note that a time rose, and has `room` left before its closing. A room of 0 means a jump."""
    if room > 0:
        header.room = min(header.room, room)
    else:
        header.jumps += 1
        header.room = NEVER
        header.spans = header.leaps = 0


@inline
def next_round(tables: Tables, header: Header, rounds: Rounds, start: int, enough: int) -> Rounds:
    """Count a round, after which the newest pass has this `start`.

    `enough` is the number of rounds without a jump that proves a positive cycle.
    """
    quiet = rounds.quiet + 1 if header.jumps == rounds.jumps else 0
    horizon = min(rounds.horizon, all_tried(tables, start))
    header.leaps = quiet >= enough and header.spans != 0
    is_stuck = start > horizon or (quiet >= enough and header.spans == 0)
    return Rounds(header.jumps, quiet, horizon, is_stuck)
