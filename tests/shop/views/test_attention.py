"""The summary's advice to reorder, and its warning of a machine that is loaded at closing."""

from dataclasses import replace

import pytest

from loopshop.shop import JobType, Problem, Shift, Shop, check_plan
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE
from loopshop.shop.plans.builder import build_plan
from loopshop.shop.views.summary import plan_summary
from support.views import line_plan


def waiting(release=(DAY, 0), due=(2 * DAY, HOUR)):
    return line_plan([DAY, DAY + 20 * MINUTE], names=["THU", "MON"], release=release, due=due)


def test_a_late_order_behind_a_later_release_gets_a_hint():
    hint = (
        "MON waits behind THU, and the line stands until that is released at 24 h; "
        "--reorder would mend this"
    )
    assert hint in waiting().summary()
    assert "--reorder" not in plan_summary(waiting(), reordered=True)


@pytest.mark.parametrize(
    "plan",
    [
        waiting(due=(2 * DAY, 2 * DAY)),
        waiting(release=(DAY, DAY)),
        waiting(release=(DAY, DAY - MINUTE), due=(DAY + 30 * MINUTE, HOUR)),
        replace(waiting(), now=DAY + MINUTE),
    ],
    ids=["on time", "released as late", "the other would be late", "started"],
)
def test_there_is_no_hint_where_reordering_would_not_help(plan):
    assert "--reorder" not in plan.summary()


@pytest.mark.parametrize(
    ("before", "takes", "is_tight"),
    [(1e-6, 60, True), (14, 60, True), (15, 60, False), (10, 10, False)],
)
def test_loading_shortly_before_closing_is_warned_of(before, takes, is_tight):
    """Unless the operation ends by then, or lies in the past."""
    kind = JobType("die", [takes * MINUTE], [], [], passes=1)
    shifts = [Shift("Mon-Fri", ["06:00-22:00"])]
    shop = Shop("s", ["furnace"], None, [kind], shifts=shifts, unattended=["furnace"])
    start = HOUR - round(before * MINUTE)
    plan = build_plan(Problem(shop, [0], release=[start], start="2027-03-01 21:00"), [[start] * 2])
    check_plan(plan)
    assert ("less than 15 min before closing" in plan.summary()) == is_tight
    assert "closing" not in replace(plan, now=HOUR + MINUTE).summary()
