"""`solve`: a problem in, a checked plan out."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..agents.agent import Agent
from ..agents.policy import Policy, Request
from ..shop import InputError, Plan, Problem, Shop, check_plan, load_plan
from ..shop.analysis.risk import known_shop, stated_risk
from ..shop.analysis.sensor_range import check_sensor
from ..shop.basics.quantities import Time, whole_number
from ..shop.formats.sensor_log import Sensor, SensorLog, read_sensor
from ..shop.formats.text import FilePath
from ..shop.jobs.events import instant
from ..shop.jobs.features import AT_RISK, Abilities, refuse_unsupported
from ..shop.parts.modes import Mode, check_mode
from ..shop.plans.at_risk import at_risk, known_plan, known_problem
from .exact.solver import TimeLimit, check_time_limit
from .policies import PolicyLike, make_policy, warn_of_unused
from .replanning.events import Wear, replanning, shop_now, with_events
from .replanning.past import Past, Replanning
from .replanning.sensor import Heeded, heeding
from .routing import check_request, plan_with
from .sequencing.reordering import Reordering

_REACTIVE = Abilities("reactive maintenance", advice="simulate the policy 'run-to-failure'")


class Events(NamedTuple):
    """What the caller of `solve` says has happened. The fields are its arguments of those names."""

    now: Time | None
    down: Iterable[Sequence[Any]]
    wear: Wear | None
    rush: bool
    cancel: Iterable[str | int]
    skip_known: bool
    shop: Shop | FilePath | None
    sensor: Sensor | None

    def check_for_first_plan(self) -> None:
        """Raise an InputError if one of them needs a plan to continue."""
        is_given = {
            "now": self.now is not None,
            "rush": self.rush,
            "cancel": self.cancel,
            "skip_known": self.skip_known,
            "sensor": self.sensor is not None,
        }
        for name in is_given:
            if is_given[name]:
                raise InputError(f"{name} is for replanning, so it needs a plan to continue")
        if self.shop is not None:
            raise InputError("shop is for a plan to continue: a problem brings its own")

    def added_to(self, problem: Problem) -> Problem:
        """Return the problem of a first plan, with the stops and the readings."""
        return with_events(problem, 0, self.down, self.wear)

    def applied_to(self, old: Plan, shop: Shop, more: Problem | None, risk: float) -> Heeded:
        """Return how a plan is to be continued on a shop, with `more` as the new jobs."""
        now = self.now
        sensed = self._sensed(old, shop, more)
        if now is None and sensed is not None:
            now = max(sensed.readings[-1].time, old.now)
        change = replanning(
            known_plan(old, old.risk or risk),
            known_shop(shop, risk),
            more,
            now,
            self.down,
            self.wear,
            self.cancel,
            self.skip_known,
            self.rush,
        )
        return heeding(change, old, shop, risk, sensed)

    def _sensed(self, old: Plan, shop: Shop, more: Problem | None) -> SensorLog | None:
        if self.sensor is None:
            return None
        check_sensor(shop, old.mode)
        start = old.problem.start or (more.start if more is not None else None)
        now = None if self.now is None else instant(self.now, start, "now")
        return read_sensor(self.sensor, Problem(shop, [0], start=start), now, old)


class Effort(NamedTuple):
    """How hard `solve` is to search. The fields are its arguments of those names."""

    width: int | None
    time_limit: TimeLimit | None
    guide: FilePath | Agent | None
    reorder: bool | Reordering

    def policy(self, policy: PolicyLike, shop: Shop, seed: int) -> Policy:
        """Return the policy with these settings. In reordering, the time limit is not its own."""
        own_limit = None if self.reorder else self.time_limit
        return make_policy(policy, shop, seed, self.width, time_limit=own_limit, guide=self.guide)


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
    sensor: Sensor | None = None,
    reorder: bool | Reordering = False,
) -> Plan:
    """Plan a problem, and return the plan once the checker has passed it.

    Args:
        problem: The shop and jobs. With `after` they are new ones, and there may be none.
        policy: What `make_policy` takes, as are `seed`, `width`, `time_limit` and `guide`. The
            four baselines of hidden wear return a simulation, in the lives of `seed`, and so does a
            `Player` on a shop with hidden wear.
        maintenance: The mode. None is the policy's own: reactive for "bhcs", and predictive for
            the rest. With `after`, it is that plan's.
        preview: How many jobs the policy sees beyond those that it has committed. None is all.
        after: A plan, or its file, to continue. The result holds its jobs and the new ones.
        now: With `after`: the time before which that plan has run, in microseconds or on its
            clock. None is the time of the sensor's last reading, or else when the first of `down`
            begins, or else the plan's end.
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
        sensor: With `after`: a sensor's readings of the current life, which move its action. It is
            a file with the columns time and reading, or a list of such pairs. A reading is in the
            unit of the shop's curve, or else a wear as a shop file writes it: not in millionths.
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
    events = Events(now, down, wear, rush, cancel, skip_known, shop, sensor)
    effort = Effort(width, time_limit, guide, reorder)
    old = _plan_to_continue(after, maintenance)
    if old is None:
        events.check_for_first_plan()
    real_shop = shop_now(old, problem, shop)
    chosen = effort.policy(policy, real_shop, seed)

    mode = maintenance or (old.mode if old else chosen.maintenance)
    if chosen.simulates(real_shop, mode):
        mode = maintenance or chosen.maintenance
        chosen.check_simulation(real_shop, mode)
        if old is not None:
            problem = old.problem
        assert problem is not None, "there is a problem or a plan"
        request = Request(
            problem,
            mode,
            preview,
            replans=old is not None,
            reorders=bool(reorder),
            at_risk=risk is not None,
        )
        check_request(chosen, request)
        return chosen.simulate(events.added_to(problem), seed, preview)

    warn_of_unused(policy, seed=seed or None)
    mode = old.mode if old else check_mode(maintenance or chosen.maintenance)
    if risk is None and old is not None and old.risk is not None:
        risk = old.risk
    else:
        risk = stated_risk(risk, real_shop, mode)
    problem, past, heeded = _with_known_wear(problem, old, real_shop, events, risk)
    request = Request(
        problem,
        mode,
        preview,
        replans=old is not None,
        reorders=bool(reorder),
        at_risk=real_shop.maintenance.uncertainty is not None,
    )
    if request.at_risk and mode == "reactive" and AT_RISK in chosen.abilities(request).uses:
        refuse_unsupported(_REACTIVE, real_shop)
    check_request(chosen, request, repr(policy) if isinstance(policy, str) else "this policy")
    if reorder:
        change = None if heeded is None else heeded.change
        plan = _reordered(chosen, request, past, change, effort, rush=rush)
    else:
        plan = plan_with(chosen, request, past, problem)
        if heeded is not None and heeded.wastes_gain(plan):
            _, started = heeded.change.start(rush=rush, frees=True)
            plan = heeded.better(plan, plan_with(chosen, request, started, problem))
    if heeded is None or heeded.sensing is None:
        return at_risk(plan, real_shop, risk)
    return at_risk(heeded.unshifted(plan), real_shop, risk, heeded.sensing)


def _plan_to_continue(after: Plan | FilePath | None, maintenance: Mode | None) -> Plan | None:
    if after is None:
        return None
    old = after if isinstance(after, Plan) else load_plan(after)
    if maintenance not in (None, old.mode):
        raise InputError(f"the old plan was made in mode {old.mode!r}, and goes on in that mode")
    return old


def _with_known_wear(
    problem: Problem | None, old: Plan | None, shop: Shop, events: Events, risk: float
) -> tuple[Problem, Past | None, Heeded | None]:
    """Return all jobs with the events, what has happened of the old plan, and how that goes on.

    Uncertain wear is replaced by the known limit that keeps to the risk. Without an old plan, the
    last two are None.
    """
    if problem is not None:
        problem = known_problem(problem, risk)
    if old is None:
        assert problem is not None, "there is a problem or a plan"
        return events.added_to(problem), None, None
    check_plan(old)
    heeded = events.applied_to(old, shop, problem, risk)
    problem, past = heeded.change.start(rush=events.rush)
    return problem, past, heeded


def _reordered(
    policy: Policy,
    request: Request,
    past: Past | None,
    change: Replanning | None,
    effort: Effort,
    *,
    rush: bool,
) -> Plan:
    """Return the best plan that is found with the orders that may move in any order."""
    seconds = None if effort.time_limit is None else check_time_limit(effort.time_limit)
    policy, quick, seconds = policy.for_reordering(seconds)
    # Another order goes on from a past in which the jobs that have not started have no place yet.
    started: Past | None = None
    kept = 0
    if change is not None:
        _, started = change.start(rush=rush, frees=True)
        kept = started.jobs
        if rush and change.more:
            kept += len(change.more)
    as_given = partial(plan_with, policy, request, past, request.problem)
    plan = partial(plan_with, policy, request, started)
    estimate = partial(plan_with, quick, request, started)
    reordering = effort.reorder if isinstance(effort.reorder, Reordering) else Reordering()
    return reordering.run(as_given, kept, plan, estimate, seconds, has_rush=rush)
