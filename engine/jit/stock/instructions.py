"""Three operations on arrays, for which the tuned back end has machine instructions.

Each public function here says in NumPy what the operation does, and runs under
``NUMBA_DISABLE_JIT=1``. Compiled code runs the loop that follows it, which allocates nothing.
"""

from typing import Any

from numba.extending import overload, register_jitable
from numpy.typing import NDArray

BLOCK_ROWS, BLOCK_COLUMNS = 4, 32
"""The size of the block that `multiply_add` writes."""


def move(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy a contiguous array to the start of another, which must not overlap it."""
    target.reshape(-1)[: source.size] = source.reshape(-1)


@overload(move, strict=False)
def _compiled_move(*_: Any) -> Any:
    def loop(source: NDArray[Any], target: NDArray[Any]) -> None:
        source_cells, target_cells = source.flat, target.flat
        for cell in range(source.size):
            target_cells[cell] = source_cells[cell]

    return loop


def prefetch(array: NDArray[Any]) -> None:
    """Hint that a contiguous array will be read soon. This back end ignores the hint."""


register_jitable(prefetch)


def multiply_add(
    left: NDArray[Any],
    right: NDArray[Any],
    bias: NDArray[Any],
    out: NDArray[Any],
    row: int,
    column: int,
) -> None:
    """Write the block of ``left @ right + bias`` that starts at a row and a column, in float32."""
    rows, columns = slice(row, row + BLOCK_ROWS), slice(column, column + BLOCK_COLUMNS)
    out[rows, columns] = left[rows, : len(right)] @ right[:, columns] + bias[columns]


# "contract" fuses each product with its sum where the processor can. The tuned instruction does
# the same, and adds in the same order, so the two round alike and a search takes the same moves.
@overload(multiply_add, strict=False, jit_options={"fastmath": {"contract"}})
def _compiled_multiply_add(*_: Any) -> Any:
    def loop(left: Any, right: Any, bias: Any, out: Any, row: int, column: int) -> None:
        for i in range(row, row + BLOCK_ROWS):
            sums = out[i, column : column + BLOCK_COLUMNS]
            for j in range(BLOCK_COLUMNS):
                sums[j] = bias[column + j]
            for k in range(len(right)):
                factor = left[i, k]
                weights = right[k, column : column + BLOCK_COLUMNS]
                for j in range(BLOCK_COLUMNS):
                    sums[j] += factor * weights[j]

    return loop
