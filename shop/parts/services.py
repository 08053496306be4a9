"""Maintenance on any machine, which a counter calls for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from reprlib import repr as short
from typing import Literal, get_args

from ..basics.errors import InputError, suggest
from ..basics.limits import MAX_TIME
from ..basics.quantities import whole_number

Counts = Literal["operations", "time"]
ONE = 1_000_000
"""One operation, in the millionths of a count."""


@dataclass(frozen=True, init=False)
class Service:
    """A counter on a machine, and the stop that sets it to 0.

    Args:
        name: What pictures and messages call it.
        machine: The machine's name.
        every: No operation starts from this count on: millionths of an operation, so that 80 are
            80_000_000, or microseconds if it counts time.
        duration: Microseconds.
        wear: How much an operation of each type counts, in millionths and by the type's name. A
            type that is not named counts 0. None is 1 for all.
        counts: ``"operations"``, or ``"time"`` for their processing time.

    Attributes:
        wear: Pairs of a name and its wear, or None.
    """

    name: str
    machine: str
    every: int
    duration: int
    wear: tuple[tuple[str, int], ...] | None = None
    counts: Counts = "operations"

    def __init__(
        self,
        name: str,
        machine: str,
        every: int,
        duration: int,
        wear: Mapping[str, int] | Iterable[tuple[str, int]] | None = None,
        counts: Counts = "operations",
    ) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a service needs a name, not {short(name)}")
        where = f"service {name!r}"
        if not isinstance(machine, str):
            raise InputError(f"{where}: machine must be a name, not {short(machine)}")
        if counts not in get_args(Counts):
            hint = suggest(str(counts)[:60], get_args(Counts))
            raise InputError(f"{where}: it cannot count {short(counts)}; {hint}")
        for key, value in (("every", every), ("duration", duration)):
            if not whole_number(value, f"{where}: {key} (in millionths)"):
                raise InputError(f"{where}: {key} must be above 0")
        if counts == "operations" and wear is None and every < ONE // 100:
            raise InputError(
                f"{where}: every is in millionths, so {every} operations are {every * ONE:_}"
            )
        vars(self).update(
            name=name,
            machine=machine,
            every=int(every),
            duration=int(duration),
            wear=None if wear is None else _wear(wear, where),
            counts=counts,
        )

    def loads(self, names: Iterable[str], processing: Iterable[int]) -> list[int]:
        """Return what an operation adds to the count, for types of these names and times."""
        shares = dict(self.wear or ())
        wears = [ONE if self.wear is None else shares.get(name, 0) for name in names]
        if self.counts == "operations":
            return wears
        return [min(w * time // ONE, MAX_TIME) for w, time in zip(wears, processing, strict=True)]


def _wear(
    wear: Mapping[str, int] | Iterable[tuple[str, int]], where: str
) -> tuple[tuple[str, int], ...]:
    """Return each type's name and wear, checked and in the order of the names."""
    try:
        shares = dict(wear)
    except (TypeError, ValueError):
        shares = {}
    if not shares or not all(isinstance(name, str) for name in shares):
        raise InputError(f"{where}: wear must give a number for some types, not {short(wear)}")
    return tuple(
        (name, whole_number(shares[name], f"{where}: the wear of {name!r} (in millionths)"))
        for name in sorted(shares)
    )
