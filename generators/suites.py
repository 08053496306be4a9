"""Fixed sets of job lists. Training draws from a pool that holds none of them."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Literal, NamedTuple
from zlib import crc32

from ..shop import load_shop
from ..shop.basics.errors import InputError, suggest
from ..shop.formats.text import FilePath
from ..shop.jobs.problem import Problem
from ..shop.parts.model import Shop
from .arrivals import Arrivals
from .factories import draw_factory_problem
from .names import DRAWN, FACTORIES, KINDS, PLANTS, UNCERTAIN, Kind, Pool
from .plants import draw_plant

SuiteName = Literal[
    "paper",
    "varied",
    "long",
    "validation",
    "plants",
    "plants-validation",
    "factories",
    "factories-validation",
    "uncertain",
    "uncertain-validation",
]
_MAX_DRAWS = 50


class _Group(NamedTuple):
    """`size` lists, named after their class and their length: "random-50-07"."""

    name: str
    kinds: Sequence[Kind]
    lengths: Sequence[int]
    size: int


def _paper(lengths: Sequence[int], size: int) -> list[_Group]:
    return [_Group(kind, [kind], [n], size) for kind in KINDS[:2] for n in lengths]


def _varied(size: int) -> list[_Group]:
    short = _Group("short", KINDS, range(2, 21), size)
    return [short, *(_Group(kind, [kind], range(30, 201), size) for kind in KINDS[2:])]


def _every_kind(lengths: Sequence[int], size: int) -> list[_Group]:
    return [_Group(kind, [kind], [n], size) for kind in KINDS for n in lengths]


SUITES = {
    "paper": _paper((50, 100, 150), 20),
    "varied": _varied(40),
    "long": _paper((1_000, 10_000), 5),
    "validation": _paper((50, 100, 150), 20) + _varied(10),
    PLANTS: _every_kind((20, 200), 20),
    f"{PLANTS}-validation": _every_kind((20, 100), 20),
    FACTORIES: _every_kind((20, 200), 20),
    f"{FACTORIES}-validation": _every_kind((20, 100), 30),
    UNCERTAIN: _every_kind((200,), 40),
    f"{UNCERTAIN}-validation": _every_kind((200,), 20),
}


def load_suite(name: SuiteName, shop: Shop | FilePath | None = None) -> dict[str, Problem]:
    """Return a suite's instances by name. They depend only on how many types the shop has.

    The default shop is the printer. In "plants", "factories", "uncertain" and their validation
    suites, each instance has a drawn shop of its own. Only those of "uncertain" have hidden wear.
    On a shop with shifts, each has a drawn start.

    Raises:
        InputError: There is no such suite, or it has its own shops and was given one.
    """
    if name not in SUITES:
        raise InputError(f"unknown suite {name!r}; {suggest(str(name), SUITES)}")
    pool: Pool = "validation" if name.endswith("validation") else "suite"
    if has_own_shops(name):
        if shop is not None and shop != name.partition("-")[0]:
            raise InputError(
                f"each instance of the suite {name!r} has its own shop, so it takes none"
            )
        return dict(_drawn(name, pool))
    shop = load_shop("printer" if shop is None else shop)
    instances: dict[str, Problem] = {}
    for group in SUITES[name]:
        arrivals = Arrivals(group.kinds, group.lengths, pool)
        seeds = _seeds(name, group)
        for index in range(group.size):
            draws = (arrivals.draw(shop, next(seeds)) for _ in range(_MAX_DRAWS))
            problem = next(draws)
            # A shop with very few types may have too few lists to avoid repeats.
            if problem in instances.values():
                problem = next((p for p in draws if p not in instances.values()), problem)
            instances[f"{group.name}-{len(problem)}-{index:02d}"] = problem
    return instances


def _seeds(suite: str, group: _Group) -> Iterator[int]:
    """Return a group's own run of seeds, which no other group's reaches."""
    return count(crc32(f"{suite} {group.name} {group.lengths[0]}".encode()) << 20)


def _drawn(suite: str, pool: Pool) -> Iterator[tuple[str, Problem]]:
    """Yield the names and problems of a suite in which each instance has a drawn shop."""
    for group in SUITES[suite]:
        arrivals, seeds = Arrivals(group.kinds, group.lengths, pool), _seeds(suite, group)
        for index in range(group.size):
            if suite.startswith(PLANTS):
                problem = arrivals.draw(draw_plant(next(seeds), pool), next(seeds))
            else:
                hidden = suite.startswith(UNCERTAIN)
                problem = draw_factory_problem(arrivals, next(seeds), next(seeds), hidden)
            yield f"{group.name}-{len(problem)}-{index:02d}", problem


def has_own_shops(suite: str) -> bool:
    """Return whether each instance of a suite has a drawn shop."""
    return suite.startswith(DRAWN)


def suite_size(name: str) -> int:
    """Return how many instances a suite has."""
    return sum(group.size for group in SUITES[name])


def arrival_class(instance: str) -> str:
    """Return the class that an instance's name begins with, or "" if it names none."""
    header = instance.partition("-")[0]
    return header if header in (*KINDS, "short") else ""
