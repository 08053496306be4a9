"""The unit of time in CP-SAT's model.

The solver may prove a bound one unit at a time, which in microseconds takes for ever. But a
problem's times are mostly multiples of a coarse step, and then each time of a least timing is too,
but for a microsecond from each "less than" that led to it. A few units a step tell those apart.
"""

from math import gcd
from typing import NamedTuple

import numpy as np

from ...engine.twin.rules import Rules
from ...shop.analysis.capacity import pass_setups
from ...shop.basics.limits import NEVER


class Grid(NamedTuple):
    """Each `step` of microseconds is `units` of the model's."""

    step: int
    units: int

    @classmethod
    def of(cls, rules: Rules, most: int, weight: int) -> "Grid":
        """Return the coarsest that is exact up to `most`, for a sum of `weight` times."""
        problem, shop, policy = rules.problem, rules.shop, rules.policy
        times = [shop.processing, shop.travel, shop.due, pass_setups(shop)]
        times += [shop.setup_table(step, step) for step in range(shop.steps)]
        times += [problem.calendar.stretches(machine, most) for machine in set(shop.route)]
        times += [column for column in (problem.release, problem.due) if column is not None]
        single = [action.duration for action in policy.actions]
        single += [service.duration for service in shop.services]
        single += [action.threshold for action in policy.actions if not policy.wears]
        single += [policy.max_gap] * bool(policy.actions)
        step = gcd(*single, *(int(np.gcd.reduce(each[each < NEVER])) for each in times)) or 1
        strict = 4 * len(problem) * bool(policy.actions)  # A gap and a lane for each pass.
        return cls(step, min(step, strict * weight + 1))

    def scaled(self, time: int) -> int:
        """Return microseconds in the model's units."""
        steps, rest = divmod(int(time), self.step)
        return steps * self.units + min(rest, self.units - 1)

    def real(self, units: int) -> int:
        """Return the model's units in microseconds."""
        steps, rest = divmod(units, self.units)
        return steps * self.step + rest
