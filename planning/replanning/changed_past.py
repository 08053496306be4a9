"""Refuse a changed shop under which the past would have been another, and name what differs."""

import numpy as np

from ...engine.passes import Passes
from ...shop import InputError, Plan, Problem, Shop
from ...shop.basics.arrays import Flags
from ...shop.basics.clock import named
from ...shop.basics.quantities import format_seconds
from ...shop.hours.open_time import calendar_of
from .changed_shop import on_shop
from .happened import happened


def check_ran(old: Plan, setting: Problem, now: int, done: Passes, recent: Passes) -> None:
    """Raise an InputError if the hours, durations or setups of `setting` undo work that has run.

    Each is tried by itself, so that the error names the true cause.

    Args:
        done: The old plan's passes that are long finished, on the changed shop.
        recent: Its other passes, on that shop too.
    """
    shop = setting.shop
    planned = Passes.of(old)[len(done) :]  # with the old shop's durations and setups

    def refuse(lost: Flags, cause: str) -> None:
        if lost.any():
            place, step = np.argwhere(lost)[0].tolist()
            raise past_error(
                f"job {planned.job[place]} runs on {shop.machines[shop.route[step]]!r} from "
                f"{named(planned.starts[place, step], setting.start)}, {cause}"
            )

    # A stop takes work back, but other hours must not rewrite what has been done.
    fits_hours = happened(planned, now, calendar_of(shop, setting.start)).starts >= 0
    has_started = (planned.starts >= 0) & (planned.starts < now)
    refuse(
        has_started & ~fits_hours,
        "which its hours do not allow (to cut off work that has begun, give a stop)",
    )

    ran = on_shop(happened(planned, now, setting.calendar), shop)
    past = Passes.joined([done, ran])
    _check_processing(old.problem.shop, past)
    _check_maintenance(old.problem.shop, past)

    fits_setups = happened(recent, now, setting.calendar).starts >= 0
    refuse((ran.starts >= 0) & ~fits_setups, "which leaves too little time for its new setup")


def past_error(cause: str) -> InputError:
    """Return the error for a changed shop that does not fit the past."""
    return InputError(
        f"what has happened is not valid under the changed shop: {cause}; change only what lies "
        "ahead, or plan the remaining jobs afresh"
    )


def _check_processing(old_shop: Shop, past: Passes) -> None:
    """Refuse another duration for an operation that has started.

    A plan holds only one shop, so the operation's end would move.
    """
    shop = past.shop
    old_index = {kind.name: index for index, kind in enumerate(old_shop.types)}
    # A type that is new has not run, so any old type can stand in for it.
    old_lengths = old_shop.processing[[old_index.get(kind.name, 0) for kind in shop.types]]
    differs = (old_lengths != shop.processing)[past.kind] & (past.starts >= 0)
    if differs.any():
        place, step = np.argwhere(differs)[0].tolist()
        kind = past.kind[place]
        raise past_error(
            f"type {shop.types[kind].name!r} has run on {shop.machines[shop.route[step]]!r} in "
            f"{format_seconds(old_lengths[kind, step])} s, and its new processing time of "
            f"{format_seconds(shop.processing[kind, step])} s needs a type of its own"
        )


def _check_maintenance(old_shop: Shop, past: Passes) -> None:
    """Refuse another duration for an action or a service that has begun."""
    shop = past.shop
    actions = [shop.maintenance.actions[each] for each in np.unique(past.action[past.begin >= 0])]
    services = [shop.services[each] for each in np.flatnonzero((past.services >= 0).any(axis=0))]
    for begun, earlier in ((actions, old_shop.maintenance.actions), (services, old_shop.services)):
        took = {each.name: each.duration for each in earlier}
        for each in begun:
            if took[each.name] != each.duration:
                raise past_error(f"{each.name!r} has taken {format_seconds(took[each.name])} s")
