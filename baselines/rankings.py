"""The hand-written rankings. Each takes a step's options, in order of k, and returns one."""

from collections.abc import Sequence

from ..shop import Option

START_WEIGHT, DELAY_WEIGHT, OPERATIONS_WEIGHT = 0.25, 0.70, 0.05


def bhcs(options: Sequence[Option]) -> Option:
    """Return the option with the lowest weighted sum of start, delay and operations in the loop.

    Options that needed a repair count only if there is no other. A tie goes to the smaller k.
    """
    options = [option for option in options if not option.repairs] or options
    starts = _scaled([option.start for option in options])
    delays = _scaled([option.delay for option in options])
    counts = _scaled([option.operations for option in options])
    scores = [
        START_WEIGHT * start + DELAY_WEIGHT * delay + OPERATIONS_WEIGHT * count
        for start, delay, count in zip(starts, delays, counts, strict=True)
    ]
    return options[scores.index(min(scores))]


def asap(options: Sequence[Option]) -> Option:
    """Return the option whose pass starts first. A tie goes to the larger k."""
    return min(options, key=lambda option: (option.start, -option.k))


def _scaled(values: list[int]) -> list[float]:
    """Return the values mapped so that the least is 0 and the greatest is 1, or all 0 if equal."""
    least = min(values)
    span = max(values) - least
    return [float(value - least) / float(max(span, 1)) for value in values]
