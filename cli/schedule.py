"""``loopshop schedule``."""

import argparse

from . import arguments, export

EXAMPLE = """\
loopshop schedule jobs.csv --out plan.json --gantt plan.png
loopshop schedule orders.xlsx --shop line.toml --out plan.xlsx --start "2027-03-01 06:00"
loopshop schedule more.csv --after plan.json --now "4 h" --out plan.json
loopshop schedule instance.xml --maintenance-policy policy.xml --policy mibhcs"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "jobs", metavar="JOBS", help="a job list (.csv or .xlsx), or an XML instance"
    )
    arguments.add_shop(parser)
    parser.add_argument(
        "--policy", default="search", metavar="P", help=f"{arguments.POLICIES} (default: search)"
    )
    arguments.add_maintenance(parser)
    arguments.add_width(parser)
    arguments.add_time_limit(parser)
    parser.add_argument("--guide", metavar="RUN", help="a trained agent's folder, to guide search")
    arguments.add_seed(parser)
    running = parser.add_argument_group("a plant that is running")
    running.add_argument("--wear", metavar="W", help="the machine's wear at the start")
    running.add_argument(
        "--after", metavar="PLAN", help="continue this plan, on its shop, with the jobs as new ones"
    )
    running.add_argument(
        "--now",
        metavar="T",
        help="keep what PLAN starts before T, and plan the rest again: seconds, a time with a "
        "unit, or with --start a date and time (default: its end)",
    )
    arguments.add_preview(running)
    export.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Plan the jobs, write the files and print the figures."""
    from ..shop import InputError, load_plan, load_problem, load_shop
    from ..shop.clock import clock_time
    from ..shop.formats.text import located
    from ..shop.log import log
    from ..shop.units import amount, format_seconds

    if args.now is not None and args.after is None:
        raise InputError("--now is the time at which to replan, so it needs --after")
    if args.wear is not None and args.after is not None:
        raise InputError("--wear does not go with --after: the old plan gives the wear")
    inputs = [args.jobs, args.shop, args.maintenance_policy, args.policy, args.guide]
    outputs = export.prepare(args, inputs=inputs, continued=args.after)
    now = None if args.now is None else export.moment(args.now, "--now", outputs.start)
    with located("--wear"):
        wear = 0 if args.wear is None else amount(args.wear)
    old = None if args.after is None else load_plan(args.after)
    if old and outputs.start and now is not None and now < old.now:
        given, made = (clock_time(outputs.start, time) for time in (now, old.now))
        raise InputError(
            f"--now is {given}, but {args.after} was made at {made}; on a later day, give the date"
        )
    shop = args.shop
    if old and shop is None and not args.jobs.lower().endswith(".xml"):
        shop = old.problem.shop
    elif old and shop is not None and args.maintenance_policy is None:
        from ..planning.replanning import check_same_shop

        # Before the list is read, whose types would otherwise be blamed.
        shop = load_shop(shop)
        with located(args.after):
            check_same_shop(shop, old.problem.shop, "the old plan")
    problem = load_problem(args.jobs, shop, args.maintenance_policy, wear=wear, sheet=args.sheet)
    if args.width is not None and args.policy not in ("search", "exact"):
        raise InputError("--width is for --policy search or exact")

    from ..evaluation.progress import planning_progress
    from ..planning.exact.solver import Exact
    from ..planning.policies import make_policy, user_errors, warn_of_unused
    from ..planning.replanning import continued
    from ..planning.solve import solve

    whole = problem
    if old:
        with located(args.after):
            whole, _ = continued(old, problem, now)
    outputs.check_problem(whole)
    settings = {"time_limit": args.time_limit, "guide": args.guide}
    warn_of_unused(args.policy, seed=args.seed or None)
    policy = make_policy(args.policy, problem.shop, args.seed, args.width, **settings)
    with user_errors(args.policy), planning_progress(policy, len(whole)):
        plan = solve(problem, policy, args.maintenance, preview=args.preview, after=old, now=now)
    if wear and plan.mode == "none":
        log.warning("--wear has no effect on a plan without maintenance")
    outputs.deliver(plan, args.policy)
    if isinstance(policy, Exact) and (found := policy.solution):
        bound = f"; no plan is shorter than {format_seconds(found.lower_bound)} s"
        print(f"exact        {found.verdict}{bound * (not found.proven)}")
