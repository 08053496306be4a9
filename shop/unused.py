"""The parts of a shop that can have no effect, which its author is unlikely to have meant."""

from collections.abc import Collection, Iterator
from math import gcd

from .maintenance import Action, MaintenancePolicy
from .model import Shop
from .units import format_seconds


def unused_parts(shop: Shop, worn_start: Collection[int] = ()) -> list[str]:
    """Return a sentence for each kind of part that has no effect, with the reason.

    The actions whose indices are in `worn_start` are meant for a machine that starts worn.
    """
    return [*_unused_settings(shop), *_overridden_setups(shop), *_unreachable(shop, worn_start)]


def most_wear(shop: Shop) -> int:
    """Return a bound on the wear of a machine that starts fresh, in a shop that wears.

    A pass starts below the first threshold, and any action resets the wear.
    """
    wears = [job_type.wear for job_type in shop.types]
    grain = gcd(*wears)
    return grain and (shop.maintenance.actions[0].threshold - 1) // grain * grain + max(wears)


def unreachable_actions(shop: Shop) -> list[Action]:
    """Return the actions whose band the wear never reaches. A lane can grow to any age."""
    policy = shop.maintenance
    most = most_wear(shop) if policy.wears else None
    return [action for action in policy.actions if most is not None and action.threshold > most]


def _unreachable(shop: Shop, worn_start: Collection[int]) -> Iterator[str]:
    meant = [shop.maintenance.actions[index] for index in worn_start]
    if not (actions := [action for action in unreachable_actions(shop) if action not in meant]):
        return
    lightest, most = shop.maintenance.actions[0], most_wear(shop)
    cause = (
        f"{lightest.name!r} is needed from {format_seconds(lightest.threshold)} and any action "
        f"resets the wear, so from a fresh start it never passes {format_seconds(most)}"
    )
    names = ", ".join(f"{a.name!r} (from {format_seconds(a.threshold)})" for a in actions)
    plural = "s" * (len(actions) > 1)
    yield (
        f"the action{plural} {names} cannot be reached: {cause if most else 'no type adds wear'} "
        "(an action that is only for plans that start worn takes worn_start = true)"
    )


def _unused_settings(shop: Shop) -> Iterator[str]:
    policy = shop.maintenance
    given = {key for key in ("size", "wear") if any(getattr(t, key) for t in shop.types)}
    if not policy.actions:
        if given or policy != MaintenancePolicy():
            what = " and ".join(sorted(given)) or "[maintenance]"
            yield f"{what} can have no effect, because there is no maintenance action"
        return
    if (other := "size" if policy.wears else "wear") in given:
        yield f"{other} has no effect under this shop's deterioration"


def _overridden_setups(shop: Shop) -> Iterator[str]:
    if lost := [str(index + 1) for index in shop.overridden_setups()]:
        which = f"entry {lost[0]} has" if len(lost) == 1 else f"entries {', '.join(lost[:8])} have"
        yield f"setups, {which} no effect: later rules override it; put the general rule first"
