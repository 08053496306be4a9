"""`solve`, preview, reordering and `evaluate` end with a checked plan or a clear refusal."""

from collections import Counter

from loopshop import InputError, check_plan, evaluate, load_plan, save_plan, solve
from loopshop.planning.comparison import standing
from loopshop.planning.names import POLICIES
from support import WEAR_POLICIES
from support.net import draw_case, each_seed
from support.refusals import PLANNERS, excuses, refusal, takes_the_papers_step

QUICK_POLICIES = [name for name in POLICIES if name != "exact"]
MOST_EXACT_JOBS = 4


def checked_plans(case, names, **arguments):
    """Return by name the plan of each policy that does not refuse. No planner may, as a rule."""
    plans = {}
    for name in names:
        print(f"{name}, with {arguments}")
        settings = {"search": {"width": 2}, "exact": {"width": 2, "time_limit": 0.2}}.get(name, {})
        with refusal(excuses(case, name), may_be_stuck=takes_the_papers_step(case, name)):
            plans[name] = solve(case.problem, name, case.mode, **settings, **arguments)
    for name, plan in plans.items():
        check_plan(plan)
        assert (plan.problem.shop, plan.mode) == (case.shop, case.mode), name
    assert case.mode == "reactive" or set(plans) >= set(names) & set(PLANNERS)
    return plans


def jobs_of(problem):
    return list(zip(problem.names, problem.jobs.tolist(), strict=True))


def check_lists(case, plans):
    """Each plan is of the list that was given. A simulation adds its remakes to that."""
    for name, plan in plans.items():
        given = jobs_of(case.problem)
        assert jobs_of(plan.problem)[: len(given)] == given, name
        assert plan.problem == case.problem or plan.spoiled, name


@each_seed
def test_solve_gives_a_checked_plan_that_its_file_keeps(seed, tmp_path):
    case = draw_case(seed)
    names = POLICIES if len(case.problem) <= MOST_EXACT_JOBS else QUICK_POLICIES
    check_lists(case, plans := checked_plans(case, names))
    for name in case.random("file").sample(sorted(plans), min(len(plans), 1)):
        save_plan(plans[name], tmp_path / "plan.json")
        assert load_plan(tmp_path / "plan.json") == plans[name], name


@each_seed
def test_a_preview_gives_a_checked_plan(seed):
    case = draw_case(seed)
    preview = case.random("preview").choice((1, 2, 3, 5, 30))
    check_lists(case, checked_plans(case, QUICK_POLICIES, preview=preview))


@each_seed
def test_reordering_keeps_each_job_and_is_never_behind_the_given_order(seed):
    case = draw_case(seed)
    rng = case.random("reorder")
    names = [rng.choice(PLANNERS), rng.choice(("mibhcs", "asap", "generalist"))]
    given = checked_plans(case, names)
    for name, plan in checked_plans(case, names, reorder=True).items():
        assert Counter(jobs_of(plan.problem)) == Counter(jobs_of(case.problem)), name
        assert name not in given or standing(plan) <= standing(given[name]), name


@each_seed
def test_evaluate_has_a_result_for_each_policy_or_refuses_by_name(seed):
    case = draw_case(seed)
    rng = case.random("evaluate")
    able = (*PLANNERS, *WEAR_POLICIES) if case.hides_wear else PLANNERS
    for names in (rng.sample(able, 2), [rng.choice(QUICK_POLICIES)]):
        words = set().union(*(excuses(case, name) for name in names))
        settings = {"maintenance": case.mode, "preview": rng.choice((None, None, 3)), "width": 2}
        if case.hides_wear and "search" in names and settings["preview"]:
            words.add("search takes no preview")
        print(f"{names}, with {settings}")
        with refusal(words):
            results = evaluate({"list": case.problem}, names, workers=1, **settings).results
            for name in names:
                result = results["list", name]
                if result.dead_end and takes_the_papers_step(case, name):
                    continue
                if result.metrics is None:
                    raise InputError(result.error)  # A refusal may also stand in its row.
                assert result.metrics.jobs >= len(case.problem), name
