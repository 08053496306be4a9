"""Which orders of a new list an old plan holds already, and which jobs a cancellation takes."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...shop import InputError, Problem
from ...shop.basics.arrays import Flags
from ...shop.basics.errors import log, suggest
from ...shop.basics.labels import counted
from ...shop.basics.limits import NEVER
from ...shop.basics.quantities import whole_number

_LISTED = 8  # names in a message


def new_jobs(
    old: Problem, more: Problem, skip_known: bool, cancel: Sequence[str | int]
) -> Problem | None:
    """Return the jobs to add to `old`, if any. Warn of orders that it holds, unless they go."""
    held, going = set(old.names or ()), {str(each).strip() for each in cancel}
    known = [name for name in dict.fromkeys(more.names or ()) if name and name in held]
    known = [name for name in known if name not in going]
    if not skip_known:
        if known:
            log.warning(
                "the old plan already holds %s, whose jobs are now added again: %s; to pass over "
                "them, give --skip-known",
                *(counted(len(known), "order"), listed(known)),
            )
        return more
    if not more.names or not all(more.names):
        log.warning("orders are known by their names, so each row without one is added as new")
    is_new = np.array([not name or name not in held for name in more.names or [""] * len(more)])
    return more.select(is_new) if is_new.any() else None


def with_new_terms(old: Problem, more: Problem) -> Problem:
    """Return `old` with each due date and penalty that `more` gives for an order of that name."""
    if not (old.names and more.names):
        return old
    last = {name: job for job, name in enumerate(more.names) if name}
    theirs, changes = np.array([last.get(name, -1) for name in old.names]), {}
    for key, what, default in (("due", "due date", NEVER), ("penalty", "penalty", 1.0)):
        if (given := getattr(more, key)) is not None:
            own = np.full(len(old), default) if getattr(old, key) is None else getattr(old, key)
            new = np.where((theirs >= 0) & (given[theirs] != NEVER), given[theirs], own)
            if changed := dict.fromkeys(old.names[job] for job in np.flatnonzero(new != own)):
                log.warning("the list has a new %s for %s, which now holds", what, listed(changed))
                changes[key] = new
    return old.replace(**changes) if changes else old


def cancelled_jobs(problem: Problem, cancel: Sequence[str | int], started: Flags) -> Flags:
    """Return which jobs go. Those that have `started` stay, with a warning.

    Raises:
        InputError: An order or job is unknown, or has started entirely.
    """
    names, goes = np.array(problem.names or [""] * len(problem), object), np.zeros_like(started)
    for given in cancel:
        if isinstance(given, str):
            what, jobs = f"order {given[:60]!r}", (names == given.strip()) & (names != "")
            if not jobs.any():
                known = dict.fromkeys(filter(None, names))
                hint = suggest(given[:60], known) if known else "the old plan's jobs have no names"
                raise InputError(f"cannot cancel {what}: there is none; {hint}")
        else:
            number = whole_number(given, "a job to cancel", 0, len(problem) - 1)
            what, jobs = f"job {number}", np.arange(len(problem)) == number
        if started[jobs].all():
            raise InputError(f"cannot cancel {what}: it has started, and no job of it is waiting")
        if count := int(started[jobs].sum()):
            rest = counted(int(jobs.sum()) - count, "job")
            log.warning(
                "%s has started, so the plan keeps %s of it, and cancels the other %s",
                *(what, counted(count, "job"), rest),
            )
        goes |= jobs & ~started
    return goes


def listed(names: Iterable[str], *, quoted: bool = True) -> str:
    """Return the first few names for a message, or phrases if they are not to be `quoted`."""
    texts = [repr(name[:60]) if quoted else name for name in names]
    more = f" and {len(texts) - _LISTED:,} more" * (len(texts) > _LISTED)
    return (", " if quoted else "; ").join(texts[:_LISTED]) + more
