"""Whether two shops are the same in all but their names."""

import numpy as np

from ..parts.model import Shop
from .capacity import pass_setups


def timing_difference(shop: Shop, other: Shop) -> str:
    """Return the first way in which `shop` differs, as the end of a sentence, or else "".

    The maintenance policy is left to `same_maintenance`.
    """
    for what, count, expected in (
        ("machines", len(shop.machines), len(other.machines)),
        ("machines before the re-entrant one", shop.reentrant, other.reentrant),
        ("job types", len(shop.types), len(other.types)),
    ):
        if count != expected:
            return f"has {count} {what}, not {expected}"
    for own, expected_type in zip(shop.types, other.types, strict=True):
        if own.passes != expected_type.passes:
            return f"has another number of passes for type {own.name!r}"
        for key in ("processing", "travel", "due"):
            if getattr(own, key) != getattr(expected_type, key):
                return f"has other {key} times for type {own.name!r}"
    tables = [(shop.setup_table(s, s), other.setup_table(s, s)) for s in range(shop.steps)]
    tables.append((pass_setups(shop), pass_setups(other)))
    if not all(np.array_equal(own, expected) for own, expected in tables):
        return "has other setup times"
    if _hours(shop) != _hours(other):
        return "has other open hours"
    same_loads = np.array_equal(shop.service_loads, other.service_loads)
    if _services(shop) != _services(other) or not same_loads:
        return "has other services"
    return ""


def _services(shop: Shop) -> tuple[object, ...]:
    return shop.service_machines, [(service.every, service.duration) for service in shop.services]


def _hours(shop: Shop) -> tuple[object, ...]:
    if not shop.has_calendar:
        return ()
    closed = [
        {(part.start, part.end) for part in shop.closed if name in (part.machines or (name,))}
        for name in shop.machines
    ]
    return shop.weeks, closed, [name in shop.unattended for name in shop.machines], shop.timezone


def same_maintenance(shop: Shop, other: Shop) -> bool:
    """Return whether the two deteriorate and are maintained alike."""
    return _maintenance(shop) == _maintenance(other)


def _maintenance(shop: Shop) -> tuple[object, ...]:
    policy = shop.maintenance
    actions = [(action.duration, action.threshold) for action in policy.actions]
    loads = [(job_type.size, job_type.wear) for job_type in shop.types]
    return (
        actions,
        loads,
        policy.deterioration,
        policy.max_gap,
        policy.look_ahead,
        policy.uncertainty,
    )
