"""Settings for runs that take a moment, and ways to look into their folders."""

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from loopshop.agents import load_agent
from loopshop.envs import Arrivals
from loopshop.shop import load_shop
from loopshop.training.config import TrainConfig

TINY = TrainConfig(steps=2048, envs=16, rollout=16, batch=128, hidden=16)


def events(folder):
    """Return what TensorBoard would show of one folder."""
    return EventAccumulator(str(folder)).Reload()


def weights(folder):
    """Return a run's best weights as bytes."""
    return b"".join(part.tobytes() for part in load_agent(folder).network)


def lists(length=20, count=4, shop="printer"):
    """Return a few job lists. A run on them validates on them too, which takes no time."""
    return [Arrivals(lengths=length).draw(load_shop(shop), seed) for seed in range(count)]
