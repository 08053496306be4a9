"""An online scheduler as JSON: its shop and guide, a floor, its jobs and the beam's states.

docs/running.md describes the keys.
"""

import json
from base64 import b64decode, b64encode
from hashlib import sha256
from typing import Any

import numpy as np

from ...agents.network import Network, checked_network, network_shapes
from ...engine.passes import ABSENT, JobRange, Passes
from ...envs import ENV_ID, ENVIRONMENTS, find_environment
from ...shop import InputError, Problem, Reading, Shop
from ...shop.analysis.risk import check_risk, known_shop
from ...shop.analysis.sensor_range import check_reading
from ...shop.basics.arrays import Ints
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
from ...shop.plans.sensing import LifeLimit, SensorReading
from ..beam.expansion import GUIDED
from ..beam.states import Method
from ..floor import Floor, Meters
from ..rolling import Lookahead
from ..search.widths import MAX_WIDTH
from .format_1 import from_format_1
from .running import Running
from .sensor import HiddenWear

FORMAT = 3
"""Version 3 added "uncertain". A scheduler whose wear is known is written in version 2."""
_KEYS = (
    "format",
    "shop",
    "mode",
    "start",
    "down",
    "width",
    "environment",
    "hidden",
    "weights",
    "floor",
    "jobs",
    "states",
    "overdue",
    "sha256",
)
_FLOOR_NUMBERS = ("now", "before", "kept", "fixed")
_FLOOR_KEYS = (*_FLOOR_NUMBERS, "recalled", *Meters._fields, "passes")
_JOB_KEYS = ("first", "added", "types", "release", "numbers")
_UNCERTAIN_KEYS = ("risk", "nominal", "limit", "times", "readings", "forgotten")
_STATE_KEYS = ("moves", "paths", "firm", "end")  # "firm" is `Lookahead.settled`.


def write_scheduler(path: FilePath, running: Running) -> None:
    """Write a scheduler atomically, or raise an InputError."""
    setting, floor, jobs = running.setting, running.floor, running.jobs
    lookahead, network = running.lookahead, running.method.network
    environment_by_inputs = {each.layout.features: each.id for each in ENVIRONMENTS}
    data = {
        "format": 2,
        "shop": shop_to_dict(setting.shop),
        "mode": running.mode,
        "start": None if setting.start is None else format_start(setting.start),
        "down": setting.down,
        "width": running.method.width,
        "environment": environment_by_inputs[len(network.weights_1)],
        "hidden": len(network.bias_1),
        "weights": [b64encode(part.astype("<f4").tobytes()).decode() for part in network],
        "floor": {
            **{key: int(getattr(floor, key)) for key in _FLOOR_NUMBERS},
            **{key: values.tolist() for key, values in floor.meters._asdict().items()},
            "recalled": running.recalled,
            "passes": floor.passes.table.tolist(),
        },
        "jobs": {
            "first": jobs.first,
            "added": running.added,
            "types": jobs.types.tolist(),
            "release": jobs.release.tolist(),
            "numbers": running.numbers.tolist(),
        },
        "states": {
            "moves": lookahead.moves.reshape(len(lookahead.moves), -1).tolist(),
            "paths": lookahead.paths.tolist(),
            "firm": lookahead.settled,
            "end": lookahead.end,
        },
        "overdue": running.overdue,
    }
    if running.hidden is not None:
        data["format"] = FORMAT
        data["shop"] = shop_to_dict(running.hidden.shop)
        data["uncertain"] = _hidden_record(running.hidden)
    data["sha256"] = _digest(data)
    write_text(path, json.dumps(data, separators=(",", ":")) + "\n")


def read_scheduler(path: FilePath) -> Running:
    """Return the scheduler in a file, or raise an InputError."""
    content = read_json(path)
    with located(path):
        data = _in_current_format(content)
        shop = shop_from_dict(data["shop"])
        hidden = None
        if "uncertain" in data:
            hidden = _hidden_wear(shop, table(data["uncertain"], _UNCERTAIN_KEYS))
            shop = known_shop(shop, hidden.risk)
        mode = check_mode(data["mode"])
        setting = Problem(shop, [0], start=data["start"], down=_rows(data, "down", 3).tolist())
        method = Method(GUIDED, whole_number(data["width"], "width", 1, MAX_WIDTH), _network(data))
        job_data = table(data["jobs"], _JOB_KEYS)
        floor_data = table(data["floor"], _FLOOR_KEYS)
        jobs, numbers = _jobs(shop, job_data)
        running = Running(
            setting,
            mode,
            method,
            _floor(shop, floor_data, jobs),
            jobs,
            numbers,
            added=_count(job_data, "added"),
            recalled=_count(floor_data, "recalled"),
            lookahead=_lookahead(table(data["states"], _STATE_KEYS), method.width),
            overdue=[(job, step) for job, step in _rows(data, "overdue", 2).tolist()],
            hidden=hidden,
        )
        actions = np.append(running.lookahead.moves[..., 1], running.floor.passes.action)
        _require(_within(actions, ABSENT, len(running.tables.bands)), "an action is unknown")
        return running


def _in_current_format(data: Any) -> dict[str, Any]:
    """Return a file's content in today's format, unless it is damaged or holds something else."""
    if not isinstance(data, dict) or not data.keys() & {"states", "sha256"}:
        raise InputError("it holds no online scheduler")
    # One wrong time could give a plan that breaks a rule, and only a checksum can tell.
    signed = {key: value for key, value in data.items() if key != "sha256"}
    is_whole = data.get("sha256") == _digest(signed)
    current: dict[str, Any] = data
    # An unknown format is named as such, since it may work out its checksum in another way.
    if is_whole or data.get("format") not in (1, 2, FORMAT):
        try:
            current = table(upgraded(data, FORMAT, {1: from_format_1}), _KEYS, ("uncertain",))
        except (ValueError, OverflowError) as error:
            raise InputError(str(error)) from None
    _require(is_whole, "it was changed or damaged since it was saved")
    return current


def _hidden_record(hidden: HiddenWear) -> dict[str, Any]:
    return {
        "risk": hidden.risk,
        "nominal": [hidden.nominal.time, hidden.nominal.value],
        "limit": hidden.limit,
        "times": [each.time for each in hidden.readings],
        "readings": [each.reading for each in hidden.readings],
        "forgotten": hidden.forgotten,
    }


def _hidden_wear(shop: Shop, data: dict[str, Any]) -> HiddenWear:
    _require(shop.maintenance.uncertainty is not None, "its shop has no uncertain wear")
    values = [check_reading(shop, value) for value in items(data, "readings")]
    times = _numbers(data, "times", len(values)).tolist()
    read_at, level = _numbers(data, "nominal", 2).tolist()
    return HiddenWear(
        shop,
        check_risk(data["risk"]),
        Reading(read_at, None, level),
        LifeLimit(*_numbers(data, "limit", 2).tolist()),
        readings=tuple(map(SensorReading, times, values)),
        forgotten=tuple(_numbers(data, "forgotten", len(values)).tolist()),
    )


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


def _jobs(shop: Shop, data: dict[str, Any]) -> tuple[JobRange, Ints]:
    """Return the jobs, and the controller's number for each."""
    count = len(items(data, "types"))
    types = _numbers(data, "types", count)
    release = _numbers(data, "release", count)
    numbers = _numbers(data, "numbers", count)
    _require(_within(types, 0, len(shop.types)), "a job has a type that its shop lacks")
    return JobRange(_count(data, "first"), types, release), numbers


def _floor(shop: Shop, data: dict[str, Any], jobs: JobRange) -> Floor:
    """Return the floor. Compiled code checks no index, so all that it takes as one is checked."""
    empty = Floor.empty(shop)
    sizes = zip(Meters._fields, map(len, empty.meters), strict=True)
    meters = Meters(*(_numbers(data, key, size) for key, size in sizes))
    passes = Passes(shop, _rows(data, "passes", empty.passes.table.shape[1]))
    floor = Floor(passes, meters, *(_count(data, key) for key in _FLOOR_NUMBERS))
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


def _lookahead(data: dict[str, Any], width: int) -> Lookahead:
    paths, moves = items(data, "paths"), items(data, "moves")
    _require(1 <= len(paths) == len(moves) <= width, "it must have from one to `width` states")
    _require(all(type(p) is float and abs(p) < 1e300 for p in paths), "paths must be numbers")
    steps = len(moves[0]) // 2 if isinstance(moves[0], list) else 0
    rows = _rows(data, "moves", 2 * steps).reshape(len(paths), steps, 2)
    settled = whole_number(data["firm"], "firm", 0, steps)
    return Lookahead(rows, np.array(paths), settled, whole_number(data["end"], "end", 0))


def _count(data: dict[str, Any], key: str) -> int:
    return whole_number(data[key], key, 0, MAX_HORIZON)


def _numbers(data: dict[str, Any], key: str, count: int) -> Ints:
    """Return the list of `count` whole numbers under a key."""
    numbers: Ints = _rows({key: [data[key]]}, key, count)[0]
    return numbers


def _rows(data: dict[str, Any], key: str, columns: int) -> Ints:
    """Return the table of whole numbers under a key, as [row, column]."""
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
