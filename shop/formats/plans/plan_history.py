"""The keys of a plan's file that hidden wear adds: `risk`, or the `history` of a simulation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.risk import check_risk
from ...basics.errors import InputError
from ...basics.limits import MAX_JOBS
from ...basics.quantities import whole_number
from ...plans.history import History
from ...plans.plan import Plan
from ..fields import items, table
from ..text import located

HIDDEN_KEYS = ("risk", "history")


def hidden_keys(plan: Plan) -> dict[str, Any]:
    """Return the keys, with None for one that the plan has nothing for."""
    if (history := plan.history) is None:
        return {"risk": plan.risk}
    readings = {} if history.readings is None else {"readings": history.readings.tolist()}
    return {"history": {"wear": history.wear.tolist(), **readings, "remakes": history.remakes}}


def hidden_parts(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that the keys give a `Plan`."""
    parts: dict[str, Any] = {"risk": check_risk(data["risk"]) if "risk" in data else None}
    if "history" in data:
        with located("history"):
            given = table(data["history"], ("wear", "remakes"), ("readings",))
            parts["history"] = History(
                _pairs(given, "wear"),
                _pairs(given, "readings") if "readings" in given else None,
                tuple(
                    whole_number(j, "remakes: a job", 0, MAX_JOBS) for j in items(given, "remakes")
                ),
            )
    return parts


def _pairs(data: dict[str, Any], key: str) -> NDArray[np.int64]:
    for job, pair in enumerate(pairs := items(data, key)):
        is_pair = isinstance(pair, list) and len(pair) == 2
        if not (is_pair and all(type(value) is int and abs(value) < 2**63 for value in pair)):
            raise InputError(f"{key}: job {job} must have two whole numbers, one for each pass")
    return np.array(pairs, np.int64).reshape(-1, 2)
