"""An agent's network in compiled code, so that search can ask it about each option."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.jit import wide
from ..envs import ENV_ID, find_environment
from ..shop import InputError
from ..shop.basics.arrays import Floats32

OUTPUTS = range(2)
SCORE, VALUE = OUTPUTS


class Network(NamedTuple):
    """Two hidden ReLU layers, from an action's row to its SCORE and VALUE. All are float32."""

    weights_1: Floats32
    bias_1: Floats32
    weights_2: Floats32
    bias_2: Floats32
    weights_3: Floats32
    bias_3: Floats32


def network_shapes(hidden: int, environment: str = ENV_ID) -> list[tuple[int, ...]]:
    """Return the shape of each field of a `Network`. Weights are [input, output]."""
    features = find_environment(environment).layout.features
    shapes: list[tuple[int, ...]] = []
    for inputs, outputs in ((features, hidden), (hidden, hidden), (hidden, len(OUTPUTS))):
        shapes += [(inputs, outputs), (outputs,)]
    return shapes


def checked_network(arrays: Sequence[Floats32], environment: str = ENV_ID) -> Network:
    """Return a copy that compiled code can read, or raise an InputError."""
    hidden = arrays[1].size  # the length of the first bias
    shapes = network_shapes(hidden, environment)
    for name, array, shape in zip(Network._fields, arrays, shapes, strict=True):
        if array.shape != shape or array.dtype != np.float32 or not np.isfinite(array).all():
            raise InputError(f"{name} must be finite float32 numbers of shape {shape}")
    return Network(*(np.array(array, order="C") for array in arrays))


NO_NETWORK = Network(*(np.zeros(shape, np.float32) for shape in network_shapes(0)))


@wide
def run_network(network: Network, row: Floats32, layers: Floats32) -> None:
    """Leave a row's outputs in ``layers[2]``. `layers` is room for [3, hidden] numbers."""
    _layer(row, network.weights_1, network.bias_1, layers[0], -np.inf)
    _layer(layers[0], network.weights_2, network.bias_2, layers[1], 0.0)
    _layer(layers[1], network.weights_3, network.bias_3, layers[2], 0.0)


@wide
def _layer(
    inputs: Floats32, weights: Floats32, bias: Floats32, outputs: Floats32, floor: float
) -> None:
    """Inputs up to `floor` count as 0, which is the ReLU of the layer before."""
    for unit in range(len(bias)):
        outputs[unit] = bias[unit]
    for index in range(len(weights)):
        value = inputs[index]
        if value > floor and value != 0:
            for unit in range(len(bias)):
                outputs[unit] += value * weights[index, unit]
