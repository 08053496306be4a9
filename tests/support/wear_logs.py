"""Simulated logs of sensors of many kinds, with the true use at which each life ended."""

import numpy as np

from loopshop.shop.formats.wear_log import WearLog

THRESHOLD = 200
SENSORS = {
    "straight": lambda wear: 10 * wear,
    "offset": lambda wear: 4 + 6 * wear,
    "falling": lambda wear: 12 - 12 * wear,
    "speeds up": lambda wear: 9 / (1 - 0.4 * np.minimum(wear, 1.6)) ** 2,
    "slows down": lambda wear: 1 - np.exp(-1.5 * wear),
    "runs in": lambda wear: 0.3 * (1 - np.exp(-10 * wear)) + 0.3 * wear + 0.4 * wear**4,
    "flat, then falling": lambda wear: 522 - 8 * np.maximum(wear - 0.5, 0) ** 2,
    "hinge": lambda wear: 40 + np.maximum(wear - 0.5, 0),
    "exponential": lambda wear: 522 - 2 * np.expm1(4.5 * wear) / np.expm1(4.5),
}
"""The reading at each wear, which is a share of the threshold."""


def sensor_log(sensor, lives, between, within, noise, *, every=2, until=None, apart=0.0, seed=0):
    """Return a log, its limit, and the use by which 5% of all such lives have reached that.

    Each life is read until it fails, or for the use `until`. The lives' first readings lie `apart`
    by a share of the rise, which fades as they wear. The model of a shop has no such thing.
    """
    random = np.random.default_rng(seed)
    curve = SENSORS[sensor]
    start, limit = float(curve(0.0)), float(curve(1.0))
    use = np.arange(every, 4 * THRESHOLD, every, dtype=float)
    shape = every / THRESHOLD / within**2
    drawn = max(lives, 1500)
    rates = random.gamma(between**-2, between**2, (drawn, 1))
    wear = rates * random.gamma(shape, within**2, (drawn, len(use))).cumsum(axis=1)
    ends = [np.interp(1, life, use) for life in wear]
    wear = wear[:lives]
    kept = wear < 1 if until is None else np.broadcast_to(use <= until, wear.shape)
    life, column = kept.nonzero()
    reading = curve(wear[kept])
    reading += random.normal(0, apart, lives)[life] * (limit - reading)
    reading += random.normal(0, noise * abs(limit - start), len(life))
    names = tuple(f"tool {number}" for number in range(lives))
    return WearLog(names, life, use[column], reading), limit, np.quantile(ends, 0.05)
