"""Choose the settings of a sweep's trials, with Optuna.

A *trial* is one training run. `sweep.py` asks for a round of trials, runs them, and tells their
results, from which Optuna chooses the next round.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..evaluation.workers import import_extra
from . import run_folder
from .config import UNUSED, TrainConfig

ROUND = 8
"""Trials are chosen this many at a time, however many workers there are, so results repeat."""


class Tuner:
    """Varies the learning settings of one config. Its first trial is that config itself.

    The runs' folders are its only storage: resuming asks for the finished trials again.

    Raises:
        LoopshopError: Optuna is not installed.
    """

    def __init__(self, config: TrainConfig) -> None:
        self.optuna = import_extra("optuna", "optuna")
        self.config = config
        self.optuna.logging.set_verbosity(self.optuna.logging.ERROR)
        # The first round is asked for before any result is told, so it is random anyway.
        sampler = self.optuna.samplers.TPESampler(n_startup_trials=1, seed=config.seed)
        self.study = self.optuna.create_study(sampler=sampler)
        floats = self.optuna.distributions.FloatDistribution
        ints = self.optuna.distributions.IntDistribution
        self.space: dict[str, Any] = {
            "learning_rate": floats(2e-4, 1e-2, log=True),
            "gamma": floats(0.9, 0.999),
            "gae_lambda": floats(0.5, 0.98),
            "entropy": floats(1e-3, 0.3, log=True),
            "epochs": ints(1, 4),
            "hidden": ints(32, 160, step=32),
        }
        if (
            config.origin
        ):  # It starts from a trained agent: the width is set, and steps are gentler.
            del self.space["hidden"]
            self.space["learning_rate"] = floats(5e-5, 3e-3, log=True)
        for name in UNUSED.get(config.algo, ()):
            self.space.pop(name, None)
        self.waiting: list[tuple[Any, TrainConfig]] = []  # the trials whose results are to come

    def ask(self, folder: Path) -> TrainConfig:
        """Return the next trial's settings. A trial that has begun in `folder` keeps its own."""
        trial = self.study.ask(self.space)
        is_first = trial.number == 0
        config = self.config if is_first else replace(self.config, **trial.params)
        if (folder / run_folder.RECORD).exists():
            config = run_folder.read_record(folder)[0]
        self.waiting.append((trial, config))
        return config

    def tell(self, ratios: list[float]) -> None:
        """Report the results of the trials that were asked for since the last call.

        Args:
            ratios: Each trial's validation ratio, in the order of asking. Lower is better.
        """
        for (trial, config), ratio in zip(self.waiting, ratios, strict=True):
            tried = {name: getattr(config, name) for name in self.space}
            if tried == trial.params:
                self.study.tell(trial, ratio)
                continue
            # The first trial and resumed ones ran with other settings than Optuna chose. So its
            # choice is dropped, and what did run is entered as a trial of its own.
            self.study.tell(trial, state=self.optuna.trial.TrialState.FAIL)
            with suppress(ValueError):  # What was tried in its place lies outside the space.
                result = {"params": tried, "distributions": self.space, "value": ratio}
                self.study.add_trial(self.optuna.trial.create_trial(**result))
        self.waiting = []
