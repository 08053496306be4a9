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
from ..envs.reward import TERMS
from ..plots.gantt import gantt_image
from ..shop import LoopshopError
from ..shop.formats.atomic import atomic_path
from .algorithms import balance_shops, balance_states, rollout_steps
from .callback import episode_figures, mean_figures
from .checkpoint import Best, Progress, save_checkpoint
from .config import TrainConfig, reward_words
from .episodes import Episodes
from .inputs import Inputs
from .network import export_network, row_networks
from .run_folder import CHECKPOINT, MODEL, TENSORBOARD, versions
from .validation import RATIO, Validation

_PICTURES = 4  # in a run; each takes as long as a validation


class _Events(TensorBoardOutputFormat):
    """TensorBoard output that hides what a killed run logged after its last checkpoint."""

    def __init__(self, folder: Path, resumed_at: int) -> None:
        self.writer = SummaryWriter(str(folder))
        self._is_closed = False
        start = Event(session_log=SessionLog(status=SessionLog.START))
        first_hidden = resumed_at + 1 if resumed_at else 0
        # A start event hides all that was logged from its step on. It is written twice, because
        # one of TensorBoard's loaders ignores the first.
        for _ in range(2):
            self.writer._get_file_writer().add_event(start, first_hidden)


def make_logger(folder: Path, resumed_at: int) -> Logger:
    """Return a logger that writes only to the run's TensorBoard folder."""
    return Logger(None, [_Events(folder / TENSORBOARD, resumed_at)])


class Monitor(BaseCallback):
    """Watches over one run. What is learned does not depend on when it validates or saves.

    SB3 calls the methods whose names begin with ``_on``.

    Attributes:
        bar: The progress bar, which the caller sets before the model learns.
        finished: The figures of the episodes that have ended since the last log.
        logged_at, saved_at: The steps of the last log and of the last checkpoint.
    """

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
        self.folder = folder
        self.config = config
        self.inputs = inputs
        self.validation = validation
        self.best = reached.best
        self._trail = reached.trail
        self.finished: list[dict[str, Any]] = []

    def _on_training_start(self) -> None:
        self.logged_at = self.saved_at = self.model.num_timesteps
        self.episodes = Episodes(self.model, self.config, self.inputs)
        self.episodes.follow(self._trail)
        if self.saved_at == 0:
            settings = {
                name: " ".join(value) if isinstance(value, tuple) else value
                for name, value in self.config.as_data().items()
            }
            if self.config.reward:
                settings["reward"] = " ".join(reward_words(self.config.reward))
            self.logger.record("hparams", HParam(settings, {f"validation/{RATIO}": 0}))
            if self.inputs.origin:
                self._validate(self._starting_network(self.inputs.origin))
            self.logger.dump(0)
        self.clock = time.perf_counter()

    def _starting_network(self, origin: Agent) -> Network:
        """Return the untrained model's weights. Unless it is larger, they are the origin's own."""
        exported = export_network(self.model.policy)  # These differ from the origin's by rounding.
        has_same_shape = exported.weights_1.shape == origin.network.weights_1.shape
        return origin.network if has_same_shape else exported

    def _on_step(self) -> bool:
        self.episodes.record(self.locals["actions"])
        ended = self.locals["dones"].nonzero()[0]
        if len(ended):
            self.finished.append(self._last_figures(ended.tolist()))
        return True

    def _last_figures(self, copies: list[int]) -> dict[str, Any]:
        """Return the figures of the episodes that some copies have just ended, as [copy].

        `MetricsCallback` reads them from the infos, which our own PPO does not wait for.
        """
        env: Any = self.training_env
        episodes = env.last_episodes(copies)
        costs = {}
        if self.config.reward:
            totals = env.env_method("last_costs", indices=copies)
            costs = {term: [each[term] for each in totals] for term in TERMS}
        returns = {"ep_rew_mean": episodes["r"], "ep_len_mean": episodes["l"]}
        return episode_figures(episodes, costs) | returns

    def _on_rollout_start(self) -> None:
        step = self.model.num_timesteps
        every = self.config.checkpoint_every
        if isinstance(self.model, OnPolicyAlgorithm):
            self.model.ent_coef = self.config.entropy * (1 - step / self.config.steps)
        if step - self.logged_at >= rollout_steps(self.config):
            self._log(is_checkpoint=step // every > self.saved_at // every)
        self.episodes.begin_rollout()

    def _on_rollout_end(self) -> None:
        # On drawn shops the advantages are scaled, so that all shops count alike.
        if self.inputs.shop is None and isinstance(self.model, OnPolicyAlgorithm):
            buffer = self.model.rollout_buffer
            if self.config.env == "factory":
                balance_states(buffer.advantages, buffer.values)
            else:
                balance_shops(buffer.advantages)

    def _on_training_end(self) -> None:
        self._log(is_checkpoint=True)

    def _log(self, *, is_checkpoint: bool) -> None:
        """Write the curves' next points. At a checkpoint, validate and save the model too."""
        step = self.model.num_timesteps
        record = self.logger.record
        if not all(weights.isfinite().all() for weights in self.model.policy.parameters()):
            raise LoopshopError(f"training diverged by step {step:,}; lower --learning-rate")
        for name, value in mean_figures(self.finished).items():
            record(f"rollout/{name}", value)
        record("time/fps", (step - self.logged_at) / (time.perf_counter() - self.clock))
        if is_checkpoint:
            self._validate(export_network(self.model.policy))
        self.logger.dump(step)
        if is_checkpoint:
            reached = Progress(self.best, self.episodes.trail())
            save_checkpoint(self.folder / CHECKPOINT, self.model, reached)
            self.saved_at = step
        self.bar.update(step - self.bar.n)
        self.finished = []
        self.logged_at = step
        self.clock = time.perf_counter()

    def _validate(self, network: Network) -> None:
        """Score the model, and if it is the best so far, keep it and `network`, its export."""
        step = self.model.num_timesteps
        figures, plan = self.validation.run(row_networks(self.model.policy)[0])
        for name, value in figures.items():
            self.logger.record(f"validation/{name}", value)
        pictures_due = _PICTURES * step // self.config.steps
        pictures_drawn = _PICTURES * self.saved_at // self.config.steps
        if plan and pictures_due > pictures_drawn:
            self.logger.record("validation/gantt", Image(gantt_image(plan), "HWC"))
        if figures[RATIO] < self.best.ratio:
            self.best = Best(figures[RATIO], step)
            mode, env = self.config.maintenance, self.config.env
            save_agent(Agent(network, self.inputs.shop, mode, self._provenance(), env), self.folder)
            with atomic_path(self.folder / MODEL) as scratch:
                self.model.save(scratch, exclude=["_last_obs", "_last_original_obs"])
        best = f"best {self.best.ratio:.3f} x {self.validation.yardstick}"
        self.bar.set_postfix_str(best, refresh=False)

    def _provenance(self) -> dict[str, Any]:
        """Return what the best agent's file says of how it was made."""
        config = self.config
        # Without the run's own folder, the configs of several seeds are equal but for the seed.
        own = f"{self.folder.absolute()}{os.sep}"
        settings = config.as_data()
        settings["jobs"] = [path.removeprefix(own) for path in config.jobs]
        if isinstance(config.shop, tuple):
            settings["shop"] = [path.removeprefix(own) for path in config.shop]
        else:
            settings["shop"] = settings["shop"].removeprefix(own)
        provenance = {
            "command": config.command(),
            "seed": config.seed,
            "step": self.best.step,
            "validation_ratio": self.best.ratio,
            "validation_yardstick": self.validation.yardstick,
            "config": settings,
            "versions": versions(),
        }
        if self.inputs.origin:
            provenance["origin"] = dict(self.inputs.origin.provenance)
        return provenance
