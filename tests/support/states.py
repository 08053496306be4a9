"""Compare states and observations."""

import numpy as np


def assert_same(one, other):
    """Two arrays, or two dicts or named tuples of arrays, hold the same."""
    if hasattr(one, "_asdict"):
        one, other = one._asdict(), other._asdict()
    if not isinstance(one, dict):
        one, other = {"array": one}, {"array": other}
    assert one.keys() == other.keys()
    for name, array in one.items():
        assert array.dtype == other[name].dtype, name
        assert np.array_equal(array, other[name]), name


def random_moves(masks, rng):
    """Return a feasible move for a mask, or one for each row of masks."""
    return (rng.random(masks.shape) * masks).argmax(axis=-1)


def waits(state):
    """An observation function: each job's wait for its release, and the machine's wear."""
    wait = np.maximum(state.release - state.now[:, None], 0) / state.pace[:, None]
    return {"wait": wait.astype(np.float32), "wear": state.machine_wear, "busy": state.free > 0}


def loop_size(state):
    """An observation function that gives one number for each copy."""
    return state.passes_placed.sum(axis=1).astype(np.float32)
