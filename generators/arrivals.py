"""Generators of job lists. They are compiled, so that vector environments reset without Python.

Training, validation and the suites never share a list. Different seeds would not ensure that,
since short or patterned lists repeat by chance. So a hash of its content puts each possible list
in one *pool*, and a generator draws again until it has one from its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.jit import Entry, inline, inner
from ..engine.streams import Stream, below, happens, log_uniform, new_stream, scramble, uniform
from ..shop.basics.errors import InputError, suggest
from ..shop.basics.limits import MAX_JOBS
from ..shop.basics.quantities import whole_number
from ..shop.jobs.problem import Problem
from ..shop.parts.model import Shop
from .names import KINDS, POOLS, Kind, Pool
from .starts import draw_origin, started

_RANDOM, _PATTERNED, _SINGLE, _SKEWED, _REPEATING = range(len(KINDS))
TYPE = 0  # The column of a job's row that holds its type, in both engines.
_TRAINING = POOLS.index("training")
# A shop with one type has one list of each length, which may lie in another pool.
_MAX_DRAWS = 256


class Mix(NamedTuple):
    """`Arrivals` for compiled code: indices into KINDS and POOLS, and the shop's type count."""

    kinds: NDArray[np.int64]
    lengths: NDArray[np.int64]
    types: int
    pool: int


@dataclass(frozen=True, init=False)
class Arrivals:
    """Draws job lists: a kind and a length, each uniformly from those given, and then the types.

    Args:
        kinds: One or more of

            - "random": uniform types;
            - "patterned": blocks of 5 to 30 jobs of one type, each unlike the one before;
            - "single": one type;
            - "skewed": a few types make up most of the list;
            - "repeating": a set of 2 to 16 jobs, over and over.
        lengths: One or more job counts.
        pool: "training", "validation" or "suite". No list lies in two pools.

    Raises:
        InputError: A kind, length or pool is not one of these.
    """

    kinds: tuple[Kind, ...]
    lengths: tuple[int, ...]
    pool: Pool

    def __init__(
        self,
        kinds: Kind | Iterable[Kind] = ("random", "patterned"),
        lengths: int | Iterable[int] = (50, 100, 150),
        pool: Pool = "training",
    ) -> None:
        kinds = (kinds,) if isinstance(kinds, str) else tuple(kinds)
        lengths = tuple(lengths) if isinstance(lengths, Iterable) else (lengths,)
        if not kinds or not lengths:
            raise InputError("arrivals need at least one kind and one length")
        for name, known in [*((kind, KINDS) for kind in kinds), (pool, POOLS)]:
            if name not in known:
                raise InputError(f"arrivals: unknown name {name!r}; {suggest(str(name), known)}")
        counts = tuple(whole_number(n, "the number of jobs", 1, MAX_JOBS) for n in lengths)
        object.__setattr__(self, "kinds", kinds)
        object.__setattr__(self, "lengths", counts)
        object.__setattr__(self, "pool", pool)

    def draw(self, shop: Shop, seed: int) -> Problem:
        """Return the list that an environment starts with after ``reset(seed=seed)``.

        On a shop with shifts it has a drawn start.
        """
        types = np.empty((max(self.lengths), TYPE + 1), np.int64)
        count, origin = _draw(self.mix(shop), new_stream(seed), types)
        return started(Problem(shop, types[:count, TYPE]), origin)

    def mix(self, shop: Shop | None) -> Mix:
        """Return the same for compiled code. With no shop, that code must supply the type count."""
        kinds = np.array([KINDS.index(kind) for kind in self.kinds], np.int64)
        lengths = np.array(self.lengths, np.int64)
        return Mix(kinds, lengths, len(shop.types) if shop else 0, POOLS.index(self.pool))


PAPER = Arrivals()
"""The paper's benchmark."""
VARIED = Arrivals(
    ("random", "patterned", "repeating") * 3 + ("skewed", "skewed", "single"),
    (*range(2, 24),) * 3 + (*range(24, 160, 2),),
)
"""Every kind, from 2 to 158 jobs. Short lists have few steps, so they are drawn more often."""
SHORT = Arrivals(
    ("repeating",) * 4 + ("random", "random", "patterned", "patterned", "skewed", "single"),
    (*range(2, 24),) * 5 + (*range(24, 160, 3),),
)
"""Like VARIED, with more of the short and repeating lists on which agents tend to trail."""
ARRIVALS: dict[str, Arrivals] = {"paper": PAPER, "varied": VARIED, "short": SHORT}
ARRIVALS |= {kind: Arrivals(kind) for kind in KINDS}


@inner
def draw_types(mix: Mix, stream: Stream, rows: NDArray[np.int64]) -> int:
    """Write a list's types into the TYPE column of `rows`, and return its length."""
    count = 0
    for _ in range(_MAX_DRAWS):
        kind = mix.kinds[below(stream, len(mix.kinds))]
        count = mix.lengths[below(stream, len(mix.lengths))]
        if kind == _PATTERNED:
            _patterned(mix.types, stream, rows, count)
        elif kind == _SKEWED:
            _skewed(mix.types, stream, rows, count)
        elif kind == _RANDOM:
            for job in range(count):
                rows[job, TYPE] = below(stream, mix.types)
        else:
            period = 1 if kind == _SINGLE else 2 + below(stream, 15)
            _repeating(mix.types, stream, rows, count, period)
        if _pool(rows, count) == mix.pool:
            break
    return count


@inner
def draw_releases(stream: Stream, pace: float, times: NDArray[np.int64]) -> None:
    """Write release times: orders of a few jobs or many come at about the rate of one in a pace."""
    size, spacing, time = log_uniform(stream, 1.0, 30.0), pace * uniform(stream, 0.6, 2.0), 0.0
    for job in range(1, len(times)):
        if happens(stream, 1 / size):
            time += size * spacing * uniform(stream, 0.0, 2.0)
        times[job] = int(time)


@inline
def _patterned(types: int, stream: Stream, rows: NDArray[np.int64], count: int) -> None:
    """Write blocks of 5 to 30 jobs of one type, each unlike the block before."""
    kind, left = below(stream, types), 0
    for job in range(count):
        if left == 0:
            kind = (kind + 1 + below(stream, max(types - 1, 1))) % types
            left = 5 + below(stream, 26)
        rows[job, TYPE] = kind
        left -= 1


@inline
def _skewed(types: int, stream: Stream, rows: NDArray[np.int64], count: int) -> None:
    """Give 60% to 95% of the jobs to a main type and a second one, and the rest to any."""
    main, second = below(stream, types), below(stream, types)
    common = 60 + below(stream, 36)
    most = common - below(stream, common // 2)
    for job in range(count):
        roll = below(stream, 100)
        if roll < most:
            rows[job, TYPE] = main
        elif roll < common:
            rows[job, TYPE] = second
        else:
            rows[job, TYPE] = below(stream, types)


@inline
def _repeating(
    types: int, stream: Stream, rows: NDArray[np.int64], count: int, period: int
) -> None:
    """Repeat a set in which types tend to come in runs, as covers and pages do."""
    stay = below(stream, 3)
    for job in range(count):
        if job >= period:
            rows[job, TYPE] = rows[job - period, TYPE]
        elif job > 0 and below(stream, 3) < stay:
            rows[job, TYPE] = rows[job - 1, TYPE]
        else:
            rows[job, TYPE] = below(stream, types)


@inline
def _pool(rows: NDArray[np.int64], count: int) -> int:
    """Return a list's pool: an eighth of all lists for suites, an eighth for validation."""
    digest = np.uint64(count)
    for job in range(count):
        digest = digest * np.uint64(1_000_003) + np.uint64(rows[job, TYPE])
    return min(int(np.int64(scramble(digest) >> np.uint64(61))), _TRAINING)


@Entry
def _draw(mix: Mix, stream: Stream, rows: NDArray[np.int64]) -> tuple[int, int]:
    return draw_types(mix, stream, rows), draw_origin(stream)
