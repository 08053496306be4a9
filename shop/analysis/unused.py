"""The parts of a shop that can have no effect, which its author is unlikely to have meant."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import gcd

from ..basics.quantities import DAY, format_seconds
from ..parts.maintenance import Action, MaintenancePolicy
from ..parts.model import Shop
from ..parts.sensor_curve import start_and_rise


def unused_parts(shop: Shop, worn_start: Collection[int] = ()) -> list[str]:
    """Return a sentence for each kind of part that has no effect, with the reason.

    The actions whose indices are in `worn_start` are meant for a machine that starts worn.
    """
    return [
        *_unused_settings(shop),
        *_overridden_setups(shop),
        *_families(shop),
        *_hours(shop),
        *_idle_services(shop),
        *_unreachable(shop, worn_start),
        *_lost_decimals(shop),
    ]


def most_wear(shop: Shop) -> int:
    """Return a bound on the wear of a machine that starts fresh, in a shop that wears.

    A pass starts below the first threshold, and any action resets the wear.
    """
    wears = [job_type.wear for job_type in shop.types]
    grain = gcd(*wears)  # The wear is always a multiple of this.
    if not grain:
        return 0
    most_before_a_pass = (shop.maintenance.actions[0].threshold - 1) // grain * grain
    return most_before_a_pass + max(wears)


def unreachable_actions(shop: Shop) -> list[Action]:
    """Return the actions whose band the wear never reaches. A lane can grow to any age."""
    policy = shop.maintenance
    if not policy.wears:
        return []
    most = most_wear(shop)
    return [action for action in policy.actions if action.threshold > most]


def _lost_decimals(shop: Shop) -> Iterator[str]:
    uncertainty = shop.maintenance.uncertainty
    if uncertainty is None or uncertainty.curve is None:
        return
    _, rise = start_and_rise(uncertainty.curve, shop.maintenance.actions[0].threshold)
    if abs(rise) < 1e-4:
        yield (
            f"the sensor's curve changes by only {abs(rise):g} up to the threshold, and plans and "
            "their charts keep six decimals of a reading; give the readings in a smaller unit"
        )


def _unreachable(shop: Shop, worn_start: Collection[int]) -> Iterator[str]:
    meant = [shop.maintenance.actions[index] for index in worn_start]
    actions = [action for action in unreachable_actions(shop) if action not in meant]
    if not actions:
        return
    lightest, most = shop.maintenance.actions[0], most_wear(shop)
    cause = (
        f"{lightest.name!r} is needed from {format_seconds(lightest.threshold)} and any action "
        f"resets the wear, so from a fresh start it never passes {format_seconds(most)}"
    )
    names = ", ".join(f"{a.name!r} (from {format_seconds(a.threshold)})" for a in actions)
    plural = "s" if len(actions) > 1 else ""
    yield (
        f"the action{plural} {names} cannot be reached: {cause if most else 'no type adds wear'} "
        "(an action that is only for plans that start worn takes worn_start = true)"
    )


def _unused_settings(shop: Shop) -> Iterator[str]:
    if shop.max_release and (shop.has_calendar or shop.services or not shop.takes.all()):
        yield "max_release has no effect: it is for the paper's schedulers, which refuse this shop"
    policy = shop.maintenance
    given = {key for key in ("size", "wear") if any(getattr(t, key) for t in shop.types)}
    if not policy.actions:
        if given or policy != MaintenancePolicy():
            what = " and ".join(sorted(given)) or "[maintenance]"
            yield f"{what} can have no effect, because there is no maintenance action"
        return
    other = "size" if policy.wears else "wear"
    if other in given:
        yield f"{other} has no effect under this shop's deterioration"


def _overridden_setups(shop: Shop) -> Iterator[str]:
    lost = shop.overridden_setups()
    # A rule that is lost even as the shop's only one is not overridden: it matches nothing.
    empty = [
        i for i in lost[:64] if replace(shop, setups=shop.setups[i : i + 1]).overridden_setups()
    ]
    for indices, cause in (
        (sorted({*lost} - {*empty}), "later rules override it; put the general rule first"),
        (empty, "no two neighbours match it. A one-pass job's pass counts as pass 2"),
    ):
        if named := ", ".join(str(index + 1) for index in indices[:8]):
            which = f"entry {named} has" if len(indices) == 1 else f"entries {named} have"
            yield f"setups, {which} no effect: {cause}"


def _families(shop: Shop) -> Iterator[str]:
    is_read = any(rule.changes == "family" for rule in shop.setups)
    without = [repr(kind.name) for kind in shop.types if kind.family is None]
    if is_read and without:
        yield f"a type with no family is a family of its own: {', '.join(without[:8])}"
    elif not is_read and len(without) < len(shop.types):
        yield 'family has no effect, because no setup has changes = "family"'
    spellings: dict[str, str] = {}
    for family in dict.fromkeys(kind.family for kind in shop.types if is_read and kind.family):
        first = spellings.setdefault(family.casefold().strip(), family)
        if first != family:
            yield f"{first!r} and {family!r} are two families, with a setup between them"


def _hours(shop: Shop) -> Iterator[str]:
    for name in shop.unattended:
        is_shut = any(name in (closed.machines or [name]) for closed in shop.closed)
        if shop.weeks[shop.machines.index(name)] is None and not is_shut:
            yield f"unattended has no effect on {name!r}, which never closes"
    for number, shift in enumerate(shop.shifts, 1):
        hours = zip(shift.hours[:-1], shift.hours[1:], shift.written()[1][1:], strict=True)
        for (begin, end), (following, _), text in hours:
            if end >= DAY and end - DAY <= following < begin and len(shift.days) < 7:
                yield (
                    f"shifts, entry {number}: {text} is read as early on each of its days; if it "
                    "follows the night before, give it an entry of its own, with the next days"
                )


def _idle_services(shop: Shop) -> Iterator[str]:
    for service, loads in zip(shop.services, shop.service_loads, strict=True):
        if not loads.any():
            yield f"service {service.name!r} never falls due: no operation adds to its count"
