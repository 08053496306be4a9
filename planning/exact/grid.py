"""The grid on which CP-SAT's model counts time.

The solver may raise a bound by 1 at a time, which in microseconds takes for ever. But a problem's
times are mostly multiples of a coarse *grid step*. Then so is each earliest start, except that each
strict "less than" on the way to it adds a microsecond. So the model counts in *ticks*, of which a
step has only as many as are needed to tell those microseconds apart.
"""

from math import gcd
from typing import NamedTuple

import numpy as np

from ...engine.twin.rules import TimingRules
from ...shop.analysis.capacity import pass_setups
from ...shop.basics.limits import NEVER


class Grid(NamedTuple):
    """Each `step` of microseconds is `ticks` of the model's time."""

    step: int
    ticks: int

    @classmethod
    def of(cls, rules: TimingRules, most: int, weight: int) -> "Grid":
        """Return the coarsest grid that is exact up to the time `most`.

        `weight` is the sum of the weights of the times in the objective.
        """
        problem, shop, policy = rules.problem, rules.shop, rules.policy
        arrays = [shop.processing, shop.travel, shop.due, pass_setups(shop)]
        arrays += [shop.setup_table(step, step) for step in range(shop.steps)]
        arrays += [problem.calendar.stretches(machine, most) for machine in set(shop.route)]
        arrays += [column for column in (problem.release, problem.due) if column is not None]
        times = [int(np.gcd.reduce(each[each < NEVER])) for each in arrays]
        times += [service.duration for service in shop.services]
        times += [action.duration for action in policy.actions]
        if not policy.wears:
            times += [action.threshold for action in policy.actions]
        strict_bounds = 0
        if policy.actions:
            times.append(policy.max_gap)
            strict_bounds = 4 * len(problem)  # A gap and a lane for each of a job's two passes.
        step = gcd(*times) or 1
        return cls(step, min(step, strict_bounds * weight + 1))

    def scaled(self, time: int) -> int:
        """Return microseconds in the model's ticks."""
        steps, rest = divmod(int(time), self.step)
        return steps * self.ticks + min(rest, self.ticks - 1)

    def real(self, ticks: int) -> int:
        """Return the model's ticks in microseconds."""
        steps, rest = divmod(ticks, self.ticks)
        return steps * self.step + rest
