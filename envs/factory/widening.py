"""Move episodes from the engine for ordinary shops to the one for factories.

On an ordinary shop, ``Factory-v0`` runs drawn lists on the first and given ones on the second. Both
make the same plans, but a factory's rows have more columns: see `engine/dispatch/state.py`. A
snapshot that goes from one to the other therefore needs its rows, or the environment's, widened.
"""

import numpy as np

from ...engine.dispatch.state import NEXT, PASS, START, job_columns, pass_columns
from ...shop import Shop
from ..dispatch.copies import Copies


def has_narrow_rows(copies: Copies, shop: Shop) -> bool:
    """Return whether these episodes on one shop come from the engine for ordinary shops."""
    return bool(copies.states.jobs.shape[2] == job_columns(shop.steps, is_factory=False))


def widened(copies: Copies, shop: Shop) -> Copies:
    """Return episodes of the engine for ordinary shops, with a factory's rows and headers."""
    states = copies.states
    way_in = shop.reentrant
    way_out = shop.steps - shop.reentrant - 2

    # The columns about services stay 0, since an ordinary shop has none.
    passes = np.zeros((*states.passes.shape[:2], pass_columns(shop.steps, way_in, True)), np.int64)
    passes[..., : START + 1] = states.passes[..., : START + 1]
    sides = states.passes[..., START + 1 :]
    is_last = states.passes[..., PASS] & 1 == 1
    is_first = ~is_last
    middle = START + 1 + way_out
    passes[is_last, START + 1 : middle] = sides[is_last, :way_out]
    passes[is_first, middle : middle + way_in] = sides[is_first, :way_in]
    passes[is_first, -1] = states.passes[is_first, NEXT]  # This is `entry_column`.

    jobs = np.zeros((*states.jobs.shape[:2], job_columns(shop.steps, True)), np.int64)
    jobs[..., : states.jobs.shape[2]] = states.jobs

    headers = states.headers.copy()
    headers["newest"] = headers["last_first"]
    headers["pinned"] = headers["count"]
    headers["passed_over"] = headers["released"]
    return copies._replace(states=states._replace(headers=headers, passes=passes, jobs=jobs))
