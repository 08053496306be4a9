"""A start for a shop with shifts that was given none."""

from datetime import datetime
from random import Random

from ..shop.clock import clock_time, parse_start
from ..shop.model import Shop
from ..shop.open_time import calendar_of
from ..shop.units import SECOND

MONDAY = datetime(2027, 1, 11)
"""The week in which drawn starts lie. Few clocks change within two months of it."""
_MINUTE = 60 * SECOND
_WEEK = 7 * 24 * 60 * _MINUTE


def draw_start(shop: Shop, seed: int) -> datetime:
    """Return a minute of that week, uniform over those that count as working time."""
    monday = parse_start(MONDAY, shop.timezone)
    calendar = calendar_of(shop, monday)
    minutes = max(int(calendar.open_time(shop.reentrant, 0, _WEEK)) // _MINUTE, 1)
    drawn = int(Random(f"start {seed}").random() * minutes)
    time = int(calendar.after(shop.reentrant, 0, drawn * _MINUTE + 1))
    return clock_time(monday, time - time % _MINUTE)
