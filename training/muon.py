"""Muon: momentum whose update of each hidden layer is made orthogonal.

Torch's own Muon takes no biases, and works in bfloat16 even where the processor only emulates it.
"""

import torch
from torch import Tensor

from ..agents.network import OUTPUTS
from .packed import fastest_type

_MOMENTUM = 0.95
_SIZE = 0.4  # A weight's typical step is this times the learning rate, about as under Adam.
_ROUNDS = 5
_POLYNOMIAL = (3.4445, -4.775, 2.0315)


class Muon(torch.optim.Adam):
    """Adam for the biases and the last layer, and Muon for the other weights."""

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        """Update all weights from their gradients, which it uses up."""
        (group,) = self.param_groups
        for weights in filter(is_hidden_layer, group["params"]):
            state = self.state[weights]
            state.setdefault("step", torch.zeros(()))  # Adam looks for one when it is loaded.
            momentum = state.setdefault("momentum", torch.zeros_like(weights))
            momentum.lerp_(weights.grad, 1 - _MOMENTUM)
            direction = _orthogonal(weights.grad.lerp(momentum, _MOMENTUM))
            weights.add_(direction, alpha=-group["lr"] * _SIZE * max(weights.shape) ** 0.5)
            weights.grad = None  # So Adam passes over them.
        super().step()


def is_hidden_layer(weights: Tensor) -> bool:
    """Return whether these are a hidden layer's weights: a matrix, but not that of the outputs."""
    return weights.ndim == 2 and len(weights) > len(OUTPUTS)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Return a matrix with its singular values brought near 1, by Newton and Schulz's method.

    Each round takes X to a·X + b·(X·Xᵀ)·X + c·(X·Xᵀ)²·X. That keeps the singular vectors, and takes
    each singular value s to a·s + b·s³ + c·s⁵.
    """
    if len(matrix) > matrix.shape[1]:  # X·Xᵀ is smaller for the transpose.
        return _orthogonal(matrix.T).T
    a, b, c = _POLYNOMIAL
    matrix = (matrix / (matrix.norm() + 1e-7)).to(fastest_type())
    for _ in range(_ROUNDS):
        square = matrix @ matrix.T
        factor = torch.addmm(square, square, square, beta=b, alpha=c)
        matrix = torch.addmm(matrix, factor, matrix, beta=a)
    return matrix
