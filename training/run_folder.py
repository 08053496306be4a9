"""A training run's folder: its record, its lock, and what may be removed from it."""

import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from loopshop.version import __version__

from ..agents.agent_file import CARD, WEIGHTS, record_text
from ..shop import InputError
from ..shop.basics.errors import log
from ..shop.formats.atomic import write_text
from ..shop.formats.fields import read_json, table
from ..shop.formats.text import located
from ..shop.formats.versions import upgraded
from .config import TrainConfig, config_from_dict, read_config
from .inputs import Inputs, clear_inputs, read_inputs, save_inputs

FORMAT = 3
RECORD = "run.json"
CONFIG = "config.toml"
CHECKPOINT = "checkpoint.pt"
MODEL = "model.zip"
TENSORBOARD = "tensorboard"
LOCK = ".lock"
SWEEP = "sweep.json"  # the record of a sweep's folder, which holds runs
_LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


def versions() -> dict[str, str]:
    """Return the versions that a run's result depends on."""
    own = {"loopshop": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other processes out. The lock ends with this process.

    Raises:
        InputError: It cannot be made, or is in use.
    """
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        # On a disk without flock the file itself is the lock, and outlives a kill.
        advice = f"if none is, delete {folder / LOCK}"
        raise InputError(f"{folder}: another process is using it; {advice}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def is_used(folder: Path) -> bool:
    """Return whether a folder holds anything but a lock, or what a kill left of a first write."""
    entries = folder.iterdir() if folder.is_dir() else ()
    return any(path.name != LOCK and not path.match(".*.part*") for path in entries)


def check_unused(folder: Path) -> None:
    """Raise an InputError if a new run would mix with what the folder holds."""
    if not is_used(folder):
        return
    advice = "choose another or add --overwrite"
    if (folder / RECORD).exists():
        advice = f"continue it with --resume {folder}, {advice}"
    raise InputError(f"{folder}: it is not empty; {advice}")


def clear_run(folder: Path) -> None:
    """Remove an earlier run's files, and leave all others."""
    for name in (CHECKPOINT, CARD, WEIGHTS, MODEL, CONFIG, RECORD):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / TENSORBOARD, ignore_errors=True)
    clear_inputs(folder)


def format_of(config: TrainConfig) -> int:
    """Return the oldest format of a run's or a sweep's record that can hold the settings."""
    return 2 if isinstance(config.shop, str) and config.reward is None else 3


def write_record(folder: Path, config: TrainConfig, inputs: Inputs) -> None:
    """Save all that resuming needs."""
    record = {"format": format_of(config), "config": config.as_data(), "versions": versions()}
    record |= save_inputs(folder, config, inputs)
    write_text(folder / RECORD, record_text(record))
    write_text(folder / CONFIG, config.to_toml())


def read_record(folder: Path) -> tuple[TrainConfig, Inputs]:
    """Return a run's settings and inputs, or raise an InputError."""
    path = folder / RECORD
    if not path.exists():
        hint = "; it is a sweep: use loopshop sweep --resume" if (folder / SWEEP).exists() else ""
        raise InputError(f"{folder}: it holds no {RECORD}, so there is no run to resume{hint}")
    record = read_json(path)
    with located(path):
        record = upgraded(record, FORMAT)
        table(record, ("format", "config", "versions", "shop"), ("jobs",))
        config = config_from_dict(record["config"])
        return config, read_inputs(folder, config, record)


def warn_of_edits(folder: Path, config: TrainConfig) -> None:
    """Say so if the run's config file no longer has its settings, since resuming ignores it."""
    path = folder / CONFIG
    with suppress(InputError):  # A file that no longer loads was edited too.
        if not path.exists() or read_config(path) == config:
            return
    log.warning(
        "%s was edited, but a run keeps its settings; to go on with others, use --from %s",
        path,
        folder,
    )
