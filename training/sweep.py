"""Train many runs: one for each seed, or for each trial of Optuna. A sweep can be resumed."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..evaluation.progress import progress
from ..evaluation.workers import run_unordered
from ..shop import InputError, Shop, load_shop
from ..shop.atomic import atomic_path, write_text
from ..shop.formats.fields import check_format, table
from ..shop.formats.json_file import read_json
from ..shop.formats.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.text import FilePath, located
from ..shop.units import whole_number
from . import run_folder
from .config import TrainConfig, config_from_dict
from .train import Run, resume, train
from .tuning import ROUND, Tuner

FORMAT = 1
RECORD = "sweep.json"
_DEFAULT_SEEDS = (0, 1, 2)

Files = dict[str, bytes]
"""A run folder's content, by relative path."""


class _Task(NamedTuple):
    """One run. A local worker trains in `folder`; one on a cluster gets and returns its `files`."""

    config: TrainConfig
    shop: Shop
    folder: Path
    files: Files | None


def sweep(
    out: FilePath,
    config: TrainConfig | None = None,
    seeds: Sequence[int] | None = None,
    trials: int | None = None,
    *,
    shop: Shop | None = None,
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
        shop: A shop to use in place of the one that `config` names.
        workers, scheduler: Where the work is done; see `run_tasks`.

    Raises:
        InputError: The folder holds something else, or a sweep with other settings.
        LoopshopError: Optuna or Dask is missing, or the cluster fails.
    """
    folder, config = Path(out), config or TrainConfig()
    shop = shop or load_shop(config.shop)
    if trials is not None and seeds is not None:
        raise InputError("a sweep is over seeds or over trials, not both")
    if trials is None:
        seeds = list(dict.fromkeys(_DEFAULT_SEEDS if seeds is None else seeds))
        configs = {f"seed-{seed}": replace(config, seed=seed) for seed in seeds}
    else:
        trials, tuner = whole_number(trials, "trials", 1), Tuner(config)
    if (folder / RECORD).exists():
        old_config, old_shop, _, old_trials = _read_record(folder)
        if (old_config, old_shop, old_trials is None) != (config, shop, trials is None):
            raise InputError(
                f"{folder}: it holds a sweep with other settings; --resume continues it"
            )
    elif run_folder.is_used(folder):
        raise InputError(f"{folder}: it is not empty, and holds no sweep; choose another")

    with run_folder.locked(folder):
        record = {"format": FORMAT, "seeds": seeds, "trials": trials, "config": vars(config)}
        write_text(folder / RECORD, json.dumps(record | {"shop": shop_to_dict(shop)}, indent=1))
        if trials is None:
            return _train_all(folder, configs, shop, workers, scheduler)
        runs: list[Run] = []
        while len(runs) < trials:
            numbers = range(len(runs), min(len(runs) + ROUND, trials))
            configs = {
                f"trial-{number}": tuner.ask(folder / f"trial-{number}") for number in numbers
            }
            finished = _train_all(folder, configs, shop, workers, scheduler)
            tuner.tell([run.ratio for run in finished])
            runs += finished
        return runs


def resume_sweep(
    folder: FilePath, *, workers: int | None = None, scheduler: str | None = None
) -> list[Run]:
    """Finish a sweep with its own settings. It raises what `sweep` does."""
    config, shop, seeds, trials = _read_record(Path(folder))
    return sweep(folder, config, seeds, trials, shop=shop, workers=workers, scheduler=scheduler)


def _read_record(folder: Path) -> tuple[TrainConfig, Shop, list[int] | None, int | None]:
    if not (path := folder / RECORD).exists():
        raise InputError(f"{folder}: it holds no {RECORD}, so there is no sweep to resume")
    record = read_json(path)
    with located(path):
        check_format(record, FORMAT)
        table(record, ("format", "seeds", "trials", "config", "shop"))
        if not isinstance(record["seeds"], list | None):
            raise InputError("seeds must be a list")
        shared = config_from_dict(record["config"]), shop_from_dict(record["shop"])
        return *shared, record["seeds"], record["trials"]


def _train_all(
    folder: Path,
    configs: Mapping[str, TrainConfig],
    shop: Shop,
    workers: int | None,
    scheduler: str | None,
) -> list[Run]:
    tasks = [
        _Task(config, shop, folder / name, None if scheduler is None else _pack(folder / name))
        for name, config in configs.items()
    ]
    runs = {}
    finished = run_unordered(_train_one, tasks, workers, scheduler)
    for index, (run, files) in progress(finished, len(tasks), "sweeping", "runs"):
        _unpack(files, tasks[index].folder)
        runs[index] = run._replace(folder=tasks[index].folder)
    return [runs[index] for index in range(len(tasks))]


def _train_one(task: _Task) -> tuple[Run, Files]:
    if task.files is None:
        return _train_or_resume(task, task.folder), {}
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(task.files, Path(scratch))
        run = _train_or_resume(task, Path(scratch))
        return run, dict(_pack(Path(scratch)).items() - task.files.items())


def _train_or_resume(task: _Task, folder: Path) -> Run:
    if (folder / run_folder.RECORD).exists():
        return resume(folder, quiet=True)
    return train(folder, task.config, shop=task.shop, quiet=True)


def _pack(folder: Path) -> Files:
    paths = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _unpack(files: Files, folder: Path) -> None:
    # The record first and the checkpoint last, so that a kill in between leaves a run to resume.
    place = {run_folder.RECORD: 0, run_folder.CHECKPOINT: 2}
    for name in sorted(files, key=lambda name: place.get(name, 1)):
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(files[name])
