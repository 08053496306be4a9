"""A small shop for the tests of how job lists are read."""

from loopshop.shop import JobType, Shop

SHOP = Shop(
    "line",
    ["a", "b"],
    0,
    [JobType(name, [1, 1, 1], [0, 0], [None, None]) for name in ("door", "panel")],
)
START = "2027-03-01 06:00"


def hours(times):
    return [None if abs(time) > 1e17 else time / 3.6e9 for time in times.tolist()]
