"""Lives of hidden wear, met through the public calls that take a sensor's readings.

The lives are drawn here with NumPy, from the model as the manual states it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loopshop import OnlineScheduler, Problem, load_shop, solve
from loopshop.shop.analysis.sensor_range import curve_of
from loopshop.shop.parts.sensor_curve import reading_at, start_and_rise

BENT = ((0, 900.0), (10_000_000, 895.0), (40_000_000, 860.0), (80_000_000, 780.0))
"""A sensor that falls, and speeds up."""


def booth_with(threshold=None, **uncertainty):
    shop = load_shop("spray-booth")
    policy, (action,) = shop.maintenance, shop.maintenance.actions
    action = replace(action, threshold=threshold or action.threshold)
    law = replace(policy.uncertainty, **uncertainty)
    return replace(shop, maintenance=replace(policy, actions=(action,), uncertainty=law))


class Tool:
    """One life. Its wear is in millionths."""

    def __init__(self, shop, rng, rate):
        self.shop, self.rng, self.law = shop, rng, shop.maintenance.uncertainty
        self.threshold = shop.maintenance.actions[0].threshold
        self.rate = rate
        self.wear, self.nominal, self.has_spoiled = 0.0, 0, False

    def run(self, kind):
        self.has_spoiled |= self.wear >= self.threshold
        scale = self.threshold * self.law.within_life**2
        self.wear += self.rate * self.rng.gamma(self.shop.types[kind].wear / scale, scale)
        self.nominal += self.shop.types[kind].wear

    def read(self):
        curve = curve_of(self.shop)
        _, rise = start_and_rise(curve, self.threshold)
        return float(reading_at(curve, self.wear) + self.law.sensor * rise * self.rng.normal())


def new_tools(shop, rng):
    """Yield lives. Each ten take one from each tenth of the rates, so few are a fair sample."""
    shape = shop.maintenance.uncertainty.between_lives**-2
    while True:
        rates = np.sort(rng.gamma(shape, 1 / shape, 1000))[rng.integers(100) :: 100]
        for rate in rng.permutation(rates):
            yield Tool(shop, rng, rate)


class Tally(NamedTuple):
    lives: int
    spoiling: int
    wear: int  # the nominal wear of all lives, which is the work that their actions allowed
    overdue: int

    def keeps(self, risk):
        """Whether at most 1.3 times that share spoiled a job, but for chance below 2,000 lives."""
        allowed = 1.3 * risk * self.lives
        return self.spoiling <= allowed + (2 * allowed**0.5 if self.lives < 2000 else 0)


def tally(tools, overdue):
    spoiling = sum(tool.has_spoiled for tool in tools)
    return Tally(len(tools), spoiling, sum(tool.nominal for tool in tools), overdue)


def passes_of(plan):
    """Return each pass as (start, end, type), in order."""
    machine, jobs = plan.problem.shop.reentrant, plan.problem.jobs
    return sorted(
        (op.start, op.end, jobs[op.job]) for op in plan.operations if op.machine == machine
    )


def readings_of(plan, now, rate, seed=0):
    """Return a reading after each pass up to `now`, of a first life with that rate."""
    tool = Tool(plan.problem.shop, np.random.default_rng(seed), rate)
    readings = []
    for _, end, kind in passes_of(plan):
        if end <= now:
            tool.run(kind)
            readings.append((end, tool.read()))
    return readings


def drawn_jobs(shop, rng, count):
    return rng.integers(len(shop.types), size=count // 10).repeat(10).tolist()


def online_lives(shop, lives, every, risk=0.05, seed=0):
    """Run an online scheduler, and tell it every so many passes what the sensor reads, or never."""
    rng = np.random.default_rng(seed)
    scheduler = OnlineScheduler(shop, width=1, risk=risk)
    stride = (every or 20) * int(shop.processing.max(axis=1).mean())
    kinds, entered, running, overdue = [], 0, [], set()
    supply = new_tools(shop, rng)
    tools = [next(supply)]
    while len(tools) <= lives:
        if len(kinds) - entered < 40:
            more = drawn_jobs(shop, rng, 40)
            scheduler.add(more)
            kinds += more
        operations, actions = scheduler.advance(scheduler.now + stride)
        entered += sum(each.step == 0 for each in operations)
        running += [(op.end, kinds[op.job]) for op in operations if op.machine == shop.reentrant]
        running += [(action.end, None) for action in actions]
        running.sort(key=lambda work: work[0])
        while running and running[0][0] <= scheduler.now:
            _, kind = running.pop(0)
            if kind is None:
                tools.append(next(supply))
            else:
                tools[-1].run(kind)
        if every and all(kind is not None for _, kind in running):
            assert scheduler.sense(tools[-1].read()) == ([], [])
        overdue.update(scheduler.overdue)
    return tally(tools[:lives], len(overdue))


def planned_lives(shop, lives, every, risk=0.05, seed=0, policy="foreman", jobs=200):
    """Follow plans, and replan every so many passes with the readings after each, or never."""
    rng = np.random.default_rng(seed)
    supply, ended, overdue = new_tools(shop, rng), [], 0
    while len(ended) < lives:
        plan = solve(Problem(shop, drawn_jobs(shop, rng, jobs)), policy, risk=risk)
        tool, readings, actions, place = next(supply), [], 0, 0
        passes = passes_of(plan)
        while place < len(passes):
            start, end, kind = passes[place]
            if actions < len(plan.maintenance) and plan.maintenance[actions].end <= start:
                ended.append(tool)
                tool, readings, actions = next(supply), [], actions + 1
            tool.run(kind)
            readings.append((end, tool.read()))
            place += 1
            if len(readings) == every:
                plan = solve(policy=policy, after=plan, sensor=readings)
                passes, readings = passes_of(plan), []
        overdue += len(plan.overdue)
    return tally(ended[:lives], overdue)
