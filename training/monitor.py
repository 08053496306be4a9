"""What happens between rollouts: logging, validation, keeping the best agent, checkpoints."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import HParam, Image, Logger, TensorBoardOutputFormat
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from torch.utils.tensorboard import SummaryWriter
from tqdm import tqdm

from ..agents import Agent, save_agent
from ..plots.gantt import gantt_image
from ..shop import LoopshopError, Shop
from ..shop.atomic import atomic_path
from .algorithms import rollout_steps
from .checkpoint import Best, save_checkpoint
from .config import TrainConfig
from .network import export_network
from .run_folder import CHECKPOINT, MODEL, TENSORBOARD, versions
from .validation import RATIO, Validation, mean_figures

_PICTURES = 4  # in a run; each takes as long as a validation


class _Events(TensorBoardOutputFormat):
    """TensorBoard output that hides what a killed run logged after its last checkpoint."""

    def __init__(self, folder: Path, resumed_at: int) -> None:
        purge = resumed_at + 1 if folder.exists() else None
        self.writer = SummaryWriter(str(folder), purge_step=purge)
        self._is_closed = False


def make_logger(folder: Path, resumed_at: int) -> Logger:
    """Return a logger that writes only to the run's TensorBoard folder."""
    return Logger(None, [_Events(folder / TENSORBOARD, resumed_at)])


class Monitor(BaseCallback):
    """Watches over one run.

    At each checkpoint it seeds everything anew from the run's seed and the step count. So a run
    that is resumed goes on exactly as if it had never stopped, though no generator is saved.
    """

    def __init__(
        self, folder: Path, config: TrainConfig, shop: Shop, best: Best, bar: "tqdm[Any]"
    ) -> None:
        super().__init__()
        self.folder, self.config, self.shop, self.best, self.bar = folder, config, shop, best, bar
        self.validation = Validation(shop, config.maintenance)
        self.episodes: list[dict[str, Any]] = []

    def _on_training_start(self) -> None:
        self.logged_at = self.saved_at = self.model.num_timesteps
        self.clock = time.perf_counter()
        if self.saved_at == 0:
            hparams = HParam(vars(self.config), {f"validation/{RATIO}": 0})
            self.logger.record("hparams", hparams)
            self.logger.dump(0)
        self._reseed()

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        self.episodes += [infos[index] for index in np.flatnonzero(self.locals["dones"])]
        return True

    def _on_rollout_start(self) -> None:
        step, every = self.model.num_timesteps, self.config.checkpoint_every
        if isinstance(self.model, OnPolicyAlgorithm):
            self.model.ent_coef = self.config.entropy * (1 - step / self.config.steps)
        if step - self.logged_at >= rollout_steps(self.config):
            self._log(is_checkpoint=step // every > self.saved_at // every)

    def _on_training_end(self) -> None:
        self._log(is_checkpoint=True)

    def _log(self, is_checkpoint: bool) -> None:
        step, record = self.model.num_timesteps, self.logger.record
        for name, value in mean_figures([info["metrics"] for info in self.episodes]).items():
            record(f"rollout/{name}", value)
        if self.episodes:
            record("rollout/ep_rew_mean", np.mean([info["episode"]["r"] for info in self.episodes]))
            record("rollout/ep_len_mean", np.mean([info["episode"]["l"] for info in self.episodes]))
        record("time/fps", (step - self.logged_at) / (time.perf_counter() - self.clock))
        if is_checkpoint:
            self._validate()
        self.logger.dump(step)
        if is_checkpoint:
            save_checkpoint(self.folder / CHECKPOINT, self.model, self.best)
            self.saved_at = step
            self._reseed()
        self.bar.update(step - self.bar.n)
        self.episodes, self.logged_at, self.clock = [], step, time.perf_counter()

    def _validate(self) -> None:
        config, step = self.config, self.model.num_timesteps
        agent = Agent(export_network(self.model.policy), self.shop, config.maintenance)
        if not all(np.isfinite(part).all() for part in agent.network):
            raise LoopshopError(f"training diverged by step {step:,}; lower --learning-rate")
        figures, plan = self.validation.run(agent)
        for name, value in figures.items():
            self.logger.record(f"validation/{name}", value)
        if plan and _PICTURES * step // config.steps > _PICTURES * self.saved_at // config.steps:
            self.logger.record("validation/gantt", Image(gantt_image(plan), "HWC"))
        if figures[RATIO] < self.best.ratio:
            self.best = Best(figures[RATIO], step)
            agent.provenance = {
                "command": config.command(),
                "seed": config.seed,
                "step": step,
                "validation_ratio": figures[RATIO],
                "config": vars(config),
                "versions": versions(),
            }
            save_agent(agent, self.folder)
            with atomic_path(self.folder / MODEL) as scratch:
                self.model.save(scratch, exclude=["_last_obs", "_last_original_obs"])
        self.bar.set_postfix_str(f"best {self.best.ratio:.3f} × MIBHCS", refresh=False)

    def _reseed(self) -> None:
        model, env = self.model, self.training_env
        sequence = np.random.SeedSequence([self.config.seed, model.num_timesteps])
        model.set_random_seed(int(sequence.generate_state(1)[0]))
        model._last_obs = env.reset()  # type: ignore[assignment]
        model._last_episode_starts = np.ones(env.num_envs, np.bool_)
