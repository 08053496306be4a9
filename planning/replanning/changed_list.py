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
    """Return the jobs of `more` that are to be added to `old`, if any.

    With `skip_known` those are the orders that `old` does not hold. Otherwise they are all jobs,
    and a warning names the orders that would be there twice, unless they are in `cancel`.
    """
    held = set(old.names or ())
    if not skip_known:
        staying = held - {str(each).strip() for each in cancel}
        twice = [name for name in dict.fromkeys(more.names or ()) if name and name in staying]
        if twice:
            log.warning(
                "the old plan already holds %s, whose jobs are now added again: %s; to pass over "
                "them, give --skip-known",
                counted(len(twice), "order"),
                listed(twice),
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
    last_jobs = {name: job for job, name in enumerate(more.names) if name}
    is_listed = np.array([name in last_jobs for name in old.names])
    counterparts = np.array([last_jobs.get(name, 0) for name in old.names])
    changes = {}
    for key, what, default in (("due", "due date", NEVER), ("penalty", "penalty", 1.0)):
        if getattr(more, key) is None:
            continue
        given = getattr(more, key)[counterparts]
        own = np.full(len(old), default) if getattr(old, key) is None else getattr(old, key)
        new = np.where(is_listed & (given != NEVER), given, own)
        changed = dict.fromkeys(old.names[job] for job in np.flatnonzero(new != own))
        if changed:
            log.warning("the list has a new %s for %s, which now holds", what, listed(changed))
            changes[key] = new
    return old.replace(**changes) if changes else old


def cancelled_jobs(problem: Problem, cancel: Sequence[str | int], started: Flags) -> Flags:
    """Return which jobs go. Those that have `started` stay, with a warning.

    Raises:
        InputError: An order or job is unknown, or has started entirely.
    """
    names = np.array(problem.names or [""] * len(problem), object)
    goes = np.zeros_like(started)
    for given in cancel:
        if isinstance(given, str):
            what = f"order {given[:60]!r}"
            jobs = (names == given.strip()) & (names != "")
            if not jobs.any():
                known = dict.fromkeys(name for name in names if name)
                hint = suggest(given[:60], known) if known else "the old plan's jobs have no names"
                raise InputError(f"cannot cancel {what}: there is none; {hint}")
        else:
            number = whole_number(given, "a job to cancel", 0, len(problem) - 1)
            what = f"job {number}"
            jobs = np.arange(len(problem)) == number
        if started[jobs].all():
            raise InputError(f"cannot cancel {what}: it has started, and no job of it is waiting")
        staying = int(started[jobs].sum())
        if staying:
            log.warning(
                "%s has started, so the plan keeps %s of it, and cancels the other %s",
                what,
                counted(staying, "job"),
                counted(int(jobs.sum()) - staying, "job"),
            )
        goes |= jobs & ~started
    return goes


def listed(names: Iterable[str]) -> str:
    """Return the first few names for a message, in quotes."""
    return first_few([repr(name[:60]) for name in names], ", ")


def first_few(phrases: Sequence[str], separator: str) -> str:
    """Return the first few phrases for a message, and how many more there are."""
    text = separator.join(phrases[:_LISTED])
    if len(phrases) > _LISTED:
        text += f" and {len(phrases) - _LISTED:,} more"
    return text
