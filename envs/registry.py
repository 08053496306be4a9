"""The table of environments, by short name and by Gymnasium id."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

import gymnasium

from ..shop import InputError
from ..shop.basics.errors import suggest
from ..shop.jobs.features import Abilities
from .env import DispatchEnv, FactoryEnv, FlowShopEnv
from .layout import Layout
from .shells.single import ShopEnv
from .shells.vector import ShopVectorEnv
from .vector import DispatchVectorEnv, FactoryVectorEnv, FlowShopVectorEnv

if TYPE_CHECKING:
    from .shells.sb3 import ShopVecEnv


@dataclass(frozen=True)
class Environment:
    """An environment's classes, and what a network or an agent's file must know of it.

    Attributes:
        name: The short name, as ``loopshop train --env`` takes it.
        single, vector: Its Gymnasium classes.
        sb3_name: The name of its class in `loopshop.envs.sb3`.
    """

    name: str
    single: type[ShopEnv]
    vector: type[ShopVectorEnv]
    sb3_name: str

    @property
    def id(self) -> str:
        """The Gymnasium id."""
        return self.single.simulator.id

    @property
    def abilities(self) -> Abilities:
        """What it supports."""
        return self.single.simulator.abilities

    @property
    def modes(self) -> tuple[str, ...]:
        """Its maintenance modes."""
        return self.abilities.modes

    @property
    def layout(self) -> Layout:
        """Its observation's columns, with how many describe each action, and how many follow."""
        return self.single.simulator.layout

    @property
    def steps_per_job(self) -> int:
        """An episode has this many steps for each job."""
        return self.single.simulator.steps_per_job

    @property
    def sb3(self) -> "type[ShopVecEnv]":
        """Its ``VecEnv`` for Stable-Baselines3. Asking for it imports that, and so torch."""
        found: type[ShopVecEnv] = getattr(import_module(".sb3", __package__), self.sb3_name)
        return found


ENVIRONMENTS = (
    Environment("flowshop", FlowShopEnv, FlowShopVectorEnv, "FlowShopVecEnv"),
    Environment("dispatch", DispatchEnv, DispatchVectorEnv, "DispatchVecEnv"),
    Environment("factory", FactoryEnv, FactoryVectorEnv, "FactoryVecEnv"),
)


def find_environment(name: str) -> Environment:
    """Return the environment of a short name or a Gymnasium id, or raise an InputError."""
    known = {each.name: each for each in ENVIRONMENTS} | {each.id: each for each in ENVIRONMENTS}
    if not isinstance(name, str) or name not in known:
        raise InputError(f"unknown environment {name!r}; {suggest(str(name), known)}")
    return known[name]


def register() -> None:
    """Tell Gymnasium of every environment."""
    for each in ENVIRONMENTS:
        gymnasium.register(
            each.id,
            entry_point=f"{each.single.__module__}:{each.single.__name__}",
            vector_entry_point=f"{each.vector.__module__}:{each.vector.__name__}",
        )
