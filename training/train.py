"""Train an agent into a run folder, or resume such a run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from ..agents.agent_file import CARD
from ..envs.source import JobList, Shops
from ..evaluation.progress import progress
from ..shop.formats.text import FilePath
from . import run_folder
from .algorithms import make_model
from .checkpoint import Best, Progress, load_checkpoint
from .config import TrainConfig
from .inputs import Inputs, load_inputs
from .monitor import Monitor, make_logger
from .validation import Validation


class Run(NamedTuple):
    """A finished run.

    Attributes:
        folder: Give it as a policy to use the best agent.
        steps: The environment steps taken.
        ratio: The best agent's mean makespan ratio on the validation lists: to MIBHCS, or to the
            machine lower bound, as its ``provenance["validation_yardstick"]`` says. Under a reward
            of your own, that reward's weighted total takes the makespan's place.
    """

    folder: Path
    steps: int
    ratio: float


def train(
    out: FilePath,
    config: TrainConfig | None = None,
    *,
    shop: Shops | None = None,
    jobs: Iterable[JobList | FilePath] | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Run:
    """Train an agent, and keep the best one in `out`.

    Args:
        out: A folder that is new or empty.
        config: The settings. None is the defaults.
        shop: A shop, a list of them or `Factories`, in place of what `config` names.
        jobs: Job lists, as files, `Problem`s or lists of types, in place of those that it names.
        overwrite: Whether to replace a run that `out` holds.
        quiet: Whether to hide the progress bar on a terminal too.

    Raises:
        InputError: The folder is used, or the shop, a job list or the origin cannot be loaded.
        InfeasibleError: The shop's maintenance policy leads to a dead end.
    """
    folder = Path(out)
    config, inputs = load_inputs(folder, config, shop, jobs)
    return begin(folder, config, inputs, overwrite=overwrite, quiet=quiet)


def begin(
    folder: Path, config: TrainConfig, inputs: Inputs, *, overwrite: bool, quiet: bool
) -> Run:
    """Do what `train` does, with inputs that are loaded."""
    if not overwrite:
        run_folder.check_unused(folder)
    with _torch_threads(config.threads):
        # These can fail, so they come before an old run is cleared or a new one is recorded.
        model = make_model(config, inputs)
        validation = Validation(config, inputs)
    with run_folder.locked(folder):
        if overwrite:
            run_folder.clear_run(folder)
        else:
            run_folder.check_unused(folder)  # Another process may have been quicker.
        run_folder.write_record(folder, config, inputs)
        return _learn(Monitor(folder, config, inputs, validation, Progress()), model, quiet=quiet)


def resume(run: FilePath, *, quiet: bool = False) -> Run:
    """Continue a run from its last checkpoint. A finished run is left as it is.

    Raises:
        InputError: The folder holds no run, a damaged one, or one that is still training.
    """
    folder = Path(run)
    config, inputs = run_folder.read_record(folder)
    run_folder.warn_of_edits(folder, config)
    with run_folder.locked(folder), _torch_threads(config.threads):
        model = make_model(config, inputs)
        checkpoint = folder / run_folder.CHECKPOINT
        reached = load_checkpoint(checkpoint, model) if checkpoint.exists() else Progress()
        if model.num_timesteps >= config.steps:
            return Run(folder, model.num_timesteps, reached.best.ratio)
        if not (folder / CARD).exists():  # The best agent is gone, so the next one must be kept.
            reached = reached._replace(best=Best())
        validation = Validation(config, inputs)
        return _learn(Monitor(folder, config, inputs, validation, reached), model, quiet=quiet)


def _learn(monitor: Monitor, model: BaseAlgorithm, *, quiet: bool) -> Run:
    """Have the model take the steps that the run still lacks."""
    config = monitor.config
    done = model.num_timesteps
    bar = progress(None, config.steps, "training", "steps", done, quiet=quiet)
    with _torch_threads(config.threads), bar:
        monitor.bar = bar
        model.set_logger(make_logger(monitor.folder, done))
        try:
            model.learn(config.steps - done, monitor, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        finally:
            model.logger.close()
    return Run(monitor.folder, model.num_timesteps, monitor.best.ratio)


@contextmanager
def _torch_threads(threads: int) -> Iterator[None]:
    usual = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
