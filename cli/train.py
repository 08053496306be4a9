"""``loopshop train``: train an agent into a folder, or resume such a run."""

import argparse
from pathlib import Path
from shlex import quote

from . import settings

EXAMPLE = """\
loopshop train --out runs/first
loopshop train --out runs/line --shop line.toml --steps 2000000 --seed 1
loopshop train --out runs/general --env factory --shop factories
loopshop train --out runs/tuned --from foreman --shop line.toml --jobs monday.csv tuesday.csv
loopshop train --out runs/punctual --jobs orders.csv --reward working_time=1 lateness=0.5
loopshop train --resume runs/first"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    folder = parser.add_mutually_exclusive_group(required=True)
    folder.add_argument("--out", metavar="DIR", help="the folder for a new run")
    folder.add_argument("--resume", metavar="DIR", help="continue a run from its last checkpoint")
    parser.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    settings.add_settings(parser)


def run(args: argparse.Namespace) -> None:
    """Train, and say where the results are."""
    from ..shop import InputError

    if args.resume and (args.overwrite or settings.is_any_given(args)):
        raise InputError("--resume takes its settings from the run, so it takes no other flag")
    folder = args.resume or args.out
    config = settings.read_settings(args)
    jobs = settings.job_lists(args, config)

    from ..training.run_folder import RECORD
    from ..training.train import resume, train

    try:
        if args.resume:
            done = resume(folder)
        else:
            done = train(folder, config, jobs=jobs, overwrite=args.overwrite)
    except KeyboardInterrupt:
        if not Path(folder, RECORD).exists():
            raise
        raise KeyboardInterrupt(f"continue with: loopshop train --resume {quote(folder)}") from None
    print(f"trained      {done.steps:,} steps")
    print(f"best agent   {done.ratio:.3f} x {settings.ratio_meaning(done.folder)}")
    print(f"use it       loopshop schedule JOBS{_shop_flag(done.folder)} --policy {quote(folder)}")
    print(f"curves       tensorboard --logdir {quote(str(done.folder / 'tensorboard'))}")


def _shop_flag(folder: Path) -> str:
    """Return the --shop that a command needs to plan with this run's agent, after a space."""
    from ..generators.names import DRAWN
    from ..training.run_folder import read_record

    config, _ = read_record(folder)
    if config.shop == "printer":
        return ""
    if not isinstance(config.shop, str) or config.shop in DRAWN:
        return " --shop SHOP"
    return f" --shop {quote(config.shop)}"
