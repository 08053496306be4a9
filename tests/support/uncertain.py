"""Shops with hidden wear."""

from loopshop.shop import Action, JobType, MaintenancePolicy, Shop
from loopshop.shop.parts.maintenance import Uncertainty

UNIT = SECOND = 1_000_000
THRESHOLD = 40 * UNIT
FALLING = ((0, 900.0), (20 * UNIT, 900.0), (30 * UNIT, 870.0), (THRESHOLD, 800.0))
"""A sensor's curve that is flat for half a life, and then falls ever faster."""


def worn_shop(
    between=0.21,
    within=0.08,
    sensor=0.03,
    scrap=20,
    slack=60,
    service=40,
    threshold=THRESHOLD,
    curve=None,
):
    """Return a line whose life is 40 passes, and whose loop holds three jobs. Times are seconds."""
    due = None if slack is None else (25 + slack) * SECOND
    types = [
        JobType(
            name,
            (2 * SECOND, 5 * SECOND, 5 * SECOND, out * SECOND),
            (0, 20 * SECOND, 0),
            (None, due, None),
            wear=wear * UNIT,
        )
        for name, out, wear in (("light", 3, 1), ("heavy", 12, 2))
    ]
    policy = MaintenancePolicy(
        (Action("clean", service * SECOND, threshold),),
        "wear",
        uncertainty=Uncertainty(between, within, sensor, scrap * SECOND, curve),
    )
    return Shop("worn", ("in", "loop", "out"), 1, tuple(types), (), policy)
