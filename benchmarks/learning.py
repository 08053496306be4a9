"""Training speed with the default settings."""

import tempfile
from collections.abc import Iterator
from functools import partial
from time import perf_counter

from timing import Figure, ratios

_CASES = {
    "Dispatch-v0, printer": ({"env": "dispatch"}, 0.3),
    "Dispatch-v0, plants": ({"shop": "plants"}, None),
    "FlowShop-v0, printer": ({}, None),
}
# A shorter run than the default one, so its start and its pictures weigh more, not less.
_STEPS, _ROUNDS = 2_000_000, 3


def figures() -> Iterator[Figure]:
    """Yield the step rate of a whole `train` over CartPole's: with its start, logs and files."""
    _seconds_per_step({"env": "dispatch"}, steps=4096)  # Imports and compiled code are loaded once.
    for name, (settings, least) in _CASES.items():
        times = ratios(partial(_seconds_per_step, settings), rounds=_ROUNDS)
        yield Figure(f"training, {name}", [1 / time for time in times], "x CartPole", least)


def _seconds_per_step(settings: dict[str, str], steps: int = _STEPS) -> float:
    from loopshop.training.config import TrainConfig
    from loopshop.training.train import train

    with tempfile.TemporaryDirectory() as folder:
        start = perf_counter()
        run = train(folder, TrainConfig(**settings, steps=steps), quiet=True)
        return (perf_counter() - start) / run.steps
