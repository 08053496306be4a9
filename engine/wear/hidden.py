"""Hidden wear during an episode: reveal the passes that have happened, and remake spoiled jobs.

The engine goes on counting nominal wear. A life is followed only as far as its passes can no longer
move, so no part of the state depends on what is yet to be read.
"""

from math import isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shop.plans.history import GIVING_UP, TRIES
from ..dispatch.state import ACTION, KEPT, KIND, PASS, RELEASE, TYPE, State, add_job, at, pass_end
from ..jit import inline, inner
from ..streams import Stream, below, scramble
from ..tables import NO_ACTION, Tables
from .belief import BELIEF, begin_belief, update
from .lives import LAW, LIFE, SEED, STREAMS, Law, Streams, begin_life, read_sensor, true_wear

RECENT = 3
"""The readings that an observation holds."""
CURRENT, PRIOR = BELIEFS = range(2)

# How far one copy's episode has been revealed.
PROGRESS = np.dtype(
    [
        ("known", "i8"),  # the passes that are revealed
        ("life", "i8"),  # the number of the life that the last of those lies in
        ("nominal", "i8"),  # the nominal wear after that pass
        ("wear", "i8"),  # the true wear after it
        ("has_failed", "i8"),  # whether that life has spoiled a job
        ("spoiled", "i8"),
        ("scrap", "i8"),  # what they cost, with the jobs that were given up
        ("last_tries", "i8"),  # jobs that are on their last try, placed or not
        ("is_last_try", "i8"),  # whether one of those is in the loop, or could enter it next
        ("overruns", "i8"),  # a bit for each move that is feasible only past the limit
        ("readings", "f4", RECENT),  # of that life, the latest first, in shares of the threshold
    ],
    align=True,
)
# What is known of a job. Its two passes have a column each.
MARK = np.dtype(
    [
        ("tries", "i4"),  # how often it was spoiled before
        ("source", "i4"),  # the job that it replaces
        ("worn", "i8"),  # the nominal wear of the last passes of all jobs before it
        ("wear", "i8", 2),  # the true wear as a pass starts
        ("readings", "i8", 2),  # on the scale of wear: see `lives`
    ],
    align=True,
)
# What sets a copy's limit: see `limits`.
RULE = np.dtype(
    [
        ("kind", "i8"),
        ("number", "f8"),  # the margin in spreads, or the limit in shares of the threshold
        ("limit", "i8"),  # BY_FORESIGHT: that of this life,
        ("next_limit", "i8"),  # and of the next
    ],
    align=True,
)


class Hidden(NamedTuple):
    """The hidden wear of some copies. Each array's first axis is the copy.

    Attributes:
        laws: Records of LAW. A threshold of 0 means that the copy's wear is known.
        lives, progress, rules: Records of LIFE, PROGRESS and RULE.
        streams: The `Streams` of each.
        beliefs: [copy, CURRENT or PRIOR]: about the life that was last revealed, and a new one.
        marks: [copy, job]: records of MARK, with one to spare.
    """

    laws: NDArray[Any]
    lives: NDArray[Any]
    progress: NDArray[Any]
    rules: NDArray[Any]
    streams: Streams
    beliefs: NDArray[Any]
    marks: NDArray[Any]


def new_hidden(count: int, jobs: int) -> Hidden:
    """Return room for `count` copies of up to `jobs` jobs, remakes included."""
    return Hidden(
        np.zeros(count, LAW),
        np.zeros(count, LIFE),
        np.zeros(count, PROGRESS),
        np.zeros(count, RULE),
        np.zeros((count, len(STREAMS), 1), np.uint64),
        np.zeros((count, len(BELIEFS)), BELIEF),
        np.zeros((count, jobs + 1), MARK),
    )


@inner
def begin_hidden(tables: Tables, state: State, hidden: Hidden, index: int, stream: Stream) -> None:
    """Start a copy's episode, whose plan is empty, with lives that are drawn from `stream`."""
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[KEPT]
    below(stream, 1)
    hidden.streams[index, SEED, 0] = scramble(stream[0])
    progress.known = progress.life = progress.spoiled = progress.scrap = progress.last_tries = 0
    begin_belief(law, hidden.beliefs[index, PRIOR])
    _next_life(law, hidden, index)
    progress.nominal = header.wear
    progress.wear = true_wear(law, hidden.lives[index], hidden.streams[index], header.wear)
    hidden.marks[index, 0].worn = 0
    for job in range(header.jobs):
        _mark(tables, state, hidden.marks[index], job, job, 0)


@inner
def reveal(tables: Tables, state: State, hidden: Hidden, index: int) -> None:
    """Let each pass happen that can no longer move: add its wear, read it, and spoil its job.

    While no pending job has a limit on its slack, nothing can pull, so that is every placed pass.
    """
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[KEPT]
    passes, marks, streams = state.passes, hidden.marks[index], hidden.streams[index]
    while progress.known < (header.frozen if header.timed else header.count):
        row = at(passes, progress.known)
        progress.known += 1
        job, last, kind = passes[row, PASS] >> 1, passes[row, PASS] & 1, passes[row, KIND]
        if passes[row, ACTION] != NO_ACTION:
            progress.life += 1
            _next_life(law, hidden, index)
        mark = marks[job]
        first = 0 if tables.types[kind].once else last  # A job's only pass fills both columns.
        if progress.wear >= law.threshold:
            progress.has_failed = True
            if not last or mark.wear[0] < law.threshold:
                _spoil(tables, state, hidden, index, job, pass_end(tables, passes, row))
        mark.wear[last] = mark.wear[first] = progress.wear
        progress.nominal += tables.types[kind].wear
        progress.wear = true_wear(law, hidden.lives[index], streams, progress.nominal)
        reading = read_sensor(law, streams, progress.wear)
        share = reading / law.threshold
        update(law, hidden.beliefs[index, CURRENT], progress.nominal / law.threshold, share)
        if not isnan(reading):
            mark.readings[last] = mark.readings[first] = round(reading)
            for age in range(RECENT - 1, 0, -1):
                progress.readings[age] = progress.readings[age - 1]
            progress.readings[0] = share


@inner
def _next_life(law: Law, hidden: Hidden, index: int) -> None:
    progress = hidden.progress[index]
    begin_life(law, hidden.lives[index], hidden.streams[index], progress.life)
    begin_belief(law, hidden.beliefs[index, CURRENT])
    progress.nominal = progress.wear = progress.has_failed = 0
    for age in range(RECENT):
        progress.readings[age] = 0


@inner
def _spoil(tables: Tables, state: State, hidden: Hidden, index: int, job: int, end: int) -> None:
    """Count a spoiled job, and add its remake to the list or give it up."""
    progress, marks, jobs = hidden.progress[index], hidden.marks[index], state.jobs
    kind, tries = jobs[at(jobs, job), TYPE], marks[job].tries + 1
    progress.spoiled += 1
    progress.scrap += hidden.laws[index].scrap
    if tries == TRIES:
        progress.scrap += GIVING_UP * tables.bands[0].duration
        for step in range(tables.steps):
            progress.scrap += GIVING_UP * tables.route[kind, step].reach
        return
    remake = state.headers[KEPT].jobs
    jobs[at(jobs, remake), TYPE], jobs[at(jobs, remake), RELEASE] = kind, end
    add_job(tables, jobs, remake)
    _mark(tables, state, marks, remake, job, tries)
    progress.last_tries += tries == TRIES - 1
    for header in range(len(state.headers)):
        state.headers[header].jobs = remake + 1


@inline
def _mark(
    tables: Tables, state: State, marks: NDArray[Any], job: int, source: int, tries: int
) -> None:
    """Start the record of a job that has been added to the list."""
    mark = marks[job]
    mark.tries, mark.source, mark.wear[0] = tries, source, 0
    marks[job + 1].worn = mark.worn + tables.types[state.jobs[at(state.jobs, job), TYPE]].wear
