"""How the second release's behaviour is summed up, so that tests/stored can hold it."""

import numpy as np

from support.released import SHOPS, checksum, plan_checksum, problems, seeded

SETTINGS = {
    "plain": {},
    "none": {"maintenance": "none"},
    "running": {"running": 0.7, "reward_scale": "unit"},
    "preview": {"preview": 3},
}
DISPATCH_SHOPS = SHOPS | {"plants": "plants"}


def dispatch_episodes(shell, shop, setting):
    """Return a checksum of seeded steps of Dispatch-v0, with masked moves, resets and plans."""
    settings, found = {"shop": DISPATCH_SHOPS[shop], "jobs": "short"} | SETTINGS[setting], 0
    env = seeded("loopshop/Dispatch-v0", shell, 8, settings)
    for step in range(500):
        moves = (np.arange(8) + step * step // 7) % 7 % 4
        observation, reward, ended, *_ = env.step(moves[1] if shell == "single" else moves)
        found = checksum(observation, reward, ended, env.unwrapped.action_masks(), start=found)
        if shell == "single" and ended:
            found = checksum(plan_checksum(env.unwrapped.plan()), start=found)
            env.reset()
    return found


def makespans(solve, policy):
    """Return a policy's makespans on lists that no generator had a part in."""
    return [solve(problem, policy).makespan for shop in SHOPS for problem in problems(shop)]
