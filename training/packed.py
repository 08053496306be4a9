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


class Passes:
    """Runs a `RowNetwork` forwards and backwards on standardised rows. Use it under ``no_grad``."""

    def __init__(self, network: RowNetwork) -> None:
        self.network = network
        self._room = torch.empty(3, 0, network.second.in_features)

    def forward(self, rows: Tensor) -> Floats:
        """Return the outputs as [output, row]."""
        if len(rows) > self._room.shape[1]:
            self._room = torch.empty(3, 2 * len(rows), self._room.shape[2])
        net, (one, two, _) = self.network, self._room[:, : len(rows)]
        torch.addmm(net.first.bias, rows, net.first.weight.T, out=one).relu_()
        torch.addmm(net.second.bias, one, net.second.weight.T, out=two).relu_()
        return torch.addmm(net.last.bias[:, None], net.last.weight, two.T).numpy()

    def backward(self, rows: Tensor, slopes: Floats) -> None:
        """Set the gradients, from the loss's `slopes` in the outputs of the last `forward`."""
        net, (one, two, spare) = self.network, self._room[:, : len(rows)]
        slope = torch.from_numpy(slopes).T
        # Once a layer's inputs have been used, their room holds the slope of the layer before.
        for layer, inputs, room in ((net.last, two, spare), (net.second, one, two)):
            layer.weight.grad, layer.bias.grad = slope.T @ inputs, slope.sum(dim=0)
            slope = torch.mm(slope, layer.weight, out=room)
            torch.ops.aten.threshold_backward.grad_input(slope, inputs, 0, grad_input=slope)
        net.first.weight.grad, net.first.bias.grad = slope.T @ rows, slope.sum(dim=0)
