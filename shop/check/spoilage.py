"""Check a simulated plan's spoiled jobs and remakes against the true wear that it holds."""

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.errors import InvalidPlanError
from ..basics.quantities import format_seconds
from ..plans.history import GIVING_UP, TRIES, History
from ..plans.plan import Plan


def check_hidden_form(plan: Plan) -> None:
    """Check that a plan has a history or a risk only where that means something."""
    is_uncertain = plan.problem.shop.maintenance.uncertainty is not None
    is_hidden = is_uncertain and plan.mode != "none" and not plan.own_rules
    has_risk = plan.risk is not None
    has_history = plan.history is not None
    if (has_risk or has_history) and not is_hidden:
        raise InvalidPlanError("a risk or a history needs a shop with uncertainty, and maintenance")
    if has_risk and has_history:
        raise InvalidPlanError("a plan is made for a risk or is simulated, and cannot be both")
    if plan.spoiled and not has_history:
        raise InvalidPlanError("it lists spoiled jobs, but holds no true wear that spoiled them")


def check_history(plan: Plan, passes: Ints, nominal: Ints, lives: Ints) -> None:
    """Check the true wear, and what follows from it.

    Args:
        plan: One with a history.
        passes: In the machine's order: twice the job, plus 1 for a last pass.
        nominal, lives: For each of those, the nominal wear at its start, and the actions so far.
    """
    history, policy = plan.history, plan.problem.shop.maintenance
    assert history is not None
    assert policy.uncertainty is not None
    _check_arrays(plan, history, has_sensor=policy.uncertainty.sensor is not None)
    wear = history.wear.ravel()[passes]
    is_exact = not (policy.uncertainty.between_lives or policy.uncertainty.within_life)
    same_life = np.append(False, lives[1:] == lives[:-1])
    rounding = nominal >> 50  # The true wear has been through a float, with its 53 bits.
    for faults, cause in (
        ((wear < 0) | ((nominal == 0) & (wear != 0)), "a life starts at 0"),
        (same_life & (wear < np.roll(wear, 1)), "it was higher before, in the same life"),
        (is_exact & (abs(wear - nominal) > rounding), "with no spread it is the nominal wear"),
    ):
        if faults.any():
            at = int(faults.argmax())
            raise InvalidPlanError(
                f"job {passes[at] // 2}: true wear: it is {format_seconds(wear[at])}, but {cause}"
            )
    is_worn = history.wear >= policy.actions[0].threshold
    spoiled = np.flatnonzero(is_worn.any(axis=1)).tolist()
    if spoiled != list(plan.spoiled):
        odd = min(set(spoiled) ^ set(plan.spoiled), default=None)
        if odd is None:
            raise InvalidPlanError("spoiled must list each job once, in order")
        cause = "reaches the threshold, but it is not" if odd in spoiled else "is fine, but it is"
        raise InvalidPlanError(f"job {odd}: spoiled: its true wear {cause} listed as spoiled")
    _check_remakes(plan, history, is_worn)


def _check_arrays(plan: Plan, history: History, *, has_sensor: bool) -> None:
    shape = len(plan.problem), 2
    if (history.readings is not None) != has_sensor:
        raise InvalidPlanError("history: it has readings if, and only if, the shop has a sensor")
    arrays = [history.wear, history.readings] if has_sensor else [history.wear]
    for array in arrays:
        if not isinstance(array, np.ndarray) or array.dtype != np.int64 or array.shape != shape:
            raise InvalidPlanError(f"history: wear and readings must be int64 of shape {shape}")
    once = plan.problem.shop.passes[plan.problem.jobs] == 1
    differs = once & (history.wear[:, 0] != history.wear[:, 1])
    if differs.any():
        raise InvalidPlanError(f"job {differs.argmax()}: true wear: one pass has two values")


def _check_remakes(plan: Plan, history: History, is_worn: Flags) -> None:
    """Check that each spoiled job is made again, from when it spoiled, until its tries run out."""
    problem, ends = plan.problem, plan.ends
    ordered = len(problem) - len(history.remakes)
    tries = [1] * len(problem)
    waiting = set(plan.spoiled)
    for job, source in enumerate(history.remakes, ordered):
        if source not in waiting or source >= job:
            raise InvalidPlanError(f"job {job}: remake: job {source} is not waiting for one")
        waiting.remove(source)
        tries[job] = tries[source] + 1
        if tries[job] > TRIES:
            raise InvalidPlanError(f"job {job}: remake: job {source} was the last of {TRIES} tries")
        if problem.jobs[job] != problem.jobs[source]:
            raise InvalidPlanError(f"job {job}: remake: its type is not that of job {source}")
        is_first = is_worn[source, 0] and problem.shop.passes[problem.jobs[source]] == 2
        step = problem.shop.reentrant if is_first else problem.shop.reentrant + 1
        end = ends[source, step]
        release = 0 if problem.release is None else problem.release[job]
        if release != end:
            raise InvalidPlanError(
                f"job {job}: remake: it must be released at {format_seconds(end)} s, when the pass "
                f"that spoiled job {source} ends"
            )
    if forgotten := [job for job in sorted(waiting) if tries[job] < TRIES]:
        raise InvalidPlanError(f"job {forgotten[0]}: spoiled: it is not made again")


def expected_scrap(plan: Plan) -> int:
    """Return what the spoiled and the given-up jobs of a checked history cost."""
    shop, policy = plan.problem.shop, plan.problem.shop.maintenance
    if plan.history is None or policy.uncertainty is None:
        return 0
    scrap = len(plan.spoiled) * policy.uncertainty.scrap
    for job in set(plan.spoiled) - set(plan.history.remakes):
        own = shop.types[plan.problem.jobs[job]]
        scrap += GIVING_UP * (policy.actions[0].duration + sum(own.processing) + sum(own.travel))
    return scrap
