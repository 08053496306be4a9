"""``loopshop schedule``: plan a job list, or continue a plan after something has happened."""

import argparse
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from . import arguments, events, export

if TYPE_CHECKING:
    from ..shop import Plan, Problem
    from ..shop.views.lines import SummaryLine

EXAMPLE = """\
loopshop schedule jobs.csv --out plan.json --gantt plan.png
loopshop schedule orders.xlsx --shop line.toml --out plan.xlsx --start "2027-03-01 06:00"
loopshop schedule orders.xlsx --shop line.toml --reorder --time-limit 30 --out plan.json
loopshop schedule urgent.csv --after plan.json --now 10:00 --rush --out plan.json
loopshop schedule --after plan.json --now 11:00 --down booth 10:20 11:00 --out plan.json
loopshop schedule --after plan.json --sensor readings.csv --out plan.json --gantt plan.png
loopshop schedule instance.xml --maintenance-policy policy.xml --policy mibhcs"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "jobs", metavar="JOBS", nargs="?", help="a job list (.csv or .xlsx), or an XML instance"
    )
    arguments.add_columns(parser)
    arguments.add_shop(parser)
    parser.add_argument(
        "--policy", default="search", metavar="P", help=f"{arguments.POLICIES} (default: search)"
    )
    parser.add_argument(
        "--reorder",
        action="store_true",
        help="choose the order of the orders: the least weighted lateness, and then the shortest "
        "plan; --time-limit is then for all of that work",
    )
    arguments.add_maintenance(parser)
    arguments.add_width(parser)
    arguments.add_time_limit(parser)
    arguments.add_guide(parser)
    arguments.add_seed(parser)
    parser.add_argument(
        "--risk",
        metavar="SHARE",
        help="where wear is uncertain: the chance that a life may spoil a job (default: 0.05)",
    )
    arguments.add_preview(parser)
    events.add_arguments(parser)
    export.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Plan the jobs, write the files and print the figures."""
    from ..shop import InputError, load_plan

    events.check_flags(args)
    if args.width is not None and args.policy not in ("search", "exact"):
        raise InputError("--width is for --policy search or exact")
    inputs = [args.jobs, args.shop, args.maintenance_policy, args.policy, args.guide, args.sensor]
    outputs = export.prepare(args, inputs=inputs, continued=args.after)
    old = None if args.after is None else load_plan(args.after)
    start = outputs.start_after(old)
    if old and start is not old.problem.start:
        old = replace(old, problem=old.problem.replace(start=start))
    problem, whole = _problems(args, old, start)
    happened = events.read(args, old, whole)
    if problem and not old and isinstance(happened["wear"], int):
        # With no plan to continue, the reading is the wear with which the problem starts.
        problem = problem.replace(wear=happened["wear"])
        happened["wear"] = None
    outputs.check_problem(whole)
    happened["after"] = old
    if problem is None:
        happened["shop"] = whole.shop  # No new list brings it, and --shop may have changed it.
    plan, more = _solve(args, problem, whole, happened)
    outputs.deliver(plan, args.policy, old, more)


def _solve(
    args: argparse.Namespace, problem: "Problem | None", whole: "Problem", happened: dict[str, Any]
) -> "tuple[Plan, list[SummaryLine]]":
    """Plan under a progress bar. Return the plan, and further lines for its summary.

    `problem` and `whole` are those of `_problems`, and `happened` has the arguments of `solve`
    that describe a running shop.
    """
    from ..evaluation.progress import planning_progress, reordering_progress
    from ..planning.policies import make_policy, user_errors, warn_of_unused
    from ..planning.sequencing.reordering import Reordering
    from ..planning.solve import solve
    from ..shop.basics.errors import log

    # With --reorder the time limit is for all of that work, and not for each plan of the policy.
    time_limit = None if args.reorder else args.time_limit
    policy = make_policy(
        args.policy, whole.shop, args.seed, args.width, time_limit=time_limit, guide=args.guide
    )
    settings = happened | {"preview": args.preview}
    if policy.is_only_simulated:
        settings["seed"] = args.seed
    else:
        warn_of_unused(args.policy, seed=args.seed or None)
    reordering = Reordering()
    if args.reorder:
        settings |= {"reorder": reordering, "time_limit": args.time_limit}
        bar = reordering_progress(policy, reordering)
    else:
        bar = planning_progress(policy, len(whole))
    with user_errors(args.policy), bar:
        plan = solve(problem, policy, args.maintenance, risk=_risk(args), **settings)
    if args.wear and plan.mode == "none":
        log.warning("--wear has no effect on a plan without maintenance")
    if plan.history is not None:
        log.warning("this is one simulated run; for a plan to hand out, leave --policy out")
    more: list[tuple[str, str | None]] = []
    if args.reorder:
        more.append(("reordered", reordering.gain))
    proof = policy.last_proof()
    if proof:
        more.append(("exact", proof.text))
    return plan, more


def _problems(
    args: argparse.Namespace, old: "Plan | None", start: datetime | None
) -> "tuple[Problem | None, Problem]":
    """Return the problem of JOBS, if that is given, and the whole problem.

    The whole one has the old plan's jobs and then the new ones, on the shop that holds from now on.
    """
    from ..planning.replanning.changed_shop import moved_to
    from ..shop import load_shop
    from ..shop.formats.text import located

    if old is None:
        problem = arguments.load_jobs(args, args.jobs, start=start)
        return problem, problem
    shop = None
    known = old.problem
    if args.shop is not None and args.maintenance_policy is None:
        # The old jobs are moved first. If the shop does not suit them, reading the new list would
        # fail too, and its message would blame that list.
        shop = load_shop(args.shop)
        with located(args.after):
            known = moved_to(known, shop)
    if args.jobs is None:
        return None, known
    if args.shop is None and not args.jobs.lower().endswith(".xml"):
        shop = known.shop
    problem = arguments.load_jobs(args, args.jobs, shop=shop, start=start)
    with located(args.after):
        # `solve` decides which due dates hold, so the whole problem is built without them.
        earlier = moved_to(old.problem, problem.shop).replace(due=None, penalty=None)
        return problem, earlier.followed_by(problem.replace(due=None, penalty=None))


def _risk(args: argparse.Namespace) -> float | None:
    """Return --risk as a share. It may be written as 0.05, 0,05 or 5%."""
    from ..shop import InputError

    if args.risk is None:
        return None
    text = args.risk.strip()
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise InputError(f"--risk must be a share such as 0.05 or 5%, not {text!r}") from None
    return number / 100 if text.endswith("%") else number
