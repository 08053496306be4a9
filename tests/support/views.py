"""Plans to look at: a small one worked out by hand, and random ones on shops with every rule."""

from functools import cache
from random import Random

import numpy as np

from loopshop.shop import (
    Action,
    JobType,
    MaintenancePolicy,
    Problem,
    Service,
    Setup,
    Shift,
    Shop,
    check_plan,
)
from loopshop.shop.basics.quantities import DAY, MINUTE
from loopshop.shop.parts.services import ONE
from loopshop.shop.plans.builder import build_plan

from .factories import random_factory_problem
from .running import seeds
from .sequences import random_timing


def at(clock, day=0):
    """Return a time of `spray_plan`, which starts on a Monday at 11:00."""
    hour, minute = map(int, clock.split(":"))
    return day * DAY + (60 * (hour - 11) + minute) * MINUTE


@cache
def spray_plan():
    """Orders A, B and A again, with lunch, a service, a night, a stop and a job that it delays.

    The booth's first setup spans lunch. On Tuesday the booth is down, and the last door overdue.
    """
    door = JobType("door", [10 * MINUTE] * 3, [0, 10 * MINUTE], [None, 40 * MINUTE], wear=ONE)
    shelf = JobType("shelf", [5 * MINUTE] * 2, [0], [None], passes=1)
    shop = Shop(
        "spray",
        ["sand", "booth"],
        1,
        [door, shelf],
        [Setup("booth", 25 * MINUTE, changes="type")],
        MaintenancePolicy([Action("clean", 15 * MINUTE, 5 * ONE)], "wear"),
        shifts=[Shift("Mon-Fri", ["08:00-12:00", "12:30-16:00"])],
        services=[Service("belt", "sand", 3 * ONE, 6 * MINUTE)],
    )
    problem = Problem(
        shop,
        ["door", "door", "shelf", "shelf", "door"],
        names=list("AABBA"),
        release=[0, 0, 0, 0, at("08:00", 1)],
        start="2027-03-01 11:00",
        due=["2027-03-02 09:00"] * 2 + ["2027-03-01"] * 2 + ["2027-03-02 09:00"],
        down=[("booth", at("08:30", 1), at("10:00", 1))],
    )
    days = ["11:00 11:10 11:30", "11:10 11:20 11:40", "11:20 12:45 12:45", "11:31 12:50 12:50"]
    starts = [list(map(at, times.split())) for times in days]
    starts.append([at(time, 1) for time in ("08:00", "08:15", "10:00")])
    stops, services = [(0, at("08:00", 1), at("08:15", 1))], [(0, at("11:25"), at("11:31"))]
    plan = build_plan(problem, starts, stops, services, now=at("08:30", 1), overdue=[(4, 1)])
    check_plan(plan)
    return plan


def line_plan(starts, **more):
    """Plates that each start at a given time: 10 min on a saw, then 20 min on a drill."""
    plate = JobType("plate", [10 * MINUTE, 20 * MINUTE], [0], [None], passes=1)
    problem = Problem(Shop("line", ["saw", "drill"], None, [plate]), [0] * len(starts), **more)
    return build_plan(problem, np.add.outer(starts, [0, 10 * MINUTE, 10 * MINUTE]))


@cache
def factory_plans():
    """Return checked plans, of random choices on random shops."""
    timings = (
        random_timing(random_factory_problem(seed, 6), Random(seed), tries=60)
        for seed in seeds(40, "views")
    )
    return [timing.plan() for timing in timings if timing]
