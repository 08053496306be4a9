"""An agent's network in compiled code, for all rows of a beam's step at once.

It multiplies in *blocks* of BLOCK_ROWS × BLOCK_COLUMNS numbers, which fit the processor's vector
registers. So each layer is padded with zeros to whole blocks.
"""

import numpy as np

from ...agents.network import Network
from ...engine.jit import BLOCK_COLUMNS, BLOCK_ROWS, multiply_add, wide
from ...shop.basics.arrays import Floats32


def in_blocks(network: Network) -> Network:
    """Return a network with the same answers, whose layers are padded to whole blocks."""
    parts = []
    inputs = len(network.weights_1)
    for weights, bias in zip(network[::2], network[1::2], strict=True):
        spare = -len(bias) % BLOCK_COLUMNS
        parts += [
            np.pad(weights, ((0, inputs - len(weights)), (0, spare))),
            np.pad(bias, (0, spare)),
        ]
        inputs = len(bias) + spare
    return Network(*map(_aligned, parts))


def _aligned(array: Floats32) -> Floats32:
    """Return a copy that starts on a 64-byte cache line. A load across two takes twice as long."""
    room = np.empty(array.size + 16, np.float32)
    start = -room.ctypes.data % 64 // room.itemsize
    aligned = room[start : start + array.size].reshape(array.shape)
    aligned[...] = array
    return aligned


def new_layers(network: Network) -> Floats32:
    """Return room for `score_rows` to work in, for a network in blocks."""
    return _aligned(np.zeros((2, BLOCK_ROWS, max(len(network.bias_1), BLOCK_COLUMNS)), np.float32))


@wide
def score_rows(
    network: Network, rows: Floats32, count: int, layers: Floats32, outputs: Floats32
) -> None:
    """Write the outputs of the first `count` rows. Both arrays have room for whole blocks."""
    for row in range(0, count, BLOCK_ROWS):
        _hidden(rows[row:], network.weights_1, network.bias_1, layers[0])
        _hidden(layers[0], network.weights_2, network.bias_2, layers[1])
        multiply_add(layers[1], network.weights_3, network.bias_3, outputs[row:], 0, 0)


@wide
def _hidden(inputs: Floats32, weights: Floats32, bias: Floats32, out: Floats32) -> None:
    """Write max(inputs × weights + bias, 0) into `out`, for one block of rows."""
    for column in range(0, len(bias), BLOCK_COLUMNS):
        multiply_add(inputs, weights, bias, out, 0, column)
    for row in range(BLOCK_ROWS):
        for column in range(len(bias)):
            out[row, column] = max(out[row, column], np.float32(0))
