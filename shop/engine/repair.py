"""Fit the actions that the trigger asks for, and repair the order: the paper's Algorithm 3."""

from loopshop.shop.engine.jit import inline, inner, spliced
from loopshop.shop.engine.state import (
    ACTION,
    FIRSTS,
    NO_ACTION,
    PREDICTIVE,
    SAVED,
    SEGMENT,
    Head,
    Rows,
    duration,
    first_in_segment,
    set_action,
)
from loopshop.shop.engine.tables import Tables
from loopshop.shop.engine.timing import settle, time_afresh
from loopshop.shop.engine.trigger import find_demand

HORIZON = 64
"""Reactive mode times this many jobs ahead of its walk, and afresh this many before a repair."""


@inner
def maintain(tables: Tables, head: Head, rows: Rows, last: int, placing: int) -> bool:
    """Insert all the maintenance that is due up to second pass `last`, repairing as needed.

    `placing` is the last job whose second pass is placed. Returns False, with the action noted in
    `head`, if one does not fit.
    """
    while True:
        action, job, second = find_demand(tables, head, rows, last)
        if action == NO_ACTION:
            return True
        head.spent = True
        shrinks = duration(tables, action) < duration(tables, rows[job, ACTION + second])
        set_action(tables, head, rows, job, second, action)
        if shrinks:
            fits = time_afresh(tables, head, rows, _afresh_from(head, job))
            # The action can lie before a frozen pass, ahead of all that was timed afresh.
            fits = fits and settle(tables, head, rows, head.moved)
        else:
            fits = settle(tables, head, rows, head.moved)
        latest = rows[job, FIRSTS] - 1 if second else job
        if not fits and not _repair(tables, head, rows, placing, latest, last):
            head.unfit_action, head.unfit_job, head.unfit_pass = action, job, second + 1
            return False


@spliced
def _repair(tables: Tables, head: Head, rows: Rows, placing: int, latest: int, last: int) -> bool:
    """Empty the loop before job `latest` enters it, or before the nearest job where that works."""
    floor, released = max(0, last - tables.repair_reach), head.released
    for cut in range(latest, floor, -1):
        forward = rows[cut, SEGMENT]  # the first job whose second pass comes forward
        if forward == cut:
            continue
        if forward < floor:
            return False
        head.frozen = max(floor, min(head.frozen, forward - tables.max_release))
        if head.oldest > 0 and not _is_present(head, rows, head.frozen):
            return False
        for job in range(forward, released):
            set_action(tables, head, rows, job, 1, NO_ACTION)
            if job >= cut:
                set_action(tables, head, rows, job, 0, NO_ACTION)
        for job in range(forward, cut):
            rows[job, SAVED], rows[job, FIRSTS] = rows[job, FIRSTS], cut
        # First passes that are left behind the placed pass become unreleased again.
        head.released = cut if cut > placing else released
        _label_segments(head, rows, forward)
        if time_afresh(tables, head, rows, _afresh_from(head, forward)):
            head.repairs += 1
            return True
        for job in range(forward, cut):
            rows[job, FIRSTS] = rows[job, SAVED]
        head.released = released
        _label_segments(head, rows, forward)
    return False


@inline
def _is_present(head: Head, rows: Rows, job: int) -> bool:
    """Return whether the rows are present that timing and the trigger read from `job` on."""
    return bool(job > head.oldest and rows[job, SEGMENT] > head.oldest)


@inline
def _afresh_from(head: Head, job: int) -> int:
    """Return the first job to time afresh after a change at `job`."""
    if head.mode == PREDICTIVE:
        return int(head.frozen)
    return int(max(head.frozen, min(job - HORIZON, head.moved)))


@inline
def _label_segments(head: Head, rows: Rows, since: int) -> None:
    for segment in range(since, head.released):
        for job in range(first_in_segment(rows, segment), rows[segment, FIRSTS]):
            rows[job, SEGMENT] = segment
