"""Replanning, just in time, release times and the preview, on random shops."""

from dataclasses import replace
from datetime import timedelta
from random import Random

import numpy as np
import pytest

from loopshop import (
    InfeasibleError,
    InputError,
    InvalidPlanError,
    Problem,
    check_plan,
    load_plan,
    load_problem,
    load_shop,
    save_plan,
    solve,
)
from loopshop.baselines.mals import mals
from loopshop.planning.names import POLICIES
from loopshop.planning.search.policy import Search
from loopshop.shop.analysis.safety import stuck_types
from support import EXAMPLES, WEAR_POLICIES, printer
from support.released import STORED
from support.running import late_steps, more_jobs, running_problem, seeds
from support.shops import random_problem

REPLANNERS = ["earliest", "generalist", "search"]


def policy(name):
    """Search is narrow, to be quick."""
    return Search(3) if name == "search" else name


def some_time(plan, rng):
    """Return a time to replan at. Most lie on an edge: at a start, or just after one."""
    edges = [*plan.starts.ravel().tolist(), *(stop.start for stop in plan.maintenance)]
    anywhere = rng.randint(0, plan.makespan + plan.problem.shop.longest_job // 2)
    return max(rng.choice((rng.choice(edges), rng.choice(edges) + 1, anywhere)), plan.now)


def assert_continues(plan, old, more, now):
    """It is valid and holds all jobs. What has started stays, and nothing else starts too early."""
    check_plan(plan)
    count, started = len(old.problem), old.starts < now
    assert plan.problem.jobs.tolist() == [*old.problem.jobs, *more.jobs]
    assert (plan.now, plan.mode, plan.problem.wear) == (now, old.mode, old.problem.wear)
    assert np.array_equal(plan.starts[:count] < now, started)
    assert np.array_equal(plan.starts[:count][started], old.starts[started])
    assert [s for s in plan.maintenance if s.start < now] == [
        s for s in old.maintenance if s.start < now
    ]
    assert (plan.starts[count:] >= now).all()
    for starts, part in ((plan.starts[:count], old.problem), (plan.starts[count:], more)):
        assert part.release is None or (starts[:, 0] >= part.release).all()


def replan_in_turn(old, rng, links=3):
    """Continue a plan several times, each time with another policy, some under a preview."""
    for _ in range(links):
        now, name = some_time(old, rng), rng.choice(REPLANNERS)
        more = more_jobs(old.problem.shop, rng, rng.randint(1, 12), now)
        preview = rng.choice((None, None, 1, 3, 8))
        plan = solve(more, policy(name), after=old, now=now, preview=preview)
        assert_continues(plan, old, more, now)
        assert preview or late_steps(plan, now) == []
        old = plan


@pytest.mark.parametrize("first", [*REPLANNERS, "mibhcs", "asap", "random"])
def test_a_chain_of_plans_keeps_its_past(first):
    """From each policy's plan, in both modes that can be continued."""
    continued = 0
    for seed in seeds(40, first):
        rng, problem = Random(seed), running_problem(seed, 1 + seed % 25)
        try:
            old = solve(problem, policy(first), "none" if seed % 7 == 0 else "predictive")
        except InfeasibleError:
            assert first not in REPLANNERS, f"seed {seed}"
            continue
        replan_in_turn(old, rng)
        continued += 1
    assert continued >= 25


def test_an_optimal_plan_can_be_continued():
    """Its order and actions need not be any that dispatching would choose."""
    for seed in seeds(8, "exact"):
        replan_in_turn(solve(running_problem(seed, 4), "exact", width=2), Random(seed))


@pytest.mark.parametrize("name", ["plan-1.json", "plan-1-line.json"])
def test_a_plan_of_the_first_release_can_be_continued(name, tmp_path):
    """From its file, and on through a file of today's format."""
    old = load_plan(STORED / name)
    more, now = Problem(old.problem.shop, [1, 0, 1]), old.makespan // 3
    save_plan(solve(more, after=STORED / name, now=now), tmp_path / "plan.json")
    assert_continues(load_plan(tmp_path / "plan.json"), old, more, now)
    for seed in seeds(5, name):
        replan_in_turn(old, Random(seed))


def test_search_continues_a_plan_on_a_shop_that_cannot_be_dispatched():
    """A lone job cannot run there, but several can."""
    continued = 0
    for seed in seeds(400, "stuck"):
        if not stuck_types((problem := random_problem(seed, 6, safe=False)).shop):
            continue
        try:
            old = solve(problem, Search(3))
        except InfeasibleError:
            continue
        now, more = some_time(old, Random(seed)), problem
        assert_continues(solve(more, Search(3), after=old, now=now), old, more, now)
        with pytest.raises(InputError, match="cannot run alone"):
            solve(more, "earliest", after=old, now=now)
        continued += 1
    assert continued >= 3


@pytest.mark.parametrize("name", REPLANNERS)
def test_replanning_is_never_worse_than_finishing_the_old_plan_first(name):
    """Whether the new jobs then meet the machine as it is left, or after the heaviest action."""
    better = 0
    for seed in seeds(40, name):
        rng, problem = Random(seed), running_problem(seed, 1 + seed % 15)
        shop, old = problem.shop, solve(problem, policy(rng.choice(REPLANNERS)))
        more = more_jobs(shop, rng, rng.randint(1, 10)).replace(release=None)
        now = min(some_time(old, rng), old.makespan)
        plan = solve(more, policy(name), after=old, now=now)
        afterwards = solve(more, policy(name), after=old)
        assert_continues(afterwards, old, more, old.makespan)
        setup = max((rule.time for rule in shop.setups), default=0)
        service = sum(action.duration for action in shop.maintenance.actions[-1:])
        apart = old.makespan + setup + service + solve(more, policy(name)).makespan
        assert plan.makespan <= afterwards.makespan <= apart, f"seed {seed}"
        better += plan.makespan < afterwards.makespan
    assert better >= 15


def test_tomorrows_order_meets_the_machine_as_todays_left_it():
    """Wear is carried over, and lanes age through the night."""
    line = load_shop(EXAMPLES / "coating-line.toml")
    worn, trim = solve(Problem(line, ["door"] * 2, wear=31_500_000)), Problem(line, ["trim"] * 3)
    assert not solve(trim).maintenance
    assert solve(trim, after=worn).maintenance
    order = load_problem(EXAMPLES / "coating-line.csv", line)
    for name in REPLANNERS:
        plan = solve(order, policy(name), after=worn, now=timedelta(days=1))
        assert {stop.action for stop in plan.maintenance} == {0}, "a wipe is enough"
    today = solve(printer("012"))
    tomorrow = solve(printer("0"), after=today, now=timedelta(days=1))
    stop = tomorrow.maintenance[len(today.maintenance)]
    assert today.problem.shop.maintenance.actions[stop.action].name == "heavy"


@pytest.mark.parametrize("name", [*REPLANNERS, "agent"])
def test_steps_before_the_first_pass_are_just_in_time(name):
    """MIBHCS's are not, which shows that the test can tell."""
    early = 0
    for seed in seeds(40, name):
        problem = running_problem(seed, 12, position=("middle", "last")[seed % 2], safe=True)
        assert late_steps(solve(problem, policy(name))) == [], f"seed {seed}"
        early += bool(late_steps(solve(problem, "mibhcs", "none")))
    assert early >= 10


@pytest.mark.parametrize("name", [name for name in POLICIES if name not in WEAR_POLICIES])
def test_each_policy_waits_for_release_times(name):
    """On the printer and on random shops, where the times are in no order."""
    problems = [running_problem(4 * seed, 5, safe=True) for seed in seeds(4, name)]
    for problem in [printer("01234"), *problems]:
        late = 5 * problem.shop.longest_job + 7
        plan = solve(problem.replace(release=[3, 0, 2 * late, late, 0]), name)
        check_plan(plan)
        assert plan.starts[0, 0] >= 3
        assert plan.starts[2:, 0].min() >= 2 * late
        assert 2 * late <= plan.metrics.lower_bound <= plan.makespan


def committed(plan, jobs):
    """Return all up to the first pass of job `jobs` − 1: ways in, passes, ways out and actions."""
    first = plan.problem.shop.reentrant
    end = plan.starts[jobs - 1, first]
    stops = [stop for stop in plan.maintenance if stop.start < end]
    done = plan.starts[plan.starts[:, first + 1] < end]
    return plan.starts[:jobs, : first + 1].tolist(), done.tolist(), stops


@pytest.mark.parametrize("name", [*REPLANNERS, "agent", "mibhcs", "asap", "random"])
def test_jobs_beyond_the_preview_change_nothing_that_is_committed(name):
    """Two lists share 24 jobs. One of them may end there."""
    for seed in seeds(24, name):
        rng, preview = Random(seed), (1, 2, 5, 16)[seed // 4 % 4]
        shared = running_problem(seed, 24, safe=True)
        if seed % 3 == 0 or (seed % 4 == 3 and name not in REPLANNERS):
            shared = more_jobs(load_shop(rng.choice(("printer", "printer-strict"))), rng, 24)
        ends = [more_jobs(shared.shop, rng, count) for count in (20, rng.choice((1, 9)))]
        lists = [shared, *map(shared.followed_by, ends)]
        plans = [solve(problem, policy(name), preview=preview) for problem in lists]
        one, *others = (committed(plan, 25 - preview) for plan in plans)
        assert others == [one, one], f"seed {seed}"


@pytest.mark.parametrize("name", REPLANNERS)
def test_the_preview_holds_while_replanning(name):
    """It counts from the last job that is kept."""
    for seed in seeds(16, name):
        rng, old = Random(seed), solve(running_problem(seed, 10), "earliest")
        shop, now, preview = old.problem.shop, some_time(old, rng), rng.choice((1, 3, 8))
        shared = more_jobs(shop, rng, 12, now)
        lists = shared, shared.followed_by(more_jobs(shop, rng, 9, now))
        plans = (solve(more, policy(name), after=old, now=now, preview=preview) for more in lists)
        one, other = (committed(plan, 23 - preview) for plan in plans)
        assert one == other, f"seed {seed}"


def test_what_cannot_be_continued_is_refused():
    """Each error names its cause."""
    more, line = printer("34"), load_shop(EXAMPLES / "coating-line.toml")
    old = solve(printer("012"), "mibhcs")
    later = solve(more, "earliest", after=old, now=5_000_000)
    own = mals(more, deterioration=lambda history, job_type, time: 0)
    for problem, arguments, cause in (
        (more, {"now": 1}, "needs a plan to continue"),
        (more, {"after": old, "now": -1}, "now .* must be from 0"),
        (more, {"after": old, "now": 1.5}, "whole number"),
        (more, {"after": later, "now": 4_999_999}, "made at 5 s; time cannot go back"),
        (Problem(line, [0]), {"after": old}, "another shop.* 5 machines, not 3"),
        (Problem(line, [0], wear=1), {"after": solve(Problem(line, [0]))}, "no starting wear"),
        (more, {"after": solve(more, "bhcs")}, "reactive mode"),
        (more, {"after": own}, "own rules"),
        (more, {"after": old, "maintenance": "none"}, "goes on in that mode"),
        (more, {"policy": "exact", "preview": 4}, "whole list at once"),
        (more, {"preview": 4, "time_limit": 1}, "not a time limit"),
        (more, {"preview": 0}, "preview must be"),
    ):
        with pytest.raises(InputError, match=cause):
            solve(problem, **arguments)
    for name in ("mibhcs", "mals", "bhcs", "asap", "random", "exact"):
        with pytest.raises(InputError, match=f"'{name}' cannot replan; search"):
            solve(more, name, after=old)
    with pytest.raises(InvalidPlanError):
        solve(more, after=replace(old, starts=old.starts // 2))
