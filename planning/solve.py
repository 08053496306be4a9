"""`solve`: a problem in, a checked plan out."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ..agents.agent import Agent
from ..agents.policy import Policy
from ..agents.shipped import FOREMAN, shipped_agent
from ..baselines.wear.policies import WearPolicy
from ..shop import InputError, Plan, Problem, Shop, check_plan, load_plan
from ..shop.analysis.risk import DEFAULT_RISK, check_risk, known_shop
from ..shop.basics.errors import log
from ..shop.basics.quantities import Time, whole_number
from ..shop.formats.text import FilePath
from ..shop.jobs.features import refuse_new_rules
from ..shop.parts.modes import Mode, check_mode
from ..shop.plans.at_risk import at_risk, known_plan, known_problem
from .dispatching import Greedy
from .exact.solver import Exact, TimeLimit, check_time_limit
from .policies import PolicyLike, make_policy, warn_of_unused
from .replanning.events import Wear, replanning, shop_now, with_events
from .routing import plan_with, plans_at_risk
from .search.policy import Search
from .sequencing.reordering import Reordering


def solve(
    problem: Problem | None = None,
    policy: PolicyLike = "search",
    maintenance: Mode | None = None,
    seed: int = 0,
    width: int | None = None,
    *,
    time_limit: TimeLimit | None = None,
    guide: FilePath | Agent | None = None,
    preview: int | None = None,
    after: Plan | FilePath | None = None,
    now: Time | None = None,
    down: Iterable[Sequence[Any]] = (),
    wear: Wear | None = None,
    rush: bool = False,
    cancel: Iterable[str | int] = (),
    skip_known: bool = False,
    shop: Shop | FilePath | None = None,
    risk: float | None = None,
    reorder: bool | Reordering = False,
) -> Plan:
    """Plan a problem, and return the plan once the checker has passed it.

    Args:
        problem: The shop and jobs. With `after` they are new ones, and there may be none.
        policy: What `make_policy` takes, as are `seed`, `width`, `time_limit` and `guide`. The
            four baselines of hidden wear return a simulation, in the lives of `seed`.
        maintenance: The mode. None is the policy's own: reactive for "bhcs", and predictive for
            the rest. With `after`, it is that plan's.
        preview: How many jobs the policy sees beyond those that it has committed. None is all.
        after: A plan, or its file, to continue. The result holds its jobs and the new ones.
        now: With `after`: the time before which that plan has run, in microseconds or on its
            clock. None is when the first of `down` begins, or else the plan's end.
        down: Each time that a machine stands, past or future, as (name or "all", from, to).
        wear: A reading at `now`, in millionths: of the wear, or by name of services' counts. The
            name None is the wear.
        rush: Whether the new jobs go ahead of all that have not started.
        cancel: The names of orders, or the numbers of jobs, to take out of that plan.
        skip_known: Whether the new jobs are a whole export: the orders that the plan holds are not
            added again, but take their new dates, penalties and counts.
        shop: The shop as it is now, if that has changed and there are no new jobs to bring it.
        risk: Where wear is uncertain, the chance that a life may spoil a job. None is 5%, or the
            old plan's.
        reorder: Whether to choose the order of the orders that have not started and are no rush.
            The plan's list is then in the new order, and `time_limit` is for all of that work.
            A `Reordering` means True, and afterwards holds the gain.

    Raises:
        InputError: An argument cannot be used, an agent does not fit the shop, or the policy
            cannot replan, reorder or take a preview.
        InfeasibleError: A maintenance action does not fit.
    """
    if not isinstance(problem, Problem) and (problem is not None or after is None):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    preview = None if preview is None else whole_number(preview, "preview", 1)
    old = None if after is None else after if isinstance(after, Plan) else load_plan(after)
    if old is None:
        events = {"now": now is not None, "rush": rush, "cancel": cancel, "skip_known": skip_known}
        for name in filter(events.get, events):
            raise InputError(f"{name} is for replanning, so it needs a plan to continue")
        if shop is not None:
            raise InputError("shop is for a plan to continue: a problem brings its own")
    elif maintenance not in (None, old.mode):
        raise InputError(f"the old plan was made in mode {old.mode!r}, and goes on in that mode")
    real = shop_now(old, problem, shop)
    own_limit = None if reorder else time_limit
    chosen = make_policy(policy, real, seed, width, time_limit=own_limit, guide=guide)
    if isinstance(chosen, WearPolicy):
        chosen.check(real, maintenance or chosen.maintenance)
        if problem is None or old is not None or risk is not None or reorder:
            raise InputError(
                f"{chosen.name} decides as readings come in, so it is only simulated: it takes no "
                "risk, reorders nothing and continues no plan; the policy 'search' does"
            )
        return chosen.simulate(with_events(problem, 0, down, wear), seed, preview)
    warn_of_unused(policy, seed=seed or None)
    mode = old.mode if old else check_mode(maintenance or chosen.maintenance)
    name = repr(policy) if isinstance(policy, str) else "this policy"
    risk = _risk(risk, old, real, mode)
    if real.maintenance.uncertainty and not plans_at_risk(chosen):
        refuse_new_rules(real, name)
    if real.maintenance.uncertainty and mode == "reactive":
        refuse_new_rules(real, "reactive maintenance", "simulate the policy 'run-to-failure'")

    problem, past = problem and known_problem(problem, risk), None
    if old is not None:
        check_plan(old)
        known = known_plan(old, old.risk or risk), known_shop(real, risk)
        change = replanning(*known, problem, now, down, wear, cancel, skip_known, rush)
        problem, past = change.start(rush=rush)
    else:
        assert problem is not None
        problem = with_events(problem, 0, down, wear)
    if not reorder:
        return at_risk(plan_with(chosen, name, problem, mode, past, preview), real, risk)

    chosen, limit = _for_reordering(chosen, time_limit)
    given = partial(plan_with, chosen, name, problem, mode, past, preview)
    kept, free = 0, None
    if old is not None:
        free = change.start(rush=rush, frees=True)[1]
        kept = free.jobs + (len(change.more) if rush and change.more else 0)
    quick = Greedy(shipped_agent(FOREMAN)) if isinstance(chosen, Search) else chosen
    plan, guess = (
        partial(plan_with, each, name, mode=mode, past=free, preview=preview)
        for each in (chosen, quick)
    )
    asked = reorder if isinstance(reorder, Reordering) else Reordering()
    return at_risk(asked.run(given, kept, plan, guess, limit, has_rush=rush), real, risk)


def _risk(given: float | None, old: Plan | None, shop: Shop, mode: Mode) -> float:
    if given is None:
        return (old and old.risk) or DEFAULT_RISK
    if shop.maintenance.uncertainty is None:
        log.warning("risk has no effect: shop %r has no uncertain wear", shop.name)
    elif mode == "none":
        log.warning("risk has no effect on a plan without maintenance")
    return check_risk(given)


def _for_reordering(policy: Policy, time_limit: TimeLimit | None) -> tuple[Policy, float | None]:
    """Return the policy for each order that is tried, and the limit for all of the work."""
    if isinstance(policy, Exact):
        raise InputError(
            "exact proves a plan for one order of the orders; reorder with search, and give exact "
            "the list in that order"
        )
    if isinstance(policy, Search) and time_limit is None:
        time_limit = policy.time_limit
    if time_limit is None:
        return policy, None
    limit = check_time_limit(time_limit)
    # Two orders are always planned, so neither may take more than half.
    return policy.within(limit / 2) if isinstance(policy, Search) else policy, limit
