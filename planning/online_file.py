"""An online scheduler's state as JSON: its shop, its agent's weights, and its beam's live rows."""

import json
from base64 import b64decode, b64encode
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..agents.network import Network, checked_network, network_shapes
from ..engine.dispatch.shops import dispatch_tables
from ..engine.dispatch.state import ACTION, KEPT, KIND, MATE, NEXT, NO_ACTION, NOWHERE, TYPE, Rows
from ..shop import InputError, Operation, Shop, Stop
from ..shop.atomic import write_text
from ..shop.formats.fields import items, table
from ..shop.formats.json_file import read_json
from ..shop.formats.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.text import FilePath, located
from ..shop.formats.versions import upgraded
from ..shop.limits import MAX_HORIZON
from ..shop.modes import Mode, check_mode
from ..shop.units import whole_number
from .beam.expansion import GUIDED
from .beam.states import Beam, Method, new_state
from .dispatching import DISPATCH_ID
from .search.policy import MAX_WIDTH

FORMAT = 1
_KEYS = (
    *("format", "shop", "mode", "width", "hidden", "weights", "open", "jobs", "states"),
    *("operations", "maintenance", "sha256"),
)
_STATE_KEYS = ("header", "lanes", "path", "passes")
# The fields of a header that mean something between two steps.
_HEADER = (
    *("jobs", "count", "released", "placed", "timed", "oldest", "last_first", "last_second"),
    *("frozen", "now", "wear", "maintenance_count", "maintenance_time"),
)


class Saved(NamedTuple):
    """All that a scheduler is.

    Attributes:
        operations, maintenance: What is final and has yet to be handed out, in order of start.
    """

    shop: Shop
    mode: Mode
    method: Method
    beam: Beam
    operations: list[Operation]
    maintenance: list[Stop]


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
                "header": {name: int(states.headers[slot, KEPT][name]) for name in _HEADER},
                "lanes": states.lanes[slot].tolist(),
                "path": float(beam.arrays.paths[slot]),
                "passes": _passes(beam, slot, places).tolist(),
            }
            for slot in beam.live.tolist()
        ],
        "operations": saved.operations,
        "maintenance": saved.maintenance,
    }
    write_text(path, json.dumps(data | {"sha256": _digest(data)}, separators=(",", ":")) + "\n")


def _passes(beam: Beam, slot: int, places: NDArray[np.int64]) -> Rows:
    """Return a state's rows. Those that only other states need may hold anything, so go blank."""
    passes = beam.arrays.states.passes[slot]
    rows: Rows = passes[places % len(passes)]
    unread = places < beam.first_needed_by(slot)
    rows[unread], rows[unread, ACTION] = 0, NO_ACTION
    return rows


def read_scheduler(path: FilePath) -> Saved:
    """Return the scheduler in a file, or raise an InputError."""
    data = read_json(path)
    with located(path):
        if not isinstance(data, dict) or not data.keys() & {"states", "sha256"}:
            raise InputError("it holds no online scheduler")
        data = dict(table(upgraded(data, FORMAT), _KEYS))
        # One wrong time could give a plan that breaks a rule, and only a checksum can tell.
        if data.pop("sha256") != _digest(data):
            raise InputError("it was changed or damaged since it was saved")
        shop, mode = shop_from_dict(data["shop"]), check_mode(data["mode"])
        method = Method(GUIDED, whole_number(data["width"], "width", 1, MAX_WIDTH), _network(data))
        operations = list(map(Operation._make, _rows(data, "operations", 5).tolist()))
        stops = list(map(Stop._make, _rows(data, "maintenance", 3).tolist()))
        return Saved(shop, mode, method, _beam(shop, mode, method, data), operations, stops)


def _network(data: dict[str, Any]) -> Network:
    shapes = network_shapes(whole_number(data["hidden"], "hidden", 1), DISPATCH_ID)
    try:
        weights = [
            np.frombuffer(b64decode(text), "<f4").astype(np.float32).reshape(shape)
            for text, shape in zip(data["weights"], shapes, strict=True)
        ]
    except (TypeError, ValueError):
        raise InputError(f"weights must be six arrays in base 64, of shapes {shapes}") from None
    return checked_network(weights, DISPATCH_ID)


def _beam(shop: Shop, mode: Mode, method: Method, data: dict[str, Any]) -> Beam:
    """Compiled code checks no index, so all that it takes as one is checked here."""
    tables = dispatch_tables(shop, mode)
    saved = [table(state, _STATE_KEYS) for state in items(data, "states")]
    for state in saved:
        state["header"] = {k.replace("floor", "frozen"): v for k, v in state["header"].items()}
    _require(1 <= len(saved) <= method.width, "it must have from one state to `width` states")
    headers = [_header(state["header"]) for state in saved]
    shared = {(header["jobs"], header["count"], header["now"]) for header in headers}
    _require(len(shared) == 1, "its states disagree")
    known, count, _ = shared.pop()

    start = new_state(tables, 1, len(items(data, "jobs")))
    beam = Beam(tables, method, start, whole_number(data["open"], "open", 0, count))
    jobs = _rows(data, "jobs", start.jobs.shape[1])
    passes = [_rows(state, "passes", start.passes.shape[1]) for state in saved]
    beam.resize(2 * len(passes[0]) + 4)
    states, beam.status["live"] = beam.arrays.states, len(saved)
    for slot, (state, header) in enumerate(zip(saved, headers, strict=True)):
        for name, value in (header | {"is_open": True, "touched": count}).items():
            states.headers[name][slot] = value
        lanes, path = _rows(state, "lanes", states.lanes.shape[2]), state["path"]
        _require(lanes.shape == states.lanes.shape[1:], "a state's lanes are not its shop's")
        _require(type(path) is float and abs(path) < 1e300, "a state's path must be a number")
        states.lanes[slot], beam.arrays.paths[slot] = lanes, path

    _require(len(jobs) == known - beam.first_needed_job, "jobs are missing, or too many")
    _require(_within(jobs[:, TYPE], 0, len(shop.types)), "a job has a type that its shop lacks")
    _fill(states.jobs, known, jobs)
    length = count - beam.first_needed_place
    for slot, rows in enumerate(passes):
        _require(len(rows) == length, "passes are missing, or too many")
        _require(
            _within(rows[:, KIND], 0, len(shop.types))
            and _within(rows[:, ACTION], NO_ACTION, len(tables.bands))
            and _within(rows[:, [NEXT, MATE]], NOWHERE, 2 * known + 1),
            "a pass names a type, an action or another pass that does not exist",
        )
        _fill(states.passes[slot], count, rows)
    return beam


def _header(data: object) -> dict[str, int]:
    header = {
        name: whole_number(value, name, NOWHERE, MAX_HORIZON)
        for name, value in table(data, _HEADER).items()
    }
    placed, released, count = header["placed"], header["released"], header["count"]
    _require(
        0 <= placed <= released <= header["jobs"]
        and count == placed + released
        and max(header["frozen"], header["last_first"], header["last_second"]) <= count
        and (placed == released or 0 <= header["oldest"] <= count - (released - placed))
        and header["now"] >= 0,
        "a state's header contradicts itself",
    )
    return header


def _rows(data: dict[str, Any], key: str, columns: int) -> Rows:
    rows = items(data, key)
    _require(
        all(isinstance(row, list) and len(row) == columns for row in rows)
        and all(type(cell) is int and abs(cell) < 2**63 for row in rows for cell in row),
        f"{key} must be rows of {columns} whole numbers",
    )
    return np.array(rows, np.int64).reshape(-1, columns)


def _within(values: NDArray[np.int64], low: int, high: int) -> bool:
    return bool(((low <= values) & (values < high)).all())


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise InputError(cause)


def _fill(ring: Rows, end: int, rows: Rows) -> None:
    ring[np.arange(end - len(rows), end) % len(ring)] = rows


def _digest(data: dict[str, Any]) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
