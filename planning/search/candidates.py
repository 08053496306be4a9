"""The plans that search chooses from.

A list is cut into *sections* wherever the line runs empty to wait for a release. `best_candidate`
plans one section, and `whole_list_candidates` gives rivals to the plan that is joined from those.
"""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

from ...agents.network import checked_network
from ...engine.passes import ABSENT, Passes
from ...shop.basics.arrays import Ints
from ...shop.jobs.features import is_ordinary
from ...shop.plans.lower_bound import earliest_end
from ..beam.expansion import EARLIEST, GREEDY
from ..beam.states import Method
from ..budget import Budget
from ..comparison import best_passes
from ..dispatching import WholeWork
from ..planner import Planner
from ..sections import next_cut, plan_in_sections
from .guides import Guides
from .options import Found, OptionSearch
from .widths import DEFAULT_WIDTH, usual_width, wider

# The beam over MALS's options is left out once no plan can be more than this much shorter.
_NEAR_ENOUGH = 1.005
# Closings and services make a guide's values noisy, so a factory gets beams that go by the bound
# too. On a longer list they would triple the time, and on a short one they need not widen.
_BY_BOUND_JOBS = 600


def best_candidate(
    task: WholeWork, planner: Planner, guides: Guides, width: int | None, budget: Budget
) -> tuple[Passes, Passes]:
    """Return the best plan of the rules, the agents and the beams, and the best without the beams.

    The budget's clock starts with the main beams, so the cheaper candidates are always made.
    """
    problem, floor = task.problem, planner.floor
    options = None  # The search over MALS's options, which can only start from an empty line.
    bound = 0  # A plan that ends by this time cannot be beaten.
    found = list(filter(None, map(planner.search, guides.quick)))
    if floor.now == len(floor.passes) == 0:
        part = problem if planner.jobs.end == len(problem) else problem.first(planner.jobs.end)
        if problem.due is None:  # With due dates, the shortest plan need not be the best.
            bound = earliest_end(part)
        if is_ordinary(problem):
            options = OptionSearch(part, task.mode, guides.options)
            found += _cheap_options(planner, guides, options)
    quick = best_passes(problem, found)
    if planner.tables.factory is not None and task.jobs <= _BY_BOUND_JOBS:
        narrow = min(usual_width(planner.pending, is_tuned=False), width or DEFAULT_WIDTH)
        found += (planner.finish(Budget(), beam.widened(narrow)) for beam in guides.by_bound)
    best = best_passes(problem, found)
    budget = budget.part(0, 1)  # This restarts its clock.
    methods = beam_methods(task, planner, guides, width, budget)

    def run_beam(share: Budget) -> list[Passes]:
        """Return the next beam's plan, or none if there is no further beam or no need for one."""
        method = next(methods, None) if best.ends.max() > bound else None
        passes = method and planner.search(method, share)
        return [passes] if passes else []

    best = best_passes(problem, [*run_beam(budget.span(0, 0.5 if options else 1)), best])
    makespan = int(best.ends.max())
    if options and makespan > _NEAR_ENOUGH * bound:
        beam = options.beam(width or DEFAULT_WIDTH, budget.span(0.5, 1), makespan)
        best = best_passes(problem, [best, *_retimed(planner, beam)])
    while wider_beam := run_beam(budget):
        best = best_passes(problem, [best, *wider_beam])
    return best_passes(problem, [*_maintained_while_idle(planner, best), best]), quick


def _maintained_while_idle(planner: Planner, passes: Passes) -> list[Passes]:
    """Return the passes with their first action in the idle wait before them, if it fits there."""
    kept = planner.floor.kept
    moved = passes[kept:].copy()
    places = np.flatnonzero(moved.action != ABSENT)
    if kept == 0 or len(places) == 0 or places[0] == 0 or not planner.tables.wears:
        return []
    moved.action[0] = moved.action[places[0]]
    moved.action[places[0]] = ABSENT
    timed = planner.retime(moved)
    return [timed] if timed and timed.start[kept] <= passes.start[kept] else []


def whole_list_candidates(
    task: WholeWork, planner: Planner, guides: Guides, own: Passes
) -> list[Passes]:
    """Return the plans of the rules and the agents, for a list that falls into several sections.

    Each section had them as candidates too, but may have started from a worse floor than they would
    leave it. `own` is search's plan, made section by section. MALS's plans count only if they end
    each section as early as that does.
    """
    problem, floor = task.problem, planner.floor
    planner = planner.viable()
    if next_cut(planner) == planner.jobs.end:
        return []
    found = []
    for method in guides.quick:
        part = partial(Planner.finish, method=method)
        if method.rating == GREEDY:
            found.append(plan_in_sections(problem, planner, part, Budget()))
        elif method.rating == EARLIEST:
            found.append(part(planner, Budget()))
    if floor.now == len(floor.passes) == 0 and is_ordinary(problem):
        ends = _finishes(own)
        is_idle = ends <= planner.jobs.release[1:]
        cheap = _cheap_options(planner, guides, OptionSearch(problem, task.mode, guides.options))
        found += (passes for passes in cheap if (_finishes(passes) <= ends)[is_idle].all())
    return found


def _finishes(passes: Passes) -> Ints:
    """Return when each job but the last ends."""
    job_ends: Ints = passes[passes.last == 1].ends.max(axis=1)
    return job_ends[:-1]


def _cheap_options(planner: Planner, guides: Guides, options: OptionSearch) -> list[Passes]:
    """Return the plans over MALS's options that need no beam: its own rule's, and the agents'."""
    cheap = options.cheap()
    if guides.specialist:
        cheap += options.greedy(checked_network(guides.specialist.network))
    return _retimed(planner, cheap)


def beam_methods(
    task: WholeWork, planner: Planner, guides: Guides, width: int | None, budget: Budget
) -> Iterator[Method]:
    """Yield the beam over passes and, under a time limit, ever wider ones as each is done."""
    pending, jobs = planner.pending, planner.jobs_to_plan
    if width is None:
        width = usual_width(pending, is_tuned=guides.is_tuned, jobs=jobs, total=task.jobs)
        if planner.tables.factory is not None and task.jobs > _BY_BOUND_JOBS:
            width -= width // 4  # A factory's state costs twice as much.
    # Each step has at most 8 moves, so a very short list cannot fill a wider beam than this.
    most = 8 ** min(2 * jobs - 1, 8)
    while True:
        started = perf_counter()
        yield guides.beam.widened(min(width, max(most, 1)))
        if budget.limit is None or width >= most:
            return
        spent = perf_counter() - started
        next_width = wider(width, spent, budget.seconds_left, planner.pending)
        if next_width <= width:
            return
        width = next_width


def _retimed(planner: Planner, found: list[Found]) -> list[Passes]:
    """Return MALS's sequences with their earliest times, which MALS does not always give them."""
    timed = (planner.retime(Passes.of(plan)) for plan, _ in found)
    return [passes for passes in timed if passes is not None]
