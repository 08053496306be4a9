"""`Snapshot`, and the checks on the arguments of ``snapshot`` and ``restore``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..shop import InputError, Problem, Shop
from ..shop.basics.arrays import Ints
from .copying import arrays_of
from .exchange import Exchange
from .seeding import check_seed

CopyNumbers: TypeAlias = int | Sequence[int] | NDArray[Any] | None
"""Some copies of an environment: one number, several, a flag for each copy, or None for all."""
Seeds: TypeAlias = int | Sequence[int | None] | NDArray[Any] | None
"""One seed, or one for each of some copies."""


class Fit(NamedTuple):
    """What two environments must agree in, for one to restore the other's snapshot."""

    id: str
    shop: Any
    maintenance: str
    preview: int | None
    belief: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """Episodes as they stood at one step. An environment's ``snapshot()`` makes it.

    It never changes, it pickles, and it can be restored any number of times. ``len()`` gives the
    number of its episodes. It fits any environment with the same id, `shop`, `maintenance`,
    `preview` and `belief`. It holds the hidden wear too, so its content is not public.
    """

    _fit: Fit
    _exchange: Exchange
    _state: Any  # What `Simulator.saved` gave.
    _problems: tuple[Problem | None, ...]  # By episode. A drawn one has None.

    def __post_init__(self) -> None:
        for array in arrays_of((self._exchange, self._state)):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self._fit, self._exchange, self._state, self._problems)

    def __len__(self) -> int:
        return len(self._problems)

    def __repr__(self) -> str:
        return f"Snapshot({self._fit.id}, episodes={len(self)})"


def check_fit(snapshot: object, fit: Fit, copies: Ints) -> None:
    """Raise an InputError unless `snapshot` can go into these copies of an environment."""
    if not isinstance(snapshot, Snapshot):
        raise InputError(f"restore takes what snapshot() returned, not {snapshot!r:.60}")
    for name, theirs, ours in zip(Fit._fields, snapshot._fit, fit, strict=True):
        if theirs is ours or theirs == ours:
            continue
        own = _described(ours)
        if own == _described(theirs):
            own = "another of that name"
        raise InputError(
            f"the snapshot does not fit: its {name} is {_described(theirs)}, "
            f"and this environment's is {own}"
        )
    if len(snapshot) not in (1, len(copies)):
        raise InputError(
            f"a snapshot of {len(snapshot)} episodes needs as many copies, not {len(copies)}; "
            "name them with copies=, in restore() or in snapshot()"
        )
    if len(set(copies.tolist())) < len(copies):
        twice = np.bincount(copies).argmax()
        raise InputError(f"copy {twice} is named twice, but holds one episode")


def _described(setting: object) -> str:
    if isinstance(setting, tuple):
        return f"[{', '.join(map(_described, setting))}]"
    return repr(setting.name if isinstance(setting, Shop) else setting)


def checked_copies(copies: CopyNumbers, count: int) -> Ints:
    """Return the numbers of some of `count` copies, or raise an InputError."""
    if copies is None:
        return np.arange(count)
    wrong = f"copies must be one or more numbers from 0 to {count - 1}, or a flag for each copy"
    try:
        numbers = np.atleast_1d(copies)
    except ValueError:  # The list is ragged.
        raise InputError(f"{wrong}, not {copies!r:.60}") from None
    if numbers.dtype == np.bool_ and np.shape(copies) == (count,):
        numbers = np.flatnonzero(numbers)
    is_list = numbers.ndim == 1 and len(numbers) > 0 and numbers.dtype.kind in "iu"
    if not is_list or numbers.min() < 0 or numbers.max() >= count:
        raise InputError(f"{wrong}, not {copies!r:.60}")
    return numbers.astype(np.int64)


def checked_seeds(seed: Any, copies: Ints) -> dict[int, int]:
    """Return the seed of each of these copies that gets one, or raise an InputError."""
    is_array = isinstance(seed, np.ndarray) and seed.ndim > 0
    if not is_array and not isinstance(seed, list | tuple | range):
        first = check_seed(seed)
        return {} if first is None else {copy: first + copy for copy in copies.tolist()}
    if len(seed) != len(copies):
        raise InputError(f"{len(seed)} seeds for {len(copies)} copies")
    pairs = zip(copies.tolist(), map(check_seed, seed), strict=True)
    return {copy: own for copy, own in pairs if own is not None}
