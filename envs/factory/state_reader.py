"""Allocate the arrays of a `State`, and have compiled code fill them."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...generators.factories import MAX_SERVICES
from ...shop import InputError, Problem
from ...shop.basics.arrays import Ints
from ..reward import TERMS
from ..threads import in_slices
from .simulator import FactorySimulator
from .state import Room, State, exact_dtype
from .state_kernel import StateRequest, write_states

_COSTS = np.dtype([(term, np.float64) for term in TERMS])


class StateReader:
    """Reads the state of some copies of a simulator. `chosen` always holds their indices.

    Args:
        keeps_room: Whether the arrays keep their first shapes, as an observation space needs. Each
            problem must then pass `check_room` before a copy gets it.
    """

    def __init__(self, simulator: FactorySimulator, window: int, *, keeps_room: bool) -> None:
        self.simulator = simulator
        self.window = window
        self._writers: dict[tuple[bool, ...], Callable[..., int]] = {}
        self._kept_room: Room | None = None
        if keeps_room:
            self._kept_room = self.room

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writers": {}}

    @property
    def room(self) -> Room:
        """The lengths of the state's axes. Unless they are kept, a larger shop makes them grow."""
        if self._kept_room is not None:
            return self._kept_room
        shops = self.simulator.state.shops
        _, types, steps = shops.route.shape
        services = 0 if shops.factory is None else shops.factory.services.shape[1]
        # Drawn plants are padded like drawn factories. No axis is empty, as libraries refuse that.
        least_services = MAX_SERVICES if self.simulator.shop is None else 1
        actions = max(shops.bands.shape[1], 1)
        return Room(2 * self.window, steps, max(services, least_services), types, actions)

    def check_room(self, problem: Problem) -> None:
        """Raise an InputError if loading a problem would make the state's arrays larger."""
        shop, room = problem.shop, self.room
        sizes = [
            ("machines", shop.steps - 1, room.steps - 1),
            ("types", len(shop.types), room.lanes),
        ]
        if self.simulator.maintenance != "none":
            sizes.append(("services", len(shop.services), room.services))
            sizes.append(("maintenance actions", len(shop.maintenance.actions), room.actions))
        for what, needed, most in sizes:
            if needed > most:
                raise InputError(
                    f"shop {shop.name!r} has {needed} {what}, and this environment's observations "
                    f"have room for {most}; make one with that shop"
                )

    def exact(self, chosen: Ints, threads: int) -> State:
        """Return the state in the shop's own units."""
        layout = _layout(self.room)
        state = State(*(np.empty((len(chosen), *shape), dtype) for shape, dtype in layout))
        self._write(StateRequest(chosen, self.simulator.believes, None), state, threads)
        for rows, shop in self.simulator.own_shops(chosen):
            sizes = np.array([*(kind.size for kind in shop.types), 0])  # Type -1 takes the last.
            state.size[rows] = sizes[state.type[rows]]
        return state._replace(costs=state.costs.view(_COSTS)[:, 0])

    def scaled(self, chosen: Ints, threads: int) -> State:
        """Return the state as float32, with times in paces from now. `costs` is [copy, term]."""
        layout = _layout(self.room)
        arrays: list[Any] = [np.empty((len(chosen), *shape), np.float32) for shape, _ in layout]
        state = State(*arrays)
        self._write(StateRequest(chosen, self.simulator.believes, True), state, threads)
        return state

    def _write(self, request: StateRequest, state: State, threads: int) -> None:
        copies = self.simulator.state
        # Each variant has its own machine code. Restoring a snapshot may change the engine.
        variant = request.is_scaled is None, copies.shops.factory is None, copies.hidden is None
        if variant not in self._writers:
            self._writers[variant] = write_states.unchecked(request, copies, state, 0, 0)
        write = partial(self._writers[variant], request, copies, state)
        in_slices(write, len(request.indices), threads)


@lru_cache(maxsize=16)
def _layout(room: Room) -> list[tuple[tuple[int, ...], type]]:
    """Return each field's shape for one copy, and its exact type."""
    return [(shape, exact_dtype(name)) for name, shape in room.shapes().items()]
