"""``loopshop sweep``: train several runs, over seeds or over trial settings."""

import argparse

from . import arguments, settings

EXAMPLE = """\
loopshop sweep --out runs/seeds --seeds 0 1 2
loopshop sweep --out runs/tuning --trials 20 --steps 1000000
loopshop sweep --resume runs/seeds --scheduler tcp://127.0.0.1:8786"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    folder = parser.add_mutually_exclusive_group(required=True)
    folder.add_argument("--out", metavar="DIR", help="the sweep's folder; the same command resumes")
    folder.add_argument("--resume", metavar="DIR", help="continue a sweep with its own settings")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--seeds",
        nargs="+",
        type=arguments.at_least(0),
        metavar="N",
        help="train one run for each of these seeds (default: 0 1 2)",
    )
    kind.add_argument(
        "--trials", type=arguments.at_least(1), metavar="N", help="tune with N trials of Optuna"
    )
    arguments.add_workers(parser)
    settings.add_settings(parser)


def run(args: argparse.Namespace) -> None:
    """Run the sweep, and print a row for each run."""
    from ..evaluation.tables import format_table
    from ..shop import InputError
    from ..training.sweep import resume_sweep, sweep

    if args.resume and (args.seeds or args.trials or settings.is_any_given(args)):
        raise InputError("--resume takes its settings from the sweep, so it takes no others")
    if args.seed is not None and not args.trials:
        raise InputError("--seed is for --trials; to choose the runs' seeds, use --seeds")
    folder = args.resume or args.out
    place = {"workers": args.workers, "scheduler": args.scheduler}
    try:
        if args.resume:
            runs = resume_sweep(folder, **place)
        else:
            config = settings.read_settings(args)
            jobs = settings.job_lists(args, config)
            runs = sweep(folder, config, args.seeds, args.trials, jobs=jobs, **place)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"continue with: loopshop sweep --resume {folder}") from None
    rows = [[str(run.folder), f"{run.steps:,}", f"{run.ratio:.4f}"] for run in runs]
    print(format_table([["run", "steps", "ratio"], *rows]), end="\n\n")
    print(f"ratio to       {settings.ratio_meaning(runs[0].folder)}")
    best = min(runs, key=lambda run: run.ratio)
    print(f"best settings  {best.folder / 'config.toml'}")
    print(f"curves         tensorboard --logdir {folder}")
