"""``loopshop demo``: train a small agent, and compare it with the paper's schedulers."""

import argparse
from pathlib import Path

from . import arguments

EXAMPLE = "loopshop demo --out demo"
_STEPS = 1_500_000
_PICTURED = "random-50-00"  # the list of the suite whose plan is drawn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "--out", metavar="DIR", help="the folder for all results (default: a new one in runs/)"
    )
    parser.add_argument(
        "--steps",
        type=arguments.at_least(1),
        default=_STEPS,
        metavar="N",
        help=f"environment steps to train for (default: {_STEPS:,})",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the demo in --out")


def run(args: argparse.Namespace) -> None:
    """Train, compare, and say where everything is."""
    from ..evaluation.evaluate import evaluate
    from ..evaluation.summary import format_summary
    from ..generators.suites import load_suite
    from ..planning.solve import solve
    from ..plots.gantt import save_gantt
    from ..shop import InputError, load_shop
    from ..training.config import TrainConfig
    from ..training.run_folder import is_used
    from ..training.train import train

    out = Path(args.out) if args.out else _unused_folder()
    if is_used(out / "agent") and not args.overwrite:
        raise InputError(f"{out}: it holds a demo already; choose another or add --overwrite")
    print(f"Training an agent on the printer for {args.steps:,} steps ...", flush=True)
    agent = train(out / "agent", TrainConfig(steps=args.steps), overwrite=args.overwrite).folder

    print("Comparing it with the paper's schedulers on the suite 'paper' ...\n", flush=True)
    problems = load_suite("paper", load_shop("printer"))
    policies: list[str | Path] = ["mibhcs", "bhcs", "asap", "random", agent.absolute()]
    print(format_summary(evaluate(problems, policies, out, gantt=_PICTURED)), end="\n\n")
    save_gantt(solve(problems[_PICTURED], agent), out / "gantt.png")
    print(f"Gantt picture    {out / 'gantt.png'}")
    print(f"report           {out / 'report.html'}")
    print(f"TensorBoard log  tensorboard --logdir {out}")
    print(f"use the agent    loopshop schedule JOBS --policy {agent}")


def _unused_folder() -> Path:
    """Return the first of runs/demo, runs/demo-2, runs/demo-3, ... that holds nothing."""
    from ..training.run_folder import is_used

    folder = Path("runs", "demo")
    number = 1
    while is_used(folder):
        number += 1
        folder = Path("runs", f"demo-{number}")
    return folder
