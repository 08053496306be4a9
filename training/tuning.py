"""Choose settings to try, with Optuna."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..evaluation.workers import import_extra
from . import run_folder
from .config import TrainConfig

ROUND = 8
"""Trials are chosen this many at a time, however many workers there are, so results repeat."""


class Tuner:
    """Varies the learning settings of one config. Its first trial is that config itself.

    The runs' folders are its only storage: resuming asks for the finished trials again.

    Raises:
        LoopshopError: Optuna is not installed.
    """

    def __init__(self, config: TrainConfig) -> None:
        self.optuna, self.config = import_extra("optuna", "optuna"), config
        self.optuna.logging.set_verbosity(self.optuna.logging.ERROR)
        sampler = self.optuna.samplers.TPESampler(n_startup_trials=ROUND, seed=config.seed)
        self.study = self.optuna.create_study(sampler=sampler)
        floats, ints = (
            self.optuna.distributions.FloatDistribution,
            self.optuna.distributions.IntDistribution,
        )
        self.space: dict[str, Any] = {
            "learning_rate": floats(2e-4, 1e-2, log=True),
            "gamma": floats(0.9, 0.999),
            "gae_lambda": floats(0.5, 0.98),
            "entropy": floats(1e-3, 0.3, log=True),
            "epochs": ints(1, 4),
            "hidden": ints(32, 160, step=32),
        }
        self.waiting: list[tuple[Any, TrainConfig]] = []

    def ask(self, folder: Path) -> TrainConfig:
        """Return the next trial's settings. A trial that has begun in `folder` keeps its own."""
        trial = self.study.ask(self.space)
        config = replace(self.config, **trial.params) if trial.number else self.config
        if (folder / run_folder.RECORD).exists():
            config = run_folder.read_record(folder)[0]
        self.waiting.append((trial, config))
        return config

    def tell(self, ratios: list[float]) -> None:
        """Report the results of the trials that were asked for since the last call."""
        for (trial, config), ratio in zip(self.waiting, ratios, strict=True):
            if all(getattr(config, name) == value for name, value in trial.params.items()):
                self.study.tell(trial, ratio)
            else:
                self.study.tell(trial, state=self.optuna.trial.TrialState.FAIL)
        self.waiting = []
