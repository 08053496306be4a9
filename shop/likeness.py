"""Whether two shops are the same in all but their names."""

import numpy as np

from .capacity import pass_setups
from .model import Shop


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
        for key in ("processing", "travel", "due"):
            if getattr(own, key) != getattr(expected_type, key):
                return f"has other {key} times for type {own.name!r}"
    tables = [(shop.setup_table(s, s), other.setup_table(s, s)) for s in range(shop.steps)]
    tables.append((pass_setups(shop), pass_setups(other)))
    if not all(np.array_equal(own, expected) for own, expected in tables):
        return "has other setup times"
    return ""


def same_maintenance(shop: Shop, other: Shop) -> bool:
    """Return whether the two deteriorate and are maintained alike."""
    return _maintenance(shop) == _maintenance(other)


def _maintenance(shop: Shop) -> tuple[object, ...]:
    policy = shop.maintenance
    actions = [(action.duration, action.threshold) for action in policy.actions]
    loads = [(job_type.size, job_type.wear) for job_type in shop.types]
    return actions, loads, policy.deterioration, policy.max_gap, policy.look_ahead
