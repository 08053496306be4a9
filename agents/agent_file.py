"""An agent as two files in a folder: agent.json, and plain arrays in agent.npz."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ..envs import find_environment
from ..shop import InputError
from ..shop.basics.arrays import Floats32
from ..shop.formats.atomic import atomic_path, write_text
from ..shop.formats.fields import read_json, table
from ..shop.formats.shops.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.text import FilePath, located
from ..shop.formats.versions import upgraded
from ..shop.parts.modes import check_mode
from .agent import Agent
from .network import Network, checked_network

FORMAT = 1
CARD = "agent.json"  # all but the weights
WEIGHTS = "agent.npz"
_MAX_WEIGHT_BYTES = 2**28


def save_agent(agent: Agent, folder: FilePath) -> None:
    """Write an agent into a folder, or raise an InputError."""
    card = {
        "format": FORMAT,
        "environment": agent.environment,
        "maintenance": agent.maintenance,
        "provenance": dict(agent.provenance),
        "shop": None if agent.shop is None else shop_to_dict(agent.shop),
    }
    # Both are checked first, so that a fault leaves the folder's old agent whole.
    network = checked_network(agent.network, agent.environment)
    try:
        text = record_text(card)
    except (TypeError, ValueError) as error:
        raise InputError(f"the agent's provenance cannot be saved: {error}") from None
    with atomic_path(Path(folder, WEIGHTS)) as scratch:
        np.savez(scratch, allow_pickle=False, **network._asdict())
    write_text(Path(folder, CARD), text)


def record_text(record: Mapping[str, object]) -> str:
    """Return JSON with a line for each entry. A line for each number would be too many."""
    lines = (f'"{key}": {json.dumps(value, default=_plain)}' for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> object:
    """Return a NumPy value or a path as JSON can hold it. Anything else raises a TypeError."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else os.fspath(value)


def load_agent(folder: FilePath) -> Agent:
    """Read the agent of a training run. This runs no code from its files.

    Raises:
        InputError: The folder holds no agent, or a damaged one.
    """
    path = Path(folder, CARD)
    if not path.exists():
        raise InputError(f"{folder}: it holds no {CARD}, so it is not the folder of a trained run")
    card = read_json(path)
    with located(path):
        card = upgraded(card, FORMAT)
        table(card, ("format", "environment", "maintenance", "provenance", "shop"))
        environment = find_environment(card["environment"]).id
        if not isinstance(card["provenance"], dict):
            raise InputError("provenance must be a table")
        shop = None if card["shop"] is None else shop_from_dict(card["shop"])
        mode = check_mode(card["maintenance"])
    with located(Path(folder, WEIGHTS)):
        network = checked_network(_read_arrays(Path(folder, WEIGHTS)), environment)
    return Agent(network, shop, mode, card["provenance"], environment)


def _read_arrays(path: Path) -> list[Floats32]:
    try:
        with ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_WEIGHT_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_WEIGHT_BYTES // 2**20} MiB")
        with np.load(path, allow_pickle=False) as file:
            return [np.asarray(file[name]) for name in Network._fields]
    except Exception as error:  # zipfile, its codecs and NumPy raise a dozen kinds between them
        raise InputError(f"cannot read the weights: {error}") from None
