"""Jumanji's JobShop, the fastest peer that runs on a CPU: the extra `peer` installs it.

Its set-up favours it. Choosing actions is not timed, and observations stay on the device. Both of
its auto-reset wrappers cost more than the step, so in its fastest set-ups all copies are reset at
once instead, when half have finished. The steps of those that finished sooner count all the same.
"""

# `make install` leaves that extra out.
# pyright: reportMissingImports=false

from time import perf_counter
from typing import Any

import jax
import jax.numpy as jnp
from timing import Task


def job_shops(copies: int, cores: int, steps: int) -> dict[str, Task]:
    """Return a task for each way to run it. Which is fastest depends on the machine."""
    jax.config.update("jax_num_cpu_devices", cores)
    return {
        "with resets": _job_shop(copies, 1, steps, resets=True),
        "`jit` and `vmap`": _job_shop(copies, 1, steps),
        "the same, sharded over the cores": _job_shop(copies, cores, steps),
    }


def _job_shop(copies: int, devices: int, steps: int, *, resets: bool = False) -> Task:
    """Return a task that steps the copies. With `resets`, Jumanji's own wrapper resets each."""
    # Importing Jumanji fixes JAX's number of devices, so it waits until that has been set.
    from jumanji.environments.packing.job_shop import JobShop
    from jumanji.environments.packing.job_shop.generator import RandomGenerator
    from jumanji.wrappers import AutoResetWrapper

    env = JobShop(RandomGenerator(num_jobs=20, num_machines=10, max_num_ops=8, max_op_duration=6))
    env = AutoResetWrapper(env) if resets else env
    mesh = jax.sharding.Mesh(jax.devices("cpu")[:devices], ("copies",))
    by_copy = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("copies"))
    reset = jax.jit(jax.vmap(env.reset), out_shardings=by_copy)
    step = jax.jit(jax.vmap(env.step), out_shardings=by_copy, donate_argnums=0)
    choose = jax.jit(jax.vmap(_choose), out_shardings=by_copy)
    keys = jax.device_put(jax.random.split(jax.random.PRNGKey(0), copies), by_copy)
    state = reset(keys)[0]

    def task() -> float:
        nonlocal state
        spent = 0.0
        for _ in range(steps):
            actions = choose(state).block_until_ready()
            start = perf_counter()
            state, outcome = jax.block_until_ready(step(state, actions))
            spent += perf_counter() - start
            if not resets and outcome.last().mean() > 0.5:
                start = perf_counter()
                state = jax.block_until_ready(reset(state.key))[0]
                spent += perf_counter() - start
        return spent / (steps * copies)

    return task


def _choose(state: Any) -> Any:
    """Give each machine a random feasible job. It waits only if it has none."""
    key = jax.random.fold_in(state.key, state.step_count)
    # The highest feasible score wins. Jobs score from 1 to 2, and waiting, the last action, 0.5.
    scores = jnp.append(1 + jax.random.uniform(key, (state.action_mask.shape[1] - 1,)), 0.5)
    return (scores * state.action_mask).argmax(axis=1)
