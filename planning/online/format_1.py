"""Turn a saved scheduler of format 1, which held the engine's rows, into today's format.

Its best state becomes the floor, and the beam starts again from there. That state has a `header` of
counters, and a row for each recent pass. Older work that a floor needs is rebuilt from what the
rows and the file's list of `operations` still say of it.
"""

from typing import Any

import numpy as np

from ...engine.passes import ABSENT, Passes
from ...engine.twin.rules import band_top
from ...shop import Shop
from ...shop.basics.arrays import Ints
from ...shop.basics.limits import NEVER
from ...shop.formats.shops.shop_file import shop_from_dict
from ...shop.plans.replay import wear_loads
from ..dispatching import DISPATCH_ID
from ..floor import Floor

# The columns of format 1's rows. START is followed by the way in, backwards, or the way out.
_PASS, _KIND, _ACTION = 0, 1, 2
_DUE_BY, _REFRESHER, _FRESH_UNTIL, _BEGIN, _START = 7, 8, 9, 11, 12


def from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Return the same scheduler in format 2, or raise an InputError."""
    shop = shop_from_dict(data["shop"])
    state = data["states"][0]
    header = state["header"]

    # The rows before the oldest one that the engine still read were left blank.
    has_pending = header["placed"] < header["released"]
    oldest = header["oldest"] if has_pending else header["count"]
    needs = header["floor"] - 1, oldest, header["last_first"], header["last_second"], data["open"]
    low = max(min(needs), 0)
    rows = _table(state["passes"], _START + 1)
    rows = rows[len(rows) - (header["count"] - low) :]

    recent = _passes(shop, rows)
    leaving = _ways_out(shop, data["operations"], recent, header["placed"])
    passes = Passes.joined([leaving, _first_passes(recent, rows[:, _DUE_BY]), recent])

    meters = Floor.empty(shop).meters
    if shop.maintenance.wears and (passes.action == ABSENT).all():
        # The header has the wear after the passes, and a floor has that before them.
        meters.levels[0] = header["wear"] - wear_loads(shop, passes.kind).sum()
    elif data["mode"] != "none" and not shop.maintenance.wears and len(meters.lanes):
        meters.lanes[:] = _lanes(shop, rows, state["lanes"], low)
    movable = header["count"] - max(header["floor"], low)
    return {
        **{key: data[key] for key in ("shop", "mode", "width", "hidden", "weights", "sha256")},
        "format": 2,
        "start": None,
        "down": [],
        "environment": DISPATCH_ID,
        "floor": {
            "now": header["now"],
            "before": max(header["count"] - len(passes), 0),
            "kept": len(passes),
            "fixed": len(passes) - movable,
            **{key: values.tolist() for key, values in meters._asdict().items()},
            "recalled": header["now"],
            "passes": passes.table.tolist(),
        },
        "jobs": _jobs(_table(data["jobs"], 2), header["jobs"], passes),
        "states": {"moves": [[]], "paths": [0.0], "firm": 0, "end": 0},
        "overdue": [],
    }


def _jobs(listed: Ints, added: int, passes: Passes) -> dict[str, Any]:
    """Return the jobs of format 2.

    `listed` is [job, (type, release)] for the last of the `added` jobs. Earlier ones that have a
    pass take their type from it.
    """
    first_listed = added - len(listed)
    first = int(passes.job.min(initial=first_listed))
    types = np.zeros(added - first, np.int64)
    release = np.zeros_like(types)
    types[first_listed - first :] = listed[:, 0]
    release[first_listed - first :] = listed[:, 1]
    types[passes.job - first] = passes.kind
    return {
        "first": first,
        "added": added,
        "types": types.tolist(),
        "release": release.tolist(),
        "numbers": list(range(first, added)),
    }


def _table(rows: list[list[int]], least: int) -> Ints:
    """Return rows as an array. If there are none, it still has `least` columns."""
    return np.array(rows, np.int64) if rows else np.zeros((0, least), np.int64)


def _passes(shop: Shop, rows: Ints) -> Passes:
    """Return the passes that the rows hold."""
    first = shop.reentrant
    passes = Passes.blank(shop, len(rows))
    passes.job[:], passes.last[:] = np.divmod(rows[:, _PASS], 2)
    passes.kind[:] = rows[:, _KIND]
    passes.action[:] = rows[:, _ACTION]
    passes.begin[:] = np.where(passes.action == ABSENT, ABSENT, rows[:, _BEGIN])
    for place, row in enumerate(rows):
        steps = range(first + 1, shop.steps) if passes.last[place] else range(first, -1, -1)
        passes.starts[place, steps] = row[_START : _START + len(steps)]
    return passes


def _first_passes(later: Passes, due_by: Ints) -> Passes:
    """Return the first passes that had left the rows, of jobs whose last pass had not.

    Only their slack tells when they were, so one without a limit is put at time 0.
    """
    lone = (later.last == 1) & ~np.isin(later.job, later.job[later.last == 0])
    shop = later.shop
    passes = Passes.blank(shop, int(lone.sum()))
    passes.job[:] = later.job[lone]
    passes.kind[:] = later.kind[lone]
    passes.last[:] = 0
    due = shop.due[passes.kind, shop.reentrant]
    passes.starts[:, : shop.reentrant] = 0
    starts = np.where(due < NEVER, due_by[lone] - due, 0)
    passes.starts[:, shop.reentrant] = np.maximum.accumulate(starts)
    return passes


def _ways_out(shop: Shop, operations: list[list[int]], later: Passes, placed: int) -> Passes:
    """Return last passes for the jobs that had left the rows, but not yet the line.

    Format 1 kept only their operations that had yet to start, so the others are put at time 0.
    """
    end = int(later.job[later.last == 1].min(initial=placed))
    left = [operation for operation in operations if operation[0] < end]
    first = min([max(end - 1, 0), *(job for job, *_ in left)])
    passes = Passes.blank(shop, end - first)
    passes.job[:] = np.arange(first, end)
    passes.last[:] = 1
    passes.starts[:, shop.reentrant + 1 :] = 0

    # Their types were not kept either, so each gets the first whose processing times fit.
    fits = np.ones((end - first, len(shop.types)), bool)
    for job, step, _, start, stop in left:
        passes.starts[job - first, step] = start
        fits[job - first] &= shop.processing[:, step] == stop - start
    passes.kind[:] = fits.argmax(axis=1)
    return passes


def _lanes(shop: Shop, rows: Ints, lanes: list[list[int]], low: int) -> Ints:
    """Return when each lane was last refreshed before the rows, as far as they depend on it.

    Format 1 numbered a refresher as twice a place, plus 1 for the pass or 0 for its action.
    `low` is the place of the first row.
    """
    refreshers, _, ends = np.array(lanes, np.int64)
    before = np.where(refreshers // 2 < low, ends, 0)

    # A lane that the rows refreshed again has lost that time, but a row that relied on it tells it.
    _, lane_of = np.unique([kind.size for kind in shop.types], return_inverse=True)
    relies = (rows[:, _REFRESHER] >= 0) & (rows[:, _REFRESHER] // 2 < low)
    for row in rows[relies]:
        top = band_top(shop.maintenance, None if row[_ACTION] == ABSENT else int(row[_ACTION]))
        if top is not None:
            before[lane_of[row[_KIND]]] = row[_FRESH_UNTIL] - top + 1
    return before
