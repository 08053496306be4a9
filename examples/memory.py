"""Train an agent that must remember the sensor's readings, and compare it with the baselines.

With `belief=False` the observation holds the last three readings, but no estimate of the hidden
wear. A recurrent network can learn to make its own. Run it with `python examples/memory.py`, and
give a number of steps to train for longer.
"""

import sys

from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import VecNormalize

from loopshop import Player, evaluate, load_suite
from loopshop.envs.sb3 import FactoryVecEnv


def train(steps: int) -> RecurrentPPO:
    """Return a model that has been trained on drawn factories with hidden wear."""
    envs = FactoryVecEnv(16, shop="uncertain", belief=False, reward_scale="unit")
    model = RecurrentPPO(
        "MlpLstmPolicy",
        VecNormalize(envs),
        n_steps=min(128, steps // envs.num_envs),
        batch_size=512,
        n_epochs=4,
        policy_kwargs={"lstm_hidden_size": 64, "net_arch": [64]},
        seed=0,
    )
    # RecurrentPPO takes no mask. The environment lets a masked move fall to a feasible one.
    return model.learn(steps)


def main(steps: int = 100_000, lists: int = 20) -> None:
    """Train, and then let each policy meet the same lives on shops that training never drew."""
    model = train(steps)

    # A Player carries the network's state from step to step, and clears it for each episode. It
    # takes the statistics of VecNormalize from the model.
    remembering = Player(model, belief=False)

    suite = load_suite("uncertain-validation")
    problems = {name: suite[name] for name in list(suite)[:lists]}
    policies = {"condition-based": "condition-based", "foreman": "foreman", "memory": remembering}
    evaluation = evaluate(problems, policies)
    for name in policies:
        print(f"{name:16} {evaluation.ratio(name).mean:.3f} times the cost of condition-based")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
