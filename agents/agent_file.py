"""An agent as two files in a folder: agent.json, and plain arrays in agent.npz."""

import json
from pathlib import Path
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np

from ..envs import ENV_ID
from ..shop import InputError
from ..shop.atomic import atomic_path, write_text
from ..shop.formats.fields import check_format, table
from ..shop.formats.json_file import read_json
from ..shop.formats.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.text import FilePath, located
from ..shop.maintenance import check_mode
from .agent import Agent
from .network import Network, checked_network

FORMAT = 1
CARD, WEIGHTS = "agent.json", "agent.npz"
_MAX_WEIGHT_BYTES = 2**28


def save_agent(agent: Agent, folder: FilePath) -> None:
    """Write an agent into a folder, or raise an InputError."""
    card = {
        "format": FORMAT,
        "environment": ENV_ID,
        "maintenance": agent.maintenance,
        "provenance": dict(agent.provenance),
        "shop": shop_to_dict(agent.shop),
    }
    with atomic_path(Path(folder, WEIGHTS)) as scratch:
        np.savez(scratch, allow_pickle=False, **agent.network._asdict())
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in card.items())
    write_text(Path(folder, CARD), "{\n" + ",\n".join(lines) + "\n}\n")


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
        check_format(card, FORMAT)
        table(card, ("format", "environment", "maintenance", "provenance", "shop"))
        if card["environment"] != ENV_ID:
            raise InputError(f"it is for the environment {card['environment']!r}, not {ENV_ID}")
        if not isinstance(card["provenance"], dict):
            raise InputError("provenance must be a table")
        shop, mode = shop_from_dict(card["shop"]), check_mode(card["maintenance"])
    with located(Path(folder, WEIGHTS)):
        return Agent(_read_network(Path(folder, WEIGHTS)), shop, mode, card["provenance"])


def _read_network(path: Path) -> Network:
    try:
        with ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_WEIGHT_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_WEIGHT_BYTES // 2**20} MiB")
        with np.load(path, allow_pickle=False) as file:
            arrays = [np.asarray(file[name]) for name in Network._fields]
    except (OSError, ValueError, KeyError, EOFError, BadZipFile, ZlibError) as error:
        raise InputError(f"cannot read the weights: {error}") from None
    return checked_network(arrays)
