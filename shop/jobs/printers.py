"""The built-in shops: the production printer of Eigbe et al., under two maintenance policies."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..analysis.likeness import timing_difference
from ..basics.quantities import SECOND
from ..parts.maintenance import Action, MaintenancePolicy
from ..parts.model import JobType, Setup, Shop
from .problem import Problem

# The lane age from which the lightest action is needed: the paper's table, the authors' own file.
_FIRST_BAND = {"printer": 10 * SECOND, "printer-strict": SECOND}
BUILT_IN_SHOPS = tuple(_FIRST_BAND)

# Microseconds for each sheet size on the feeder, each pass of the head, and the stacker.
_PROCESSING = (
    (247_500, 297_000, 212_143),
    (350_000, 420_000, 300_000),
    (495_000, 594_000, 424_286),
    (700_833, 841_000, 600_714),
    (990_000, 1_188_000, 848_571),
)
_TRAVEL = (600_000, 10 * SECOND, 700_000)
_SLACK = (0, 2 * SECOND, 0)


@cache
def built_in_shop(name: str) -> Shop:
    """Return the shop of a name in `BUILT_IN_SHOPS`."""
    types = []
    for size, (feeder, head, stacker) in enumerate(_PROCESSING):
        processing = (feeder, head, head, stacker)
        due = tuple(map(sum, zip(processing[:-1], _TRAVEL, _SLACK, strict=True)))
        types.append(JobType(str(size), processing, _TRAVEL, due, size))
    actions = (
        Action("light", SECOND // 2, _FIRST_BAND[name]),
        Action("medium", 10 * SECOND, 15 * SECOND),
        Action("heavy", 20 * SECOND, 30 * SECOND),
    )
    setups = (Setup("feeder", 200_000), Setup("head", 50_000), Setup("stacker", SECOND))
    machines = ("feeder", "head", "stacker")
    return Shop(name, machines, 1, tuple(types), setups, MaintenancePolicy(actions))


def as_printer(problem: Problem) -> Problem:
    """Return the same problem with the printer's types, if its own are some of those.

    The authors' instances list only the sheets that occur. This lets a printer's agent plan them.
    """
    shop, printer = problem.shop, built_in_shop("printer")
    sizes = [job_type.size for job_type in shop.types]
    if max(sizes) >= len(printer.types) or len(set(sizes)) < len(sizes):
        return problem
    part = replace(printer, types=tuple(printer.types[size] for size in sizes))
    if timing_difference(shop, part):
        return problem
    whole = replace(printer, name=shop.name, maintenance=shop.maintenance)
    return problem.replace(shop=whole, jobs=np.take(sizes, problem.jobs))
