"""Whether each type of a shop can run alone."""

from loopshop import Problem, check_plan, solve
from loopshop.shop import Action, JobType, MaintenancePolicy, Service, Shop
from loopshop.shop.basics.quantities import MINUTE


def minutes(*times):
    return tuple(time * MINUTE for time in times)


def test_a_way_that_has_no_timing_is_given_up_where_no_machine_ever_closes():
    """With the heavy action the job has no timing, and no closing can change that."""
    kind = JobType("a", minutes(5, 5, 2, 4), minutes(4, 3, 1), minutes(15, 16, 3))
    actions = (
        Action("light", *minutes(2, 3)),
        Action("medium", *minutes(3, 4)),
        Action("heavy", *minutes(8, 13)),
    )
    shop = Shop(
        "always open",
        ("in", "loop", "out"),
        1,
        (kind,),
        maintenance=MaintenancePolicy(actions, max_gap=2 * MINUTE, look_ahead=1.0),
        services=[Service("oil", "in", *minutes(30, 2), counts="time")],
    )
    check_plan(solve(Problem(shop, ["a"]), "earliest"))
