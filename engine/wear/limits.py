"""The nominal wear at which a life should end, by one rule or another.

The engine takes that *limit* as the threshold of a shop whose wear is known. So the drain and every
column about wear speak of it, and a policy for known wear can sequence for any such rule. A move
that goes past the limit is still feasible, and is said to *overrun*.
"""

from typing import NamedTuple

from ...shop.plans.history import TRIES
from ..dispatch.state import KEPT, TYPE, State, at, next_first
from ..dispatch.step import MAINTAINED
from ..jit import inline, inner
from ..tables import Tables
from .belief import crossing
from .hidden import CURRENT, PRIOR, Hidden
from .lives import Law

# The kinds of rule. A life ends:
BY_MARGIN = 0  # when the estimated wear is `number` spreads below the threshold
BY_INTERVAL = 1  # when the nominal wear is the share `number` of the threshold
BY_FAILURE = 2  # only once it has spoiled a job
BY_FORESIGHT = 3  # at the rule's own limits, which come from the true lives
_LAST_TRY_MARGIN = 6.0  # spreads, while a job is about that would be given up if it spoiled again


class Rule(NamedTuple):
    """The fields of a record of RULE."""

    kind: int
    number: float = 0.0
    limit: int = 0
    next_limit: int = 0


@inner
def usual_margin(tables: Tables, law: Law, pace: float) -> float:
    """Return the margin at which one more job risks as much as its share of an action costs.

    `pace` is the time that a job takes. The chance of spoiling that is worth taking is

        (mean time lost to an action) × (a job's mean wear ÷ threshold) ÷ (pace + scrap).

    An action that does not fit in the loop's slack also loses the time to empty the loop.
    """
    stop = wear = 0.0
    length = tables.bands[0].duration
    for kind in range(len(tables.types)):
        loop = tables.route[kind, tables.first]
        empties_loop = loop.due - loop.reach < length
        stop += length + loop.reach if empties_loop else length
        wear += tables.types[kind].wear * (2 - tables.types[kind].once)
    chance = stop * wear / len(tables.types) ** 2 / law.threshold / (pace + law.scrap)
    chance = min(max(chance, 0.002), 0.5)
    return float(4.91 * ((1 - chance) ** 0.14 - chance**0.14))  # Tukey's normal quantile


@inner
def set_limits(tables: Tables, state: State, hidden: Hidden, index: int) -> None:
    """Write the limits of this life and the next into both headers, by the copy's rule."""
    rule = hidden.rules[index]
    law, progress, header = hidden.laws[index], hidden.progress[index], state.headers[KEPT]
    prior = hidden.beliefs[index, PRIOR]
    is_read = progress.life == header.maintenance_count  # Whether this life has revealed passes.
    share = following = rule.number  # The two limits, in shares of the threshold.
    if rule.kind == BY_MARGIN:
        share = following = crossing(law, prior, rule.number)
        if is_read:
            share = crossing(law, hidden.beliefs[index, CURRENT], rule.number)
    elif rule.kind == BY_FAILURE:
        share, following = header.wear / law.threshold + 2, 2.0  # Both are out of reach.
    progress.is_last_try = progress.last_tries > 0 and _has_last_try(tables, state, hidden, index)
    if progress.is_last_try:
        safe = crossing(law, prior, _LAST_TRY_MARGIN)
        share, following = min(share, safe), min(following, safe)
    limit, next_limit = _as_wear(law, share), _as_wear(law, following)
    if rule.kind == BY_FORESIGHT:
        limit, next_limit = rule.limit, rule.next_limit
    if is_read and progress.has_failed:
        limit = min(limit, header.wear)
    for which in range(len(state.headers)):
        state.headers[which].limit, state.headers[which].next_limit = limit, next_limit


@inline
def may_overrun(tables: Tables, state: State, hidden: Hidden, index: int, move: int) -> bool:
    """Return whether a move or its drain could meet a limit."""
    header, marks = state.headers[KEPT], hidden.marks[index]
    end = max(header.released, header.placed + 1) if move & 1 else _reach(tables, state)
    wear = marks[end].worn - marks[header.placed].worn
    if not move & 1:
        wear += tables.types[state.jobs[at(state.jobs, end - 1), TYPE]].wear
    is_near = not move & MAINTAINED and header.wear + wear >= header.limit
    return bool(is_near or wear >= header.next_limit)


@inline
def _reach(tables: Tables, state: State) -> int:
    """Return one past the job that gets the next first pass, or past the last that is known."""
    header = state.headers[KEPT]
    known = min(header.jobs, max(header.waiting + min(header.sight, header.jobs), header.released))
    return int(min(next_first(tables, state, known) + 1, known))


@inline
def _as_wear(law: Law, share: float) -> int:
    return int(min(max(share * law.threshold + 0.5, 1.0), 2.0**60))


@inline
def _has_last_try(tables: Tables, state: State, hidden: Hidden, index: int) -> bool:
    """Return whether a job in the loop, or one that could enter it next, is on its last try."""
    for job in range(state.headers[KEPT].placed, _reach(tables, state)):
        if hidden.marks[index, job].tries == TRIES - 1:
            return True
    return False
