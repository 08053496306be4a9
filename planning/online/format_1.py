"""Turn a saved scheduler of format 1, which held the engine's rows, into today's format.

Its best state becomes the floor, and the beam starts again from there.
"""

from typing import Any

import numpy as np

from ...engine.passes import ABSENT, Passes
from ...shop import Shop
from ...shop.basics.arrays import Ints
from ...shop.basics.limits import NEVER
from ...shop.formats.shops.shop_file import shop_from_dict
from ..dispatching import DISPATCH_ID
from ..floor import Floor

# The columns of format 1's rows. START is followed by the way in, backwards, or the way out.
_PASS, _KIND, _ACTION = 0, 1, 2
_DUE_BY, _REFRESHER, _FRESH_UNTIL, _BEGIN, _START = 7, 8, 9, 11, 12


def from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Return the same scheduler in format 2, or raise an InputError."""
    shop = shop_from_dict(data["shop"])
    state = data["states"][0]
    header, rows = state["header"], _table(state["passes"], _START + 1)
    oldest = header["oldest"] if header["placed"] < header["released"] else header["count"]
    needs = header["floor"] - 1, oldest, header["last_first"], header["last_second"], data["open"]
    low = max(min(needs), 0)  # The rows before it were left blank.
    rows = rows[len(rows) - (header["count"] - low) :]
    later = _passes(shop, rows)
    gone = _ways_out(shop, data["operations"], later, header["placed"])
    passes = Passes.joined([gone, _first_passes(later, rows[:, _DUE_BY]), later])

    listed = _table(data["jobs"], 2)
    known = header["jobs"] - len(listed)
    first = int(passes.job.min(initial=known))
    types, release = np.zeros((2, header["jobs"] - first), np.int64)
    types[known - first :], release[known - first :] = listed[:, :2].T
    types[passes.job - first] = passes.kind

    meters, wear = Floor.empty(shop).meters, np.array([kind.wear for kind in shop.types])
    if shop.maintenance.wears and (passes.action == ABSENT).all():
        meters.levels[0] = header["wear"] - wear[passes.kind].sum()
    elif data["mode"] != "none" and not shop.maintenance.wears and len(meters.lanes):
        meters.lanes[:] = _lanes(shop, rows, state["lanes"], low)
    before = max(header["count"] - len(passes), 0)
    fixed = len(passes) - (header["count"] - max(header["floor"], low))
    floor = {"now": header["now"], "before": before, "kept": len(passes), "fixed": fixed}
    floor |= {key: values.tolist() for key, values in meters._asdict().items()}
    jobs = {"first": first, "added": header["jobs"], "types": types.tolist()}
    jobs |= {"release": release.tolist(), "numbers": list(range(first, header["jobs"]))}
    return {key: data[key] for key in ("shop", "mode", "width", "hidden", "weights", "sha256")} | {
        "format": 2,
        "start": None,
        "down": [],
        "environment": DISPATCH_ID,
        "floor": floor | {"recalled": header["now"], "passes": passes.table.tolist()},
        "jobs": jobs,
        "states": {"moves": [[]], "paths": [0.0], "firm": 0, "end": 0},
        "overdue": [],
    }


def _table(rows: list[list[int]], least: int) -> Ints:
    return np.array(rows, np.int64) if rows else np.zeros((0, least), np.int64)


def _passes(shop: Shop, rows: Ints) -> Passes:
    passes, first = Passes.blank(shop, len(rows)), shop.reentrant
    passes.job[:], passes.last[:] = np.divmod(rows[:, _PASS], 2)
    passes.kind[:], passes.action[:] = rows[:, _KIND], rows[:, _ACTION]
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
    shop, passes = later.shop, Passes.blank(later.shop, int(lone.sum()))
    passes.job[:], passes.kind[:], passes.last[:] = later.job[lone], later.kind[lone], 0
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
    passes, fits = Passes.blank(shop, end - first), np.ones((end - first, len(shop.types)), bool)
    passes.job[:], passes.last[:] = np.arange(first, end), 1
    passes.starts[:, shop.reentrant + 1 :] = 0
    for job, step, _, start, stop in left:
        passes.starts[job - first, step] = start
        fits[job - first] &= shop.processing[:, step] == stop - start
    passes.kind[:] = fits.argmax(axis=1)
    return passes


def _lanes(shop: Shop, rows: Ints, lanes: list[list[int]], low: int) -> Ints:
    """Return when each lane was last refreshed before the rows, as far as they depend on it."""
    refreshers, _, ends = np.array(lanes, np.int64)
    before = np.where(refreshers >> 1 < low, ends, 0)
    lane_of = np.unique([kind.size for kind in shop.types], return_inverse=True)[1]
    tops = (*shop.maintenance.tops, shop.maintenance.actions[0].threshold)
    for row in rows[(rows[:, _REFRESHER] >= 0) & (rows[:, _REFRESHER] >> 1 < low)]:
        if (top := tops[row[_ACTION]]) is not None:
            before[lane_of[row[_KIND]]] = row[_FRESH_UNTIL] - top + 1
    return before
