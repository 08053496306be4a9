"""An online scheduler's state as JSON: its shop, its agent's weights, and its beam's live rows."""

import json
from base64 import b64decode, b64encode
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from ...agents.network import checked_network, network_shapes
from ...engine.dispatch.shops import dispatch_tables
from ...engine.dispatch.state import ACTION, HEADER, KEPT, KIND, NO_ACTION, TYPE
from ...shop import InputError, Shop
from ...shop.atomic import write_text
from ...shop.formats.fields import table
from ...shop.formats.json_file import read_json
from ...shop.formats.shop_file import shop_from_dict, shop_to_dict
from ...shop.formats.text import FilePath, located
from ...shop.formats.versions import upgraded
from ...shop.modes import Mode, check_mode
from .beam import Beam, Method, new_state
from .policies import DISPATCH_ID
from .step import GUIDED

FORMAT = 1
_KEYS = ("format", "shop", "mode", "width", "hidden", "weights", "open", "jobs", "states", "sha256")


class Saved(NamedTuple):
    """All that a scheduler is."""

    shop: Shop
    mode: Mode
    method: Method
    beam: Beam


def write_scheduler(path: FilePath, saved: Saved) -> None:
    """Write a scheduler atomically, or raise an InputError."""
    beam, network = saved.beam, saved.method.network
    states, places = beam.arrays.states, beam.window()
    data = {
        "format": FORMAT,
        "shop": shop_to_dict(saved.shop),
        "mode": saved.mode,
        "width": saved.method.width,
        "hidden": len(network.bias_1),
        "weights": [b64encode(part.astype("<f4").tobytes()).decode() for part in network],
        "open": int(beam.status["open"]),
        "jobs": states.jobs[beam.needed_jobs() % len(states.jobs)].tolist(),
        "states": [
            {
                "header": dict(
                    zip(HEADER.names or (), states.headers.item(slot, KEPT), strict=True)
                ),
                "lanes": states.lanes[slot].tolist(),
                "path": float(beam.arrays.paths[slot]),
                "passes": states.passes[slot, places % states.passes.shape[1]].tolist(),
            }
            for slot in beam.live.tolist()
        ],
    }
    write_text(path, json.dumps(data | {"sha256": _digest(data)}, separators=(",", ":")) + "\n")


def read_scheduler(path: FilePath) -> Saved:
    """Return the scheduler in a file, or raise an InputError."""
    data = read_json(path)
    with located(path):
        data = dict(table(upgraded(data, FORMAT), _KEYS))
        # Compiled code trusts the rows, and one wrong time could give a plan that breaks a rule.
        if data.pop("sha256") != _digest(data):
            raise InputError("it was changed or damaged since it was saved")
        shop, mode = shop_from_dict(data["shop"]), check_mode(data["mode"])
        shapes = network_shapes(data["hidden"], DISPATCH_ID)
        weights = [
            np.frombuffer(b64decode(text), "<f4").astype(np.float32).reshape(shape)
            for text, shape in zip(data["weights"], shapes, strict=True)
        ]
        method = Method(GUIDED, data["width"], checked_network(weights, DISPATCH_ID))
        return Saved(shop, mode, method, _restored(shop, mode, method, data))


def _restored(shop: Shop, mode: Mode, method: Method, data: dict[str, Any]) -> Beam:
    tables, saved = dispatch_tables(shop, mode), data["states"]
    beam = Beam(tables, method, new_state(tables, 1, len(data["jobs"])), data["open"])
    pending = max(state["header"]["released"] - state["header"]["placed"] for state in saved)
    beam.resize(len(saved[0]["passes"]) + pending)
    states, beam.status["live"] = beam.arrays.states, len(saved)
    for slot, state in enumerate(saved):
        states.headers[slot] = tuple(state["header"][name] for name in HEADER.names or ())
        states.lanes[slot], beam.arrays.paths[slot] = state["lanes"], state["path"]
        _fill(states.passes[slot], state["header"]["count"], state["passes"])
    _fill(states.jobs, beam.best["jobs"], data["jobs"])
    kinds, actions = (
        np.append(states.jobs[:, TYPE], states.passes[..., KIND]),
        states.passes[..., ACTION],
    )
    if (
        kinds.min() < 0
        or kinds.max() >= len(shop.types)
        or actions.min() < NO_ACTION
        or actions.max() >= max(len(tables.bands), 1)
    ):
        raise InputError("it names a type or an action that its shop does not have")
    return beam


def _fill(ring: Any, end: int, rows: list[list[int]]) -> None:
    if rows:
        ring[np.arange(end - len(rows), end) % len(ring)] = rows


def _digest(data: dict[str, Any]) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
