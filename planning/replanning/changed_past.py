"""Refuse a changed shop under which the past would have been another, and name what differs."""

import numpy as np

from ...engine.passes import Flags, Passes
from ...shop import InputError, Plan, Problem, Shop
from ...shop.basics.clock import named
from ...shop.basics.quantities import format_seconds
from ...shop.hours.open_time import calendar_of
from .changed_shop import on_shop
from .happened import happened


def check_ran(old: Plan, setting: Problem, now: int, done: Passes, past: Passes) -> None:
    """Raise an InputError if the hours, durations or setups of `setting` undo work that has run.

    Each is tried by itself, so that the error names the true cause.

    Args:
        done: The old plan's passes that are long finished, on the changed shop.
        past: What has happened of the others, under that shop.
    """
    shop, own = setting.shop, Passes.of(old)[len(done) :]

    def refuse(lost: Flags, cause: str) -> None:
        for place, step in np.argwhere(lost)[:1].tolist():
            raise rewritten(
                f"job {own.job[place]} runs on {shop.machines[shop.route[step]]!r} from "
                f"{named(own.starts[place, step], setting.start)}, {cause}"
            )

    # A stop takes work back, but other hours must not rewrite what has been done.
    allowed = happened(own, now, calendar_of(shop, setting.start)).starts >= 0
    refuse(
        ~allowed & (own.starts >= 0) & (own.starts < now),
        "which its hours do not allow (to cut off work that has begun, give a stop)",
    )
    ran = on_shop(happened(own, now, setting.calendar), shop)
    _check_lengths(old.problem.shop, Passes.joined([done, ran]))
    refuse((ran.starts >= 0) & (past.starts < 0), "which leaves too little time for its new setup")


def rewritten(cause: str) -> InputError:
    """Return the error for a changed shop that does not fit the past."""
    return InputError(
        f"what has happened is not valid under the changed shop: {cause}; change only what lies "
        "ahead, or plan the remaining jobs afresh"
    )


def _check_lengths(own: Shop, past: Passes) -> None:
    """The plan holds one shop, so another duration would move the ends of what has started."""
    shop, kinds = past.shop, {kind.name: index for index, kind in enumerate(own.types)}
    lengths = own.processing[[kinds.get(kind.name, 0) for kind in shop.types]]
    differs = (lengths != shop.processing)[past.kind] & (past.starts >= 0)
    for place, step in np.argwhere(differs)[:1].tolist():
        kind = past.kind[place]
        raise rewritten(
            f"type {shop.types[kind].name!r} has run on {shop.machines[shop.route[step]]!r} in "
            f"{format_seconds(lengths[kind, step])} s, and its new processing time of "
            f"{format_seconds(shop.processing[kind, step])} s needs a type of its own"
        )
    actions = [shop.maintenance.actions[a] for a in np.unique(past.action[past.begin >= 0])]
    services = [shop.services[s] for s in np.flatnonzero((past.services >= 0).any(axis=0))]
    for begun, earlier in ((actions, own.maintenance.actions), (services, own.services)):
        took = {each.name: each.duration for each in earlier}
        for each in begun:
            if (length := took[each.name]) != each.duration:
                raise rewritten(f"{each.name!r} has taken {format_seconds(length)} s")
