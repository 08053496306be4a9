"""Training speed with the default settings, and where the time goes."""

from collections import Counter
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any
from unittest.mock import patch

from timing import Figure

_STEPS, _ROUNDS = 131_072, 5


def figures() -> Iterator[Figure]:
    """Yield steps per second, and each part's share. Validation is left out."""
    import torch

    from loopshop.shop import load_shop
    from loopshop.training.algorithms import make_model
    from loopshop.training.config import TrainConfig
    from loopshop.training.inputs import Inputs
    from loopshop.training.network import row_networks

    config, spent = TrainConfig(), Counter[str]()
    torch.set_num_threads(config.threads)
    model = make_model(config, Inputs(load_shop("printer")))

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            start = perf_counter()
            result = function(*args, **kwargs)
            spent[part] += perf_counter() - start
            return result

        return wrapper

    network, optimizer = row_networks(model.policy)[0], model.policy.optimizer
    model.env.step_wait = timed("environment", model.env.step_wait)
    network.forward = timed("network", network.forward)
    optimizer.step = timed("network", optimizer.step)
    speeds, shares = [], {"environment": [], "network": [], "SB3": []}
    with patch.object(torch.Tensor, "backward", timed("network", torch.Tensor.backward)):
        model.learn(_STEPS)
        for _ in range(_ROUNDS):
            spent.clear()
            timed("all", model.learn)(_STEPS, reset_num_timesteps=False)
            spent["SB3"] = spent["all"] - spent["environment"] - spent["network"]
            speeds.append(_STEPS / spent["all"] / 1000)
            for part, values in shares.items():
                values.append(100 * spent[part] / spent["all"])
    yield Figure("training", speeds, "1,000 steps/s")
    for part, values in shares.items():
        yield Figure(f"  of which {part}", values, "%")
