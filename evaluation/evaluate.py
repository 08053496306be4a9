"""Run policies on instances, and write the results, the report and the TensorBoard log."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..agents import Agent
from ..agents.user_code import is_ranking
from ..baselines import POLICIES, Policy, make_policy
from ..baselines.bound import check_time_limit
from ..baselines.registry import PolicyLike
from ..generators.suites import arrival_class, load_suite, suite_size
from ..shop import InputError, Problem, save_plan
from ..shop.atomic import write_text
from ..shop.errors import suggest
from ..shop.formats.text import FilePath
from ..shop.maintenance import check_mode
from . import names
from .board import log_evaluation
from .progress import progress
from .report import pictured_instances, write_report
from .results import Evaluation, Instance
from .tasks import make_tasks, run_task
from .workers import run_tasks


def evaluate(
    problems: Mapping[str, Problem],
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    out: FilePath | None = None,
    *,
    maintenance: str | None = None,
    seed: int = 0,
    width: int | None = None,
    bound_seconds: float | None = None,
    save_plans: bool = False,
    gantt: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Plan every problem with every policy. Where a policy fails, its result holds the error.

    Args:
        problems: By instance name.
        policies: Whatever `make_policy` takes. A mapping names them.
        out: The folder for results.csv, report.html and tensorboard/. None writes nothing.
        maintenance: The mode for all policies. None is each one's own.
        seed: For "random".
        width: For "search".
        bound_seconds: CP-SAT's time for each instance. None computes no bound.
        save_plans: Whether to write plans/POLICY/INSTANCE.json in `out`.
        gantt: The instance that the report's Gantt charts open on.
        workers, scheduler: Where the work is done; see `run_tasks`.

    Raises:
        InputError: An argument cannot be used, or a policy cannot be loaded or does not fit.
    """
    if not problems or not policies:
        raise InputError("an evaluation needs at least one instance and one policy")
    if gantt is not None and gantt not in problems:
        raise InputError(f"there is no instance {gantt!r}; {suggest(gantt, problems)}")
    if maintenance is not None:
        check_mode(maintenance)
    if bound_seconds is not None:
        check_time_limit(bound_seconds)
    specs = dict(policies) if isinstance(policies, Mapping) else _named(policies)
    loaded = {
        shop: {name: make_policy(spec, shop, seed, width) for name, spec in specs.items()}
        for shop in dict.fromkeys(problem.shop for problem in problems.values())
    }
    folder = None if out is None else _make_folder(out)
    pictured = [] if folder is None else pictured_instances(problems, len(specs), gantt)
    wanted = set(problems if save_plans and folder else pictured)
    tasks = make_tasks(problems, wanted, loaded, maintenance, bound_seconds)
    outcomes = (one for batch in run_tasks(run_task, tasks, workers, scheduler) for one in batch)

    instances, results, plans = [], {}, {}
    policy_files, instance_files = names.file_names(specs), names.file_names(problems)
    with progress(outcomes, len(problems), "evaluating", "instances") as bar:
        for (name, problem), (least, by_policy) in zip(problems.items(), bar, strict=True):
            proof = () if least is None else (least.value, least.proven)
            instances.append(
                Instance(name, problem.shop.name, len(problem), arrival_class(name), *proof)
            )
            for policy, (result, plan) in by_policy.items():
                results[name, policy] = result
                if plan and name in pictured:
                    plans[name, policy] = plan
                if plan and folder and save_plans:
                    file = f"{instance_files[name]}.json"
                    save_plan(plan, folder / "plans" / policy_files[policy] / file)

    groups = _seed_groups(next(iter(loaded.values())))
    evaluation = Evaluation(instances, list(specs), results, groups, _is_validation(problems))
    if folder is not None:
        write_text(folder / "results.csv", evaluation.to_csv())
        write_report(evaluation, plans, pictured, folder / "report.html")
        agents = next(iter(loaded.values())).values()
        steps = [a.provenance.get("step") for a in agents if isinstance(a, Agent)]
        last = max((step for step in steps if isinstance(step, int)), default=1)
        log_evaluation(evaluation, folder / "tensorboard", last)
    return evaluation


def _named(policies: Sequence[PolicyLike]) -> dict[str, PolicyLike]:
    """Name a run after its folder, a model after its file, and a function after itself."""
    specs = list(dict.fromkeys(policies))
    texts = [os.fspath(spec) if isinstance(spec, str | os.PathLike) else None for spec in specs]
    paths = [text for text in texts if text and text not in POLICIES and not is_ranking(text)]
    taken = [name for name in POLICIES if name in texts]
    by_path = dict(zip(paths, names.path_names(paths, taken), strict=True))
    found = (
        getattr(spec, "__name__", type(spec).__name__) if text is None else by_path.get(text, text)
        for spec, text in zip(specs, texts, strict=True)
    )
    return dict(zip(names.distinct(found), specs, strict=True))


def _is_validation(problems: Mapping[str, Problem]) -> bool:
    shop = next(iter(problems.values())).shop
    return len(problems) == suite_size("validation") and problems == load_suite("validation", shop)


def _make_folder(out: FilePath) -> Path:
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot make this folder: {error.strerror}") from None
    return Path(out)


def _seed_groups(policies: Mapping[str, Policy]) -> dict[str, list[str]]:
    """Return the sets of runs that differ only in their seed, each under a name of its own."""
    groups: dict[str, dict[str, str]] = {}
    for name, policy in policies.items():
        if isinstance(policy, Agent) and isinstance(
            config := policy.provenance.get("config"), dict
        ):
            settings = json.dumps(config | {"seed": None}, sort_keys=True)
            groups.setdefault(settings, {}).setdefault(str(config.get("seed")), name)
    members = [list(runs.values()) for runs in groups.values() if len(runs) > 1]
    return dict(zip(names.distinct(map(_group_name, members), policies), members, strict=True))


def _group_name(members: list[str]) -> str:
    stems = {re.sub(r"[-_ ]*(seed)?[-_ ]*\d+$", "", name) for name in members}
    return f"{(stems.pop() if len(stems) == 1 else '') or 'runs'} ({len(members)} seeds)"
