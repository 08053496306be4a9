"""Measure how fast training is with the default settings."""

import tempfile
from collections.abc import Iterator
from functools import partial
from time import perf_counter

from timing import Figure, effort, ratios

# For each case: its settings, the least speed, and the aim.
_CASES = {
    "`Dispatch-v0` on `printer`": ({"env": "dispatch"}, 0.3, None),
    "`Dispatch-v0` on `plants`": ({"shop": "plants"}, None, None),
    "`Factory-v0` on `factories`": ({"env": "factory", "shop": "factories"}, 0.22, 0.4),
    "`FlowShop-v0` on `printer`": ({}, None, None),
}
# A shorter run than the default one, so its start and its pictures weigh more, not less.
_STEPS = 2_000_000


def figures() -> Iterator[Figure]:
    """Yield the step rate of a whole `train` over CartPole's: with its start, logs and files."""
    _seconds_per_step({"env": "dispatch"}, steps=4096)  # Imports and compiled code are loaded once.
    for name, (settings, least, aim) in _CASES.items():
        times = ratios(partial(_seconds_per_step, settings, _STEPS), rounds=effort.few)
        rates = [1 / time for time in times]
        yield Figure(f"{name}, {_STEPS:,} steps", rates, "× CartPole", least, aim=aim)


def _seconds_per_step(settings: dict[str, str], steps: int) -> float:
    from loopshop.training.config import TrainConfig
    from loopshop.training.train import train

    with tempfile.TemporaryDirectory() as folder:
        start = perf_counter()
        run = train(folder, TrainConfig(**settings, steps=steps), quiet=True)
        return (perf_counter() - start) / run.steps
