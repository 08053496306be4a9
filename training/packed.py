"""The feasible rows of many steps, packed into one matrix, and what the network makes of them.

An observation has a row for each action, and many of those are masked. PPO keeps only the feasible
ones, so that no work is spent on the others. Steps then differ in their number of rows, and
`Groups` says which rows are whose.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from ..agents.network import SCORE, VALUE
from .network import RowNetwork

Indices: TypeAlias = NDArray[np.intp]
_BLOCK = 128  # rows
_LEAST_LOGIT = -30.0


class Groups(NamedTuple):
    """Which rows belong to which step. A step's rows are neighbours, and it has at least one.

    Attributes:
        first: Each step's first row.
        step: Each row's step.
    """

    first: Indices
    step: Indices

    @classmethod
    def of(cls, counts: Indices) -> "Groups":
        """Return the groups of steps that have so many rows each."""
        return cls(first=counts.cumsum() - counts, step=np.arange(len(counts)).repeat(counts))

    def sums(self, by_row: Tensor) -> Tensor:
        """Return, for each step, the sum of its rows' values."""
        return torch.zeros(len(self.first)).index_add(0, torch.from_numpy(self.step), by_row)

    def maxima(self, by_row: Tensor) -> Tensor:
        """Return, for each step, the largest of its rows' values. It carries no gradient."""
        return torch.from_numpy(np.maximum.reduceat(by_row.detach().numpy(), self.first))

    def for_rows(self, by_step: Tensor) -> Tensor:
        """Return, for each row, its step's value."""
        return pick(by_step, self.step)


def pick(values: Tensor, indices: Indices) -> Tensor:
    """Return ``values[indices]``, in the way that is fastest both forwards and backwards."""
    return values.index_select(0, torch.from_numpy(indices))


class Choices(NamedTuple):
    """What the network makes of some steps. Each tensor has a number for each row.

    Attributes:
        chances, log_chances: The softmax of the scores within each step, and its logarithm.
        row_values: The return that is expected after the row's action.
    """

    groups: Groups
    chances: Tensor
    log_chances: Tensor
    row_values: Tensor

    @classmethod
    def of(cls, outputs: Tensor, groups: Groups) -> "Choices":
        """Return them from the network's outputs, as [output, row]."""
        scores = outputs[SCORE]
        logits = scores - groups.for_rows(groups.maxima(scores))
        # The limit keeps gradients clear of subnormal numbers, which are a hundred times slower.
        weights = logits.clamp(min=_LEAST_LOGIT).exp()
        totals = groups.for_rows(groups.sums(weights))
        return cls(groups, weights / totals, logits - totals.log(), outputs[VALUE])

    def step_values(self) -> Tensor:
        """Return each step's value: the mean of its rows' values, weighted by their chances."""
        return self.groups.sums(self.chances.detach() * self.row_values)

    def sample(self) -> Indices:
        """Return a row for each step, drawn with NumPy's global generator, which SB3 seeds."""
        # All chances are laid end to end, and a point is drawn within each step's part of the line.
        row_ends = self.chances.numpy().cumsum(dtype=np.float64)
        last_rows = np.append(self.groups.first[1:], len(row_ends)) - 1
        step_ends = row_ends[last_rows]
        step_starts = np.append(0, step_ends[:-1])
        points = step_starts + np.random.random(len(step_ends)) * (step_ends - step_starts)
        taken: Indices = np.minimum(row_ends.searchsorted(points, side="right"), last_rows)
        return taken


def packed_outputs(network: RowNetwork, rows: Tensor) -> Tensor:
    """Return the network's outputs as [output, row], for standardised rows as [row, column].

    The hidden layers are multiplied in the type of `rows`. Weights and outputs stay float32.
    """
    count, dtype = len(rows), rows.dtype
    if dtype == torch.bfloat16:
        # Torch compiles such a product anew for each shape, so the rows are padded to whole blocks.
        rows = functional.pad(rows, (0, 0, 0, -count % _BLOCK))
    hidden = rows
    for layer in (network.first, network.second):
        hidden = functional.linear(hidden, layer.weight.to(dtype), layer.bias.to(dtype)).relu_()
    outputs = torch.addmm(network.last.bias[:, None], network.last.weight, hidden.float().T)
    return outputs[:, :count]


def fastest_type() -> torch.dtype:
    """Return bfloat16 if the processor multiplies it, which is about four times as fast."""
    if hasattr(torch.cpu, "get_capabilities"):
        has_bfloat16 = torch.cpu.get_capabilities().get("avx512_bf16")
    else:  # Before torch 2.11, only a private function tells.
        has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return torch.bfloat16 if has_bfloat16 else torch.float32
