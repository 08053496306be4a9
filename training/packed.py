"""The feasible rows of many steps, packed together, and the ranking network's passes over them.

No work is spent on masked rows, autograd or new arrays, so matrix products take most of the time.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..agents.network import SCORE, VALUE
from ..envs.layout import Floats
from .network import RowNetwork

Places: TypeAlias = NDArray[np.intp]
_BLOCK = 128  # Rows come in whole blocks, since torch compiles a bfloat16 product for each shape.


class Groups(NamedTuple):
    """Which rows belong to which step. A step's rows are neighbours, and it has at least one.

    Attributes:
        first: Each step's first row.
        step: Each row's step.
    """

    first: Places
    step: Places

    @classmethod
    def of(cls, counts: Places) -> "Groups":
        """Return the groups of steps that have so many rows each."""
        return cls(counts.cumsum() - counts, np.arange(len(counts)).repeat(counts))

    def sums(self, values: Floats) -> Floats:
        """Return, for each step, the sum of its rows' values."""
        return np.add.reduceat(values, self.first)


class Choices(NamedTuple):
    """What the network makes of some steps.

    Attributes:
        chances, log_chances: For each row.
        values: For each step: the mean of its rows' values, weighted by their chances.
    """

    chances: Floats
    log_chances: Floats
    values: Floats

    @classmethod
    def of(cls, outputs: Floats, groups: Groups) -> "Choices":
        """Return them from the network's outputs, as [output, row]."""
        logits = outputs[SCORE] - np.maximum.reduceat(outputs[SCORE], groups.first)[groups.step]
        logits -= np.log(groups.sums(np.exp(logits)))[groups.step]
        # A floor keeps the gradients clear of subnormal numbers, which are a hundred times slower.
        chances = np.exp(np.maximum(logits, -30))
        return cls(chances, logits, groups.sums(chances * outputs[VALUE]))

    def sample(self, groups: Groups) -> Places:
        """Return a row for each step, drawn with NumPy's global generator, which SB3 seeds."""
        ends = self.chances.cumsum(dtype=np.float64)
        last = np.append(groups.first[1:], len(ends)) - 1
        low = np.append(0, ends[last[:-1]])
        marks = low + np.random.random(len(low)) * (ends[last] - low)
        taken: Places = np.minimum(ends.searchsorted(marks, side="right"), last)
        return taken


def fastest_type() -> torch.dtype:
    """Return bfloat16 if the processor multiplies it, which is about four times as fast."""
    if hasattr(torch.cpu, "get_capabilities"):
        has_bfloat16 = torch.cpu.get_capabilities().get("avx512_bf16")
    else:  # Before torch 2.11, only a private function tells.
        has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return torch.bfloat16 if has_bfloat16 else torch.float32


class Passes:
    """Runs a `RowNetwork` forwards and backwards on standardised rows. Use it under ``no_grad``.

    The hidden layers' products are of `dtype`. Weights, outputs and gradients stay float32.
    """

    def __init__(self, network: RowNetwork, dtype: torch.dtype = torch.float32) -> None:
        self.network, self.dtype = network, dtype
        self._room = self._new_room(0)

    def _new_room(self, rows: int) -> list[Tensor]:
        """For the inputs, both layers and a slope; and for the second layer as float32."""
        hidden, features = self.network.first.weight.shape
        room = [torch.zeros(rows, size, dtype=self.dtype) for size in (features, *[hidden] * 3)]
        return [*room, room[2].float()]

    def forward(self, rows: Tensor) -> Floats:
        """Return the outputs as [output, row]."""
        size = len(rows) + -len(rows) % _BLOCK
        if size > len(self._room[0]):
            self._room = self._new_room(2 * size)
        self._used = inputs, one, two, _, exact = [part[:size] for part in self._room]
        net, dtype = self.network, self.dtype
        inputs[: len(rows)] = rows
        for layer, source, target in ((net.first, inputs, one), (net.second, one, two)):
            torch.addmm(layer.bias.to(dtype), source, layer.weight.to(dtype).T, out=target).relu_()
        last = exact.copy_(two)[: len(rows)]
        return torch.addmm(net.last.bias[:, None], net.last.weight, last.T).numpy()

    def backward(self, slopes: Floats) -> None:
        """Set the gradients, from the loss's `slopes` in the outputs of the last `forward`."""
        net, (inputs, one, two, spare, exact) = self.network, self._used
        slope = torch.from_numpy(np.pad(slopes, ((0, 0), (0, len(one) - slopes.shape[1])))).T
        net.last.weight.grad, net.last.bias.grad = slope.T @ exact, slope.sum(dim=0)
        slope = slope.to(self.dtype)
        # Once a layer's inputs have been used, their room holds the slope of the layer before.
        for above, layer, source, output, room in (
            (net.last, net.second, one, two, spare),
            (net.second, net.first, inputs, one, two),
        ):
            slope = torch.mm(slope, above.weight.to(self.dtype), out=room)
            torch.ops.aten.threshold_backward.grad_input(slope, output, 0, grad_input=slope)
            layer.weight.grad = (slope.T @ source).float()
            layer.bias.grad = (slope.new_ones(1, len(slope)) @ slope)[0].float()
