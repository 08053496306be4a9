"""Random problems that can be dispatched, and random ways through them."""

from itertools import count
from random import Random

from loopshop.shop.analysis.safety import stuck_types
from support.shops import random_problem


def dispatchable(seed, jobs, running=True, **switches):
    """Return a random problem whose types can run alone. Some have release times or wear."""
    problems = (random_problem(f"{seed} {k}", jobs, **switches) for k in count())
    problem = next(each for each in problems if not stuck_types(each.shop))
    rng, policy = Random(f"running {seed}"), problem.shop.maintenance
    if running and rng.random() < 0.3:
        end = max(problem.shop.longest_job * jobs // 6, 1)
        times = [rng.randrange(end) for _ in range(jobs)]
        problem = problem.replace(release=sorted(times) if rng.random() < 0.7 else times)
    if running and policy.wears and rng.random() < 0.5:
        problem = problem.replace(wear=rng.randint(0, 2 * policy.actions[-1].threshold))
    return problem


def play_randomly(env, seed, problem=None):
    """Run one episode with a random taste for each move. Return its rewards and its last info."""
    rng = Random(seed)
    taste = [rng.random() ** 3 + 1e-6 for _ in range(env.action_space.n)]
    _, info = env.reset(seed=seed, options=problem and {"jobs": problem})
    rewards, terminated = [], False
    while not terminated:
        moves = info["action_mask"].nonzero()[0].tolist()
        (move,) = rng.choices(moves, [taste[move] for move in moves])
        _, reward, terminated, _, info = env.step(move)
        rewards.append(reward)
    return rewards, info
