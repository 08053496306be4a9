"""An online scheduler as JSON: its shop and guide, a floor, its jobs and each state's moves."""

import json
from base64 import b64decode, b64encode
from hashlib import sha256
from typing import Any

import numpy as np

from ...agents.network import Network, checked_network, network_shapes
from ...engine.passes import ABSENT, Ints, Jobs, Passes
from ...envs import ENV_ID, ENVIRONMENTS, find_environment
from ...shop import InputError, Problem, Shop
from ...shop.basics.clock import format_start
from ...shop.basics.limits import MAX_HORIZON
from ...shop.basics.quantities import whole_number
from ...shop.formats.atomic import write_text
from ...shop.formats.fields import items, read_json, table
from ...shop.formats.shops.shop_file import shop_from_dict
from ...shop.formats.shops.shop_record import shop_to_dict
from ...shop.formats.text import FilePath, located
from ...shop.formats.versions import upgraded
from ...shop.parts.modes import check_mode
from ..beam.expansion import GUIDED
from ..beam.states import Method
from ..floor import Floor, Meters
from ..rolling import Lead
from ..search.widths import MAX_WIDTH
from .format_1 import from_format_1
from .running import Running

FORMAT = 2
_KEYS = (
    *("format", "shop", "mode", "start", "down", "width", "environment", "hidden", "weights"),
    *("floor", "jobs", "states", "overdue", "sha256"),
)
_PLACES = ("now", "before", "kept", "fixed")
_FLOOR_KEYS = (*_PLACES, "recalled", *Meters._fields, "passes")
_JOB_KEYS = ("first", "added", "types", "release", "numbers")
_STATE_KEYS = ("moves", "paths", "firm", "end")


def write_scheduler(path: FilePath, running: Running) -> None:
    """Write a scheduler atomically, or raise an InputError."""
    setting, floor, jobs, lead = running.setting, running.floor, running.jobs, running.lead
    network = running.method.network
    features = {each.layout.features: each.id for each in ENVIRONMENTS}
    data = {
        "format": FORMAT,
        "shop": shop_to_dict(setting.shop),
        "mode": running.mode,
        "start": setting.start and format_start(setting.start),
        "down": setting.down,
        "width": running.method.width,
        "environment": features[len(network.weights_1)],
        "hidden": len(network.bias_1),
        "weights": [b64encode(part.astype("<f4").tobytes()).decode() for part in network],
        "floor": {key: int(getattr(floor, key)) for key in _PLACES}
        | {key: values.tolist() for key, values in floor.meters._asdict().items()}
        | {"recalled": running.recalled, "passes": floor.passes.table.tolist()},
        "jobs": {"first": jobs.first, "added": running.added, "types": jobs.types.tolist()}
        | {"release": jobs.release.tolist(), "numbers": running.numbers.tolist()},
        "states": {"moves": lead.moves.reshape(len(lead.moves), -1).tolist()}
        | {"paths": lead.paths.tolist(), "firm": lead.firm, "end": lead.end},
        "overdue": running.overdue,
    }
    write_text(path, json.dumps(data | {"sha256": _digest(data)}, separators=(",", ":")) + "\n")


def read_scheduler(path: FilePath) -> Running:
    """Return the scheduler in a file, or raise an InputError."""
    data = read_json(path)
    with located(path):
        if not isinstance(data, dict) or not data.keys() & {"states", "sha256"}:
            raise InputError("it holds no online scheduler")
        # One wrong time could give a plan that breaks a rule, and only a checksum can tell.
        is_whole = data.get("sha256") == _digest({k: v for k, v in data.items() if k != "sha256"})
        if is_whole or data.get("format") not in (1, FORMAT):
            try:
                data = table(upgraded(data, FORMAT, {1: from_format_1}), _KEYS)
            except (ValueError, OverflowError) as error:
                raise InputError(str(error)) from None
        _require(is_whole, "it was changed or damaged since it was saved")
        shop, mode = shop_from_dict(data["shop"]), check_mode(data["mode"])
        setting = Problem(shop, [0], start=data["start"], down=_rows(data, "down", 3).tolist())
        method = Method(GUIDED, whole_number(data["width"], "width", 1, MAX_WIDTH), _network(data))
        listed, placed = table(data["jobs"], _JOB_KEYS), table(data["floor"], _FLOOR_KEYS)
        jobs, numbers = _jobs(shop, listed)
        running = Running(
            *(setting, mode, method, _floor(shop, placed, jobs), jobs, numbers),
            added=_count(listed, "added"),
            recalled=_count(placed, "recalled"),
            lead=_lead(table(data["states"], _STATE_KEYS), method.width),
            overdue=[(job, step) for job, step in _rows(data, "overdue", 2).tolist()],
        )
        actions = np.append(running.lead.moves[..., 1], running.floor.passes.action)
        _require(_within(actions, ABSENT, len(running.tables.bands)), "an action is unknown")
        return running


def _network(data: dict[str, Any]) -> Network:
    environment = find_environment(data["environment"]).id
    _require(environment != ENV_ID, "its guide does not dispatch")
    shapes = network_shapes(whole_number(data["hidden"], "hidden", 1), environment)
    try:
        weights = [
            np.frombuffer(b64decode(text), "<f4").astype(np.float32).reshape(shape)
            for text, shape in zip(data["weights"], shapes, strict=True)
        ]
    except (TypeError, ValueError):
        raise InputError(f"weights must be six arrays in base 64, of shapes {shapes}") from None
    return checked_network(weights, environment)


def _jobs(shop: Shop, data: dict[str, Any]) -> tuple[Jobs, Ints]:
    count = len(items(data, "types"))
    types, release, numbers = (_numbers(data, key, count) for key in _JOB_KEYS[2:])
    _require(_within(types, 0, len(shop.types)), "a job has a type that its shop lacks")
    return Jobs(_count(data, "first"), types, release), numbers


def _floor(shop: Shop, data: dict[str, Any], jobs: Jobs) -> Floor:
    """Compiled code checks no index, so all that it takes as one is checked here."""
    empty = Floor.empty(shop)
    sizes = zip(Meters._fields, map(len, empty.meters), strict=True)
    meters = Meters(*(_numbers(data, key, size) for key, size in sizes))
    passes = Passes(shop, _rows(data, "passes", empty.passes.table.shape[1]))
    floor = Floor(passes, meters, *(_count(data, key) for key in _PLACES))
    _require(
        _within(passes.job, jobs.first, jobs.end)
        and _within(passes.last, 0, 2)
        and np.array_equal(passes.kind, jobs.types[passes.job - jobs.first]),
        "a pass names a job or a type that does not exist",
    )
    _require(
        floor.fixed <= floor.kept <= len(passes)
        and floor.frozen <= floor.kept
        and np.array_equal(passes.starts >= 0, passes.brings)
        and np.array_equal(passes.begin >= 0, passes.action >= 0)
        and bool((np.diff(passes.job[passes.last == 1]) == 1).all())
        and bool((np.diff(passes.start) >= 0).all()),
        "the floor contradicts itself",
    )
    return floor


def _lead(data: dict[str, Any], width: int) -> Lead:
    paths, moves = items(data, "paths"), items(data, "moves")
    _require(1 <= len(paths) == len(moves) <= width, "it must have from one to `width` states")
    _require(all(type(p) is float and abs(p) < 1e300 for p in paths), "paths must be numbers")
    steps = len(moves[0]) // 2 if isinstance(moves[0], list) else 0
    rows = _rows(data, "moves", 2 * steps).reshape(len(paths), steps, 2)
    firm, end = whole_number(data["firm"], "firm", 0, steps), whole_number(data["end"], "end", 0)
    return Lead(rows, np.array(paths), firm, end)


def _count(data: dict[str, Any], key: str) -> int:
    return whole_number(data[key], key, 0, MAX_HORIZON)


def _numbers(data: dict[str, Any], key: str, count: int) -> Ints:
    numbers: Ints = _rows({key: [data[key]]}, key, count)[0]
    return numbers


def _rows(data: dict[str, Any], key: str, columns: int) -> Ints:
    rows = items(data, key)
    _require(
        all(isinstance(row, list) and len(row) == columns for row in rows)
        and all(type(cell) is int and abs(cell) <= MAX_HORIZON for row in rows for cell in row),
        f"{key} must hold {columns} whole numbers in a row",
    )
    return np.array(rows, np.int64).reshape(len(rows), columns)


def _within(values: Ints, low: int, high: int) -> bool:
    return bool(((low <= values) & (values < high)).all())


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise InputError(cause)


def _digest(data: dict[str, Any]) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
