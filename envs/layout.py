"""How an observation is laid out, and the names of its columns."""

import numpy as np
from numpy.typing import ArrayLike

from ..shop import InputError
from ..shop.basics.arrays import Floats32

LIMIT = 10.0
"""Every number of an observation is clipped to ± this."""
FEASIBLE = 0
"""The column that is 1 in the row of a feasible action, in every environment."""


class Layout:
    """An observation is a row for each action, and then a tail. This names their columns.

    Attributes:
        columns, tail_columns: Each name's place in a row, or in the tail: an index or a slice.
        features, tail: The length of a row, and of the tail.
    """

    def __init__(self) -> None:
        self.columns: dict[str, int | slice] = {"feasible": FEASIBLE}
        self.tail_columns: dict[str, int | slice] = {}
        self.features = 1
        self.tail = 0

    def add(self, name: str, width: int = 1) -> int:
        """Name the next `width` columns of a row, and return the first."""
        first = self.features
        self.features += width
        self.columns[name] = first if width == 1 else slice(first, self.features)
        return first

    def add_to_tail(self, name: str, width: int) -> None:
        """Name the next `width` columns of the tail."""
        self.tail_columns[name] = slice(self.tail, self.tail + width)
        self.tail += width

    def size(self, actions: int) -> int:
        """Return the length of an observation."""
        return actions * self.features + self.tail

    def rows(self, observation: ArrayLike) -> Floats32:
        """Return a view of the rows of one observation, or of a batch, as [..., action, column].

        Raises:
            InputError: The last axis is not as long as an observation.
        """
        values = np.atleast_1d(observation)
        end = values.shape[-1] - self.tail
        if end <= 0 or end % self.features:
            raise InputError(
                f"an observation has rows of {self.features} numbers and then {self.tail} more, "
                f"which do not make {values.shape[-1]}"
            )
        return values[..., :end].reshape(*values.shape[:-1], end // self.features, self.features)

    def named(self, observation: ArrayLike) -> dict[str, Floats32]:
        """Return views of one observation, or of a batch, by column name.

        A row's column comes as [..., action], or as [..., action, place] if it is wider than one.

        Raises:
            InputError: The last axis is not as long as an observation.
        """
        rows = self.rows(observation)
        tail = np.asarray(observation)[..., rows.shape[-2] * self.features :]
        found = {name: rows[..., place] for name, place in self.columns.items()}
        return found | {name: tail[..., place] for name, place in self.tail_columns.items()}
