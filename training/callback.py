"""The figures of finished episodes in TensorBoard: for `train`, and for any SB3 training."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from ..shop.basics.errors import log
from ..shop.basics.quantities import SECOND

_TIMES = ("makespan", "working_time", "cost", "maintenance_time")
_OTHER_FIGURES = ("spoiled", "quality", "oee", "maintenance_count", "repairs")


class MetricsCallback(BaseCallback):
    """Logs the makespan, the OEE and the other figures of a Stable-Baselines3 training's episodes.

    Give it to any algorithm that trains on a Loopshop ``VecEnv``, or on single environments:
    ``PPO("MlpPolicy", env, tensorboard_log="runs").learn(steps, MetricsCallback())``.

    The tags are those of ``loopshop train``, such as ``rollout/makespan`` and ``rollout/oee``. On
    ``Factory-v0``, ``rollout/costs/TERM`` has each term of the reward before its weight. Each point
    is the mean over the episodes that have terminated since the last one. Times are seconds.
    """

    def _on_training_start(self) -> None:
        self._has_costs = self.training_env.has_attr("last_costs")
        if not self.logger.output_formats:
            log.warning("MetricsCallback has nowhere to log to; give the model a tensorboard_log")

    def _on_step(self) -> bool:
        for index in np.flatnonzero(self.locals["dones"]).tolist():
            metrics = self.locals["infos"][index].get("metrics")
            if metrics is None:  # A time limit has cut the episode short, so it has no plan.
                continue
            costs = {}
            if self._has_costs:
                costs = self.training_env.env_method("last_costs", indices=[index])[0]
            for name, value in episode_figures(metrics, costs).items():
                self.logger.record_mean(f"rollout/{name}", value)
        return True

    def _on_training_end(self) -> None:
        # SB3 writes its log only at intervals, and would drop the episodes after the last one.
        if "rollout/makespan" in self.logger.name_to_value:
            self.logger.dump(self.model.num_timesteps)


def episode_figures(metrics: Mapping[str, Any], costs: Mapping[str, Any]) -> dict[str, Any]:
    """Return what TensorBoard shows of an episode, by the end of its tag, with times in seconds.

    `costs` has the totals of the reward's terms, or is empty. Arrays stand for several episodes.
    """
    figures = {name: metrics[name] / SECOND for name in _TIMES}
    figures |= {name: metrics[name] for name in _OTHER_FIGURES}
    return figures | {f"costs/{term}": total for term, total in costs.items()}


def mean_figures(episodes: list[dict[str, Any]]) -> dict[str, float]:
    """Return the mean of each figure over some results of `episode_figures`, which may be none."""
    names = episodes[0] if episodes else ()
    return {name: float(np.hstack([each[name] for each in episodes]).mean()) for name in names}
