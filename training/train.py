"""Train an agent into a run folder, or resume such a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import torch

from ..evaluation.progress import progress
from ..shop import Shop, load_shop
from ..shop.formats.text import FilePath
from . import run_folder
from .algorithms import make_model
from .checkpoint import Best, load_checkpoint
from .config import TrainConfig
from .monitor import Monitor, make_logger


class Run(NamedTuple):
    """A finished run.

    Attributes:
        folder: Give it as a policy to use the best agent.
        steps: The environment steps taken.
        ratio: The best agent's mean makespan ratio to MIBHCS on the validation lists.
    """

    folder: Path
    steps: int
    ratio: float


def train(
    out: FilePath,
    config: TrainConfig | None = None,
    *,
    shop: Shop | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Run:
    """Train an agent, and keep the best one in `out`.

    Args:
        out: A folder that is new or empty.
        config: The settings. None is the defaults.
        shop: A shop to use in place of the one that `config` names.
        overwrite: Whether to replace a run that `out` holds.
        quiet: Whether to hide the progress bar on a terminal too.

    Raises:
        InputError: The folder is used, or the shop cannot be loaded.
        InfeasibleError: The shop's maintenance policy leads to a dead end.
    """
    folder, config = Path(out), config or TrainConfig()
    shop = shop or load_shop(config.shop)
    if not overwrite:
        run_folder.check_unused(folder)
    with run_folder.locked(folder):
        if overwrite:
            run_folder.clear_run(folder)
        else:
            run_folder.check_unused(folder)  # Another process may have been quicker.
        run_folder.write_record(folder, config, shop)
        return _learn(folder, config, shop, quiet)


def resume(run: FilePath, *, quiet: bool = False) -> Run:
    """Continue a run from its last checkpoint. A finished run is left as it is.

    Raises:
        InputError: The folder holds no run, a damaged one, or one that is still training.
    """
    folder = Path(run)
    config, shop = run_folder.read_record(folder)
    with run_folder.locked(folder):
        return _learn(folder, config, shop, quiet)


def _learn(folder: Path, config: TrainConfig, shop: Shop, quiet: bool) -> Run:
    with _torch_threads(config.threads):
        model, best = make_model(config, shop), Best()
        if (checkpoint := folder / run_folder.CHECKPOINT).exists():
            best = load_checkpoint(checkpoint, model)
        if (done := model.num_timesteps) >= config.steps:
            return Run(folder, done, best.ratio)
        with progress(None, config.steps, "training", "steps", done, quiet) as bar:
            monitor = Monitor(folder, config, shop, best, bar)
            model.set_logger(make_logger(folder, done))
            try:
                model.learn(config.steps - done, monitor, None, reset_num_timesteps=False)  # type: ignore[arg-type]
            finally:
                model.logger.close()
    return Run(folder, model.num_timesteps, monitor.best.ratio)


@contextmanager
def _torch_threads(threads: int) -> Iterator[None]:
    usual = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
