"""What happens between rollouts: logging, validation, keeping the best agent, checkpoints."""

import os
import time
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import HParam, Image, Logger, TensorBoardOutputFormat
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

from ..agents import Agent, save_agent
from ..agents.network import Network
from ..plots.gantt import gantt_image
from ..shop import LoopshopError
from ..shop.formats.atomic import atomic_path
from .algorithms import balance_shops, balance_states, rollout_steps
from .checkpoint import Best, Progress, save_checkpoint
from .config import TrainConfig
from .episodes import Episodes
from .inputs import Inputs
from .network import export_network, row_networks
from .run_folder import CHECKPOINT, MODEL, TENSORBOARD, versions
from .validation import RATIO, Validation, mean_figures, mean_of

_PICTURES = 4  # in a run; each takes as long as a validation


class _Events(TensorBoardOutputFormat):
    """TensorBoard output that hides what a killed run logged after its last checkpoint."""

    def __init__(self, folder: Path, resumed_at: int) -> None:
        self.writer, self._is_closed = SummaryWriter(str(folder)), False
        start = Event(session_log=SessionLog(status=SessionLog.START))
        # A start hides the steps from its own on, but one of TensorBoard's loaders skips the first.
        for _ in range(2):
            self.writer._get_file_writer().add_event(start, resumed_at and resumed_at + 1)


def make_logger(folder: Path, resumed_at: int) -> Logger:
    """Return a logger that writes only to the run's TensorBoard folder."""
    return Logger(None, [_Events(folder / TENSORBOARD, resumed_at)])


class Monitor(BaseCallback):
    """Watches over one run. What is learned does not depend on when it validates or saves."""

    bar: "tqdm[Any]"

    def __init__(
        self,
        folder: Path,
        config: TrainConfig,
        inputs: Inputs,
        validation: Validation,
        reached: Progress,
    ) -> None:
        super().__init__()
        self.folder, self.config, self.inputs, self.validation = folder, config, inputs, validation
        self.best, self._trail = reached
        self.finished: list[dict[str, Any]] = []

    def _on_training_start(self) -> None:
        self.logged_at = self.saved_at = self.model.num_timesteps
        self.episodes = Episodes(self.model, self.config, self.inputs)
        self.episodes.follow(self._trail)
        if self.saved_at == 0:
            settings = vars(self.config) | {"jobs": " ".join(self.config.jobs)}
            self.logger.record("hparams", HParam(settings, {f"validation/{RATIO}": 0}))
            if origin := self.inputs.origin:
                start = export_network(self.model.policy)  # It is the origin's, but for rounding.
                is_same = start.weights_1.shape == origin.network.weights_1.shape
                self._validate(origin.network if is_same else start)
            self.logger.dump(0)
        self.clock = time.perf_counter()

    def _on_step(self) -> bool:
        self.episodes.record(self.locals["actions"])
        if len(ended := self.locals["dones"].nonzero()[0]):
            self.finished.append(self.training_env.last_episodes(ended))  # type: ignore[attr-defined]
        return True

    def _on_rollout_start(self) -> None:
        step, every = self.model.num_timesteps, self.config.checkpoint_every
        if isinstance(self.model, OnPolicyAlgorithm):
            self.model.ent_coef = self.config.entropy * (1 - step / self.config.steps)
        if step - self.logged_at >= rollout_steps(self.config):
            self._log(is_checkpoint=step // every > self.saved_at // every)
        self.episodes.begin_rollout()

    def _on_rollout_end(self) -> None:
        if self.inputs.shop is None and isinstance(self.model, OnPolicyAlgorithm):
            buffer = self.model.rollout_buffer
            if self.config.env == "factory":
                balance_states(buffer.advantages, buffer.values)
            else:
                balance_shops(buffer.advantages)

    def _on_training_end(self) -> None:
        self._log(is_checkpoint=True)

    def _log(self, is_checkpoint: bool) -> None:
        step, record = self.model.num_timesteps, self.logger.record
        if not all(weights.isfinite().all() for weights in self.model.policy.parameters()):
            raise LoopshopError(f"training diverged by step {step:,}; lower --learning-rate")
        for name, value in mean_figures(self.finished).items():
            record(f"rollout/{name}", value)
        if self.finished:
            record("rollout/ep_rew_mean", mean_of(self.finished, "r"))
            record("rollout/ep_len_mean", mean_of(self.finished, "l"))
        record("time/fps", (step - self.logged_at) / (time.perf_counter() - self.clock))
        if is_checkpoint:
            self._validate(export_network(self.model.policy))
        self.logger.dump(step)
        if is_checkpoint:
            reached = Progress(self.best, self.episodes.trail())
            save_checkpoint(self.folder / CHECKPOINT, self.model, reached)
            self.saved_at = step
        self.bar.update(step - self.bar.n)
        self.finished, self.logged_at, self.clock = [], step, time.perf_counter()

    def _validate(self, network: Network) -> None:
        """Score the model, and if it is the best so far, keep it and `network`, its export."""
        steps, step = self.config.steps, self.model.num_timesteps
        figures, plan = self.validation.run(row_networks(self.model.policy)[0])
        for name, value in figures.items():
            self.logger.record(f"validation/{name}", value)
        if plan and _PICTURES * step // steps > _PICTURES * self.saved_at // steps:
            self.logger.record("validation/gantt", Image(gantt_image(plan), "HWC"))
        if figures[RATIO] < self.best.ratio:
            self.best = Best(figures[RATIO], step)
            trained = self.inputs.shop, self.config.maintenance, self._provenance(), self.config.env
            save_agent(Agent(network, *trained), self.folder)
            with atomic_path(self.folder / MODEL) as scratch:
                self.model.save(scratch, exclude=["_last_obs", "_last_original_obs"])
        best = f"best {self.best.ratio:.3f} x {self.validation.yardstick}"
        self.bar.set_postfix_str(best, refresh=False)

    def _provenance(self) -> dict[str, Any]:
        config, origin = self.config, self.inputs.origin
        # Without the run's own folder, the configs of several seeds are equal but for the seed.
        own = f"{self.folder.absolute()}{os.sep}"
        jobs = [path.removeprefix(own) for path in config.jobs]
        return {
            "command": config.command(),
            "seed": config.seed,
            "step": self.best.step,
            "validation_ratio": self.best.ratio,
            "validation_yardstick": self.validation.yardstick,
            "config": vars(config) | {"shop": config.shop.removeprefix(own), "jobs": jobs},
            "versions": versions(),
        } | ({"origin": dict(origin.provenance)} if origin else {})
