"""Train many runs: one for each seed, or for each trial of Optuna. A sweep can be resumed."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..agents.agent_file import record_text
from ..envs.source import JobList, Shops
from ..evaluation.progress import progress
from ..evaluation.workers import run_unordered
from ..shop import InputError
from ..shop.basics.containers import in_order
from ..shop.basics.errors import log
from ..shop.basics.quantities import whole_number
from ..shop.formats.atomic import atomic_path, write_text
from ..shop.formats.fields import read_json, table
from ..shop.formats.text import FilePath, located
from ..shop.formats.versions import upgraded
from . import run_folder
from .config import TrainConfig, config_from_dict
from .inputs import Inputs, load_inputs, read_inputs, save_inputs
from .shop_setting import is_drawn
from .train import Run, begin, resume
from .tuning import ROUND, Tuner

FORMAT = 3
RECORD = run_folder.SWEEP
_DEFAULT_SEEDS = (0, 1, 2)

Files = dict[str, bytes]
"""A run folder's content, by relative path."""


class _Design(NamedTuple):
    """What a sweep trains: a run for each of `seeds`, or `trials` runs."""

    config: TrainConfig
    inputs: Inputs
    seeds: list[int] | None
    trials: int | None

    def key(self) -> tuple[object, ...]:
        """Return what must stay the same when a sweep is continued. Files may have moved."""
        settings = vars(self.config) | dict.fromkeys(("jobs", "origin"))
        if not is_drawn(self.config.shop):
            settings["shop"] = None
        return settings, self.inputs.key(self.config), self.trials is None


class _Task(NamedTuple):
    """One run. A local worker trains in `folder`; one on a cluster gets and returns its `files`."""

    config: TrainConfig
    inputs: Inputs
    folder: Path
    files: Files | None


def sweep(
    out: FilePath,
    config: TrainConfig | None = None,
    seeds: Sequence[int] | None = None,
    trials: int | None = None,
    *,
    shop: Shops | None = None,
    jobs: Iterable[JobList | FilePath] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Run]:
    """Train a run for each of `seeds`, or tune over `trials`. Return the runs in order.

    Called again on the same folder with the same settings, it does only what is left. It may then
    be given more seeds or trials.

    Args:
        out: The sweep's folder. Its runs are seed-0, seed-1, ... or trial-0, trial-1, ...
        config: The settings that the runs share.
        seeds: None is 0, 1 and 2.
        trials: How many settings Optuna tries, in place of `seeds`.
        shop, jobs: What to use in place of those that `config` names, as for `train`.
        workers, scheduler: Where the work is done; see `run_tasks`.

    Raises:
        InputError: The folder holds something else, or a sweep with other settings.
        LoopshopError: Optuna or Dask is missing, or the cluster fails.
    """
    folder = Path(out)
    config, inputs = load_inputs(folder, config, shop, jobs)
    design = _checked(config, inputs, seeds, trials)
    if (folder / RECORD).exists():
        if _read_record(folder).key() != design.key():
            raise InputError(
                f"{folder}: it holds a sweep with other settings; --resume continues it"
            )
    elif run_folder.is_used(folder):
        raise InputError(f"{folder}: it is not empty, and holds no sweep; choose another")
    return _run(folder, design, workers, scheduler)


def resume_sweep(
    folder: FilePath, *, workers: int | None = None, scheduler: str | None = None
) -> list[Run]:
    """Finish a sweep with its own settings. It raises what `sweep` does."""
    return _run(Path(folder), _read_record(Path(folder)), workers, scheduler)


def _checked(config: TrainConfig, inputs: Inputs, seeds: Any, trials: Any) -> _Design:
    """Return a sweep's design, with each seed once, or raise an InputError."""
    if trials is not None and seeds is not None:
        raise InputError("a sweep is over seeds or over trials, not both")
    if trials is not None:
        return _Design(config, inputs, None, whole_number(trials, "trials", 1))
    if seeds is None and config.seed:
        log.warning("the config's seed is not used: the runs have the seeds 0, 1 and 2")
    listed = in_order(_DEFAULT_SEEDS if seeds is None else seeds, "seeds")
    if not listed or any(seed is None for seed in listed):
        raise InputError("seeds must be one or more whole numbers")
    plain = (replace(config, seed=seed).seed for seed in listed)  # The config checks each.
    return _Design(config, inputs, list(dict.fromkeys(plain)), None)


def _run(folder: Path, design: _Design, workers: int | None, scheduler: str | None) -> list[Run]:
    """Write the sweep's record, and finish each of its runs."""
    config, inputs, seeds, trials = design
    tuner = Tuner(config) if trials else None
    with run_folder.locked(folder):
        record = {
            "format": run_folder.format_of(config),
            "seeds": seeds,
            "trials": trials,
            "config": config.as_data(),
        }
        record |= save_inputs(folder, config, inputs)
        write_text(folder / RECORD, record_text(record))
        if tuner is None or trials is None:
            configs = {f"seed-{seed}": replace(config, seed=seed) for seed in seeds or ()}
            return _train_all(folder, configs, inputs, workers, scheduler)
        runs: list[Run] = []
        while len(runs) < trials:
            numbers = range(len(runs), min(len(runs) + ROUND, trials))
            configs = {
                f"trial-{number}": tuner.ask(folder / f"trial-{number}") for number in numbers
            }
            finished = _train_all(folder, configs, inputs, workers, scheduler)
            tuner.tell([run.ratio for run in finished])
            runs += finished
        return runs


def _read_record(folder: Path) -> _Design:
    path = folder / RECORD
    if not path.exists():
        is_run = (folder / run_folder.RECORD).exists()
        hint = "; it is a run: use loopshop train --resume" if is_run else ""
        raise InputError(f"{folder}: it holds no {RECORD}, so there is no sweep to resume{hint}")
    record = read_json(path)
    with located(path):
        record = upgraded(record, FORMAT)
        table(record, ("format", "seeds", "trials", "config", "shop"), ("jobs",))
        config = config_from_dict(record["config"])
        inputs = read_inputs(folder, config, record)
        return _checked(config, inputs, record["seeds"], record["trials"])


def _train_all(
    folder: Path,
    configs: Mapping[str, TrainConfig],
    inputs: Inputs,
    workers: int | None,
    scheduler: str | None,
) -> list[Run]:
    """Finish a run for each config, in the subfolder of its name. Return them in that order."""
    tasks = [
        _Task(config, inputs, folder / name, None if scheduler is None else _pack(folder / name))
        for name, config in configs.items()
    ]
    runs = {}
    finished = run_unordered(_train_one, tasks, workers, scheduler)
    for index, (run, files) in progress(finished, len(tasks), "sweeping", "runs"):
        _unpack(files, tasks[index].folder)
        runs[index] = run._replace(folder=tasks[index].folder)
    return [runs[index] for index in range(len(tasks))]


def _train_one(task: _Task) -> tuple[Run, Files]:
    """Finish a run on a worker. One on a cluster also returns the files that it changed."""
    if task.files is None:
        return _train_or_resume(task, task.folder), {}
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(task.files, Path(scratch))
        run = _train_or_resume(task, Path(scratch))
        files = _pack(Path(scratch))
    return run, {name: data for name, data in files.items() if data != task.files.get(name)}


def _train_or_resume(task: _Task, folder: Path) -> Run:
    if (folder / run_folder.RECORD).exists():
        return resume(folder, quiet=True)
    # A kill may have left inputs without a record.
    return begin(folder, task.config, task.inputs, overwrite=True, quiet=True)


def _pack(folder: Path) -> Files:
    """Return a folder's files, but for hidden ones such as its lock."""
    paths = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _unpack(files: Files, folder: Path) -> None:
    """Write files into a folder.

    The record and then the checkpoint come last. So after a kill, all that they refer to is there.
    """
    place = {run_folder.RECORD: 1, run_folder.CHECKPOINT: 2}
    for name in sorted(files, key=lambda name: place.get(name, 0)):
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(files[name])
