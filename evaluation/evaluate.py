"""Run policies on instances, and write the results, the report and the TensorBoard log."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

from ..agents import Agent
from ..agents.policy import FACTORY_ID, is_simulated, warn_of_unknown_belief
from ..generators.starts import draw_start
from ..generators.suites import SUITES, load_suite, suite_size
from ..planning.exact.solver import TimeLimit, check_solver_mode, check_time_limit
from ..planning.names import uses_setting
from ..planning.policies import PolicyLike
from ..shop import InputError, LoopshopError, Problem
from ..shop.basics.errors import log, suggest
from ..shop.basics.labels import counted
from ..shop.basics.quantities import whole_number
from ..shop.formats.text import FilePath
from ..shop.parts.modes import Mode, check_mode
from .fitness import check_fitness, default_policies
from .names import distinct_texts
from .output import Output
from .policies import last_step, load, named, seed_groups
from .progress import progress
from .results import Evaluation, Instance, Result
from .tasks import TaskSettings, make_tasks, run_task
from .workers import run_tasks


def evaluate(
    problems: Mapping[str, Problem],
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike] | None = None,
    out: FilePath | None = None,
    *,
    maintenance: Mode | None = None,
    seed: int = 0,
    width: int | None = None,
    time_limit: TimeLimit | None = None,
    guide: FilePath | Agent | None = None,
    preview: int | None = None,
    bound_seconds: float | None = None,
    bound_maintenance: Mode = "none",
    save_plans: bool = False,
    gantt: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Plan every problem with every policy. Where a policy has no plan, its result says why.

    An argument that nothing uses is named in a warning.

    Args:
        problems: By instance name. Each may have a shop of its own. One that needs a start and has
            none is given one, drawn from `seed` and its name.
        policies: Whatever `make_policy` takes, of any environment. A mapping names them. None is
            "mibhcs", "agent" and "search", with "earliest" first where MIBHCS refuses a shop. Where
            all shops have hidden wear, it is "foreman" and the four baselines of that.
        out: The folder for results.csv, report.html and tensorboard/. None writes nothing.
        maintenance: The mode for all policies. None is each one's own.
        seed: For "random", for drawn starts, and for the lives of hidden wear, which all policies
            meet alike.
        width: For "search", and for the search that "exact" starts from.
        time_limit: For "search" and "exact": seconds on each instance.
        guide: For "search" and "exact": an agent, or its folder, to guide the beam.
        preview: How many jobs ahead each policy sees. None is all.
        bound_seconds: CP-SAT's time for each instance. None computes no bound.
        bound_maintenance: "predictive" makes the bound include maintenance.
        save_plans: Whether to write plans/POLICY/INSTANCE.json in `out`.
        gantt: The instance that the report's Gantt charts open on.
        workers, scheduler: Where the work is done; see `run_tasks`.

    Raises:
        InputError: An argument cannot be used, `out` cannot be written, or a policy cannot be
            loaded or does not fit the shops or the other arguments.
            All are found before the work.
    """
    problems = _checked_problems(problems)
    specs = named(default_policies(problems.values()) if policies is None else policies)
    if not problems or not specs:
        raise InputError("an evaluation needs at least one instance and one policy")
    if gantt is not None:
        gantt = str(gantt)
    if gantt is not None and gantt not in problems:
        raise InputError(f"there is no instance {gantt!r}; {suggest(gantt, problems)}")
    settings = _checked(TaskSettings(maintenance, preview, bound_seconds, bound_maintenance, seed))
    mode = maintenance or "predictive"
    is_uncertain = any(is_simulated(problem, mode) for problem in problems.values())
    if is_uncertain and settings.bound_maintenance != "none":
        raise InputError(
            "under hidden wear there is no optimum with maintenance; the policy 'clairvoyant' is "
            "the yardstick there"
        )
    if time_limit is not None:
        check_time_limit(time_limit)
    if out is None and (save_plans or gantt is not None):
        log.warning("save_plans and gantt have no effect without a folder to write in")
    output = None
    if out is not None:
        output = Output(out, problems, list(specs), save_plans=save_plans, gantt=gantt)

    drawn = _with_starts(problems, settings)
    problems |= drawn
    has_random = any(uses_setting(spec, "seed") for spec in specs.values())
    if (drawn or is_uncertain) and not has_random:
        seed = 0  # It has drawn starts or lives, so `load` must not warn that it has no effect.
    shops = list(dict.fromkeys(problem.shop for problem in problems.values()))
    loaded = load(specs, shops, seed=seed, width=width, time_limit=time_limit, guide=guide)
    check_fitness(problems.values(), loaded, settings)
    by_name = loaded[shops[0]]
    for name, policy in by_name.items():
        if is_uncertain and policy.sees_belief is None and policy.can_step(FACTORY_ID):
            warn_of_unknown_belief(f"the policy {name}")
    has_slow_policy = any(policy.is_slow_to_plan for policy in by_name.values())
    is_slow = has_slow_policy or bool(bound_seconds or time_limit)
    wanted = output.wanted if output else set()
    tasks = make_tasks(problems, wanted, loaded, settings, is_slow=is_slow)

    # These two fill as the work goes on, so that an interrupted evaluation can be saved.
    instances: list[Instance] = []
    results: dict[tuple[str, str], Result] = {}
    evaluation = Evaluation(
        instances,
        list(specs),
        results,
        seed_groups=seed_groups(by_name),
        is_validation=_is_validation(problems),
        bound_maintenance=settings.bound_maintenance,
        preview=settings.preview,
        seed=settings.seed,
    )
    try:
        with closing(run_tasks(run_task, tasks, workers, scheduler)) as batches:
            outcomes = (outcome for batch in batches for outcome in batch)
            with progress(outcomes, len(problems), "evaluating", "instances") as bar:
                for instance, by_policy in bar:
                    for name, (result, plan) in by_policy.items():
                        results[instance.name, name] = result
                        if output:
                            output.add(instance.name, name, plan)
                    instances.append(instance)
    except (KeyboardInterrupt, LoopshopError):
        if output and instances:
            done = counted(len(instances), "instance")
            log.warning("the results of %s are kept in %s", done, output.rescue(evaluation))
        raise
    if output:
        output.finish(evaluation, last_step(by_name.values()))
    return evaluation


def _checked_problems(problems: Mapping[str, Problem]) -> dict[str, Problem]:
    if not isinstance(problems, Mapping):
        kind = type(problems).__name__
        raise InputError(f"problems must be a dict from names to Problems, not a {kind}")
    for name, problem in problems.items():
        if not isinstance(problem, Problem):
            raise InputError(f"instance {name!r} must be a Problem, not {type(problem).__name__}")
    return dict(zip(distinct_texts(problems), problems.values(), strict=True))


def _with_starts(problems: Mapping[str, Problem], settings: TaskSettings) -> dict[str, Problem]:
    """Return those that need a start and have none, each with a drawn one."""
    drawn = {
        name: problem.replace(start=draw_start(problem.shop, settings.seed_for(name)))
        for name, problem in problems.items()
        if problem.start is None and problem.shop.has_calendar
    }
    if drawn:
        log.warning(
            "no start is given, so one is drawn for %s; the results have it in the column start",
            counted(len(drawn), "instance"),
        )
    return drawn


def _checked(settings: TaskSettings) -> TaskSettings:
    """Return the settings in their usual types, or raise an InputError."""
    maintenance, preview, bound_seconds, bound_maintenance, seed = settings
    if bound_seconds is not None:
        settings = settings._replace(bound_seconds=check_time_limit(bound_seconds))
    if check_solver_mode(bound_maintenance) != "none":
        if bound_seconds is None:
            raise InputError("bound_maintenance is for the bound, so it needs bound_seconds")
        if maintenance == "none":
            raise InputError("a bound with maintenance does not hold for plans without any")
    return settings._replace(
        maintenance=None if maintenance is None else check_mode(maintenance),
        preview=None if preview is None else whole_number(preview, "the preview", 1),
        seed=whole_number(seed, "a seed", 0, 2**1024),
    )


def _is_validation(problems: Mapping[str, Problem]) -> bool:
    """Return whether the problems are one of the suites that training validates on."""
    first = next(iter(problems.values())).shop
    suites: list[Any] = [name for name in SUITES if name.endswith("validation")]
    return any(
        len(problems) == suite_size(suite)
        and problems == load_suite(suite, first if suite == "validation" else None)
        for suite in suites
    )
