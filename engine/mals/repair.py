"""Fit the actions that the trigger asks for, and repair the order: the paper's Algorithm 3."""

from ...shop.basics.errors import EngineError
from ..jit import inline, inner, spliced
from ..tables import NO_ACTION, Tables
from .state import (
    ACTION,
    FIRSTS,
    PREDICTIVE,
    SAVED,
    SEGMENT,
    Header,
    Rows,
    duration,
    first_in_segment,
    set_action,
)
from .timing import settle, time_afresh
from .trigger import find_demand

HORIZON = 64
"""Reactive mode times this many jobs ahead of its walk, and afresh this many before a repair."""


@inner
def maintain(tables: Tables, header: Header, rows: Rows, last: int, placing: int) -> bool:
    """Insert all the maintenance that is due up to second pass `last`, repairing as needed.

    `placing` is the last job whose second pass is placed. The actions of later ones get no repair.
    Returns False, with the action noted in `header`, if one does not fit.
    """
    # There is at most one repair for each job, and between two of them actions only get heavier.
    jobs = header.released + 1
    for _ in range(jobs * 2 * jobs * (len(tables.bands) + 1)):
        action, job, second = find_demand(tables, header, rows, min(last, header.released - 1))
        if action == NO_ACTION:
            return True
        header.spent = True
        shrinks = duration(tables, action) < duration(tables, rows[job, ACTION + second])
        set_action(tables, header, rows, job, second, action)
        if shrinks:
            fits = time_afresh(tables, header, rows, _afresh_from(header, job))
            # The action can lie before a frozen pass, ahead of all that was timed afresh.
            fits = fits and settle(tables, header, rows, header.moved)
        else:
            fits = settle(tables, header, rows, header.moved)
        latest = rows[job, FIRSTS] - 1 if second else job
        if not fits and not (second and job > placing):
            fits = _repair(tables, header, rows, placing, latest, min(last, placing))
        if not fits:
            header.unfit_action, header.unfit_job, header.unfit_pass = action, job, second + 1
            return False
    raise EngineError("maintenance and repairs called for each other without end")


@spliced
def _repair(
    tables: Tables, header: Header, rows: Rows, placing: int, latest: int, last: int
) -> bool:
    """Empty the loop before job `latest` enters it, or before the nearest job where that works."""
    lowest, released = max(0, last - tables.repair_reach), header.released
    if header.committed > 0:
        lowest = max(lowest, rows[header.committed - 1, SEGMENT])
    for cut in range(latest, max(lowest, header.committed - 1), -1):
        forward = rows[cut, SEGMENT]  # the first job whose second pass comes forward
        if forward == cut:
            continue
        if forward < lowest:
            return False
        header.frozen = max(lowest, min(header.frozen, forward - tables.max_release))
        if header.oldest > 0 and not _is_present(header, rows, header.frozen):
            return False
        for job in range(forward, released):
            set_action(tables, header, rows, job, 1, NO_ACTION)
            if job >= cut:
                set_action(tables, header, rows, job, 0, NO_ACTION)
        for job in range(forward, cut):
            rows[job, SAVED], rows[job, FIRSTS] = rows[job, FIRSTS], cut
        # First passes that are left behind the placed pass become unreleased again.
        header.released = cut if cut > placing else released
        _label_segments(header, rows, forward)
        if time_afresh(tables, header, rows, _afresh_from(header, forward)):
            header.repairs += 1
            return True
        for job in range(forward, cut):  # That order has no timing, so put the old one back.
            rows[job, FIRSTS] = rows[job, SAVED]
        header.released = released
        _label_segments(header, rows, forward)
    return False


@inline
def _is_present(header: Header, rows: Rows, job: int) -> bool:
    """Return whether the rows are present that timing and the trigger read from `job` on."""
    return bool(job > header.oldest and rows[job, SEGMENT] > header.oldest)


@inline
def _afresh_from(header: Header, job: int) -> int:
    """Return the first job to time afresh after a change at `job`."""
    if header.mode == PREDICTIVE:
        return int(header.frozen)
    return int(max(header.frozen, min(job - HORIZON, header.moved)))


@inline
def _label_segments(header: Header, rows: Rows, since: int) -> None:
    """Write each first pass's SEGMENT anew from FIRSTS, for the segments from `since` on."""
    for segment in range(since, header.released):
        for job in range(first_in_segment(rows, segment), rows[segment, FIRSTS]):
            rows[job, SEGMENT] = segment
