"""`Factories`: the ranges and shares from which factories are drawn.

The settings of training may hold one, and ``--help`` must be instant, so this module compiles
nothing. `draws.py` turns the ranges into a record for compiled code.
"""

# ruff: noqa: RUF009  # _range and _share return fields.

import ast
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field, fields
from math import isclose
from numbers import Real
from reprlib import repr as short
from typing import Any, Self, TypeAlias

from ..shop.basics.errors import InputError, suggest
from ..shop.basics.limits import MAX_SPREAD
from .names import FACTORIES, UNCERTAIN

Range: TypeAlias = tuple[float, float] | float
"""The least and the most of a trait. One number is both, and is stored as a pair."""


def _share(usual: float | None, needs: str = "") -> Any:
    """Return a field that is a share of the shops, or of those that have the trait `needs`."""
    return field(default=usual, metadata={"needs": needs})


def _range(
    usual: Range | None, limits: tuple[float, float], step: float = 0, needs: str = ""
) -> Any:
    """Return a field that is a range. Its ends lie within `limits`, and are multiples of `step`."""
    return field(default=usual, metadata={"limits": limits, "step": step, "needs": needs})


@dataclass(frozen=True, kw_only=True, repr=False)
class Factories:
    """A `shop` for ``Factory-v0`` that is drawn anew for each episode, from your own ranges.

    ``Factories()`` draws what "factories" does, and ``Factories(hidden=1)`` what "uncertain" does.
    Each argument is a *share* from 0 to 1, or a *range*: a pair (least, most), or one number. Where
    the default is None, the usual draw favours some values, and a range that you give does not.
    A *pace* is a job's mean time on the busiest machine. docs/factory.md has the limits.

    Attributes:
        machines, types: The ranges of their numbers.
        loop: The range of the jobs that the loop holds at full pace.
        mix: The shares of shops with none, one, two and all of the next three features.
        shifts, one_pass, services: The share of shops with that feature, in place of `mix`.
        shifts_per_day, days: The ranges of the shifts in a day, and of the working days in a week.
        shift_hours: The range of a day's only shift. Two or three shifts take 8 hours each.
        first_hour: The range of the hour at which the first shift begins.
        meals, pauses: The shares of shops with a meal in each shift, and with a pause before it.
        meal_minutes: The range of a meal's length.
        own_hours, unattended: The shares of shops whose machines may have hours of their own, and
            may run on past a closing.
        jobs_per_shift: The range of the jobs that eight hours hold, in a shop with shifts.
        one_pass_types: The range of the chance that a further type passes once. One always does.
        all_one_pass: The share of shops with one-pass types that have no others.
        service_count: The range of the number of services.
        service_jobs, service_paces: The ranges of the jobs after which one is due, and of its time.
        long_life, long_life_jobs: The share of shops with one tool whose wear is known, and the
            range of the jobs that it lasts.
        hidden, life: The same for a tool whose wear is hidden.
        between_lives, within_life, sensor: The ranges of the spreads of `Uncertainty`.
        scrap: The range of what a spoiled job costs, in paces.
        no_sensor, no_scrap: The shares of shops with hidden wear that have none.
        released: The share of episodes with release times, besides those of `running`.

    Raises:
        InputError: An argument is unknown, lies outside its limits, or could have no effect.
    """

    machines: Range | None = _range(None, (1, 16), step=1)
    types: Range | None = _range(None, (1, 26), step=1)
    loop: Range | None = _range(None, (0.1, 2500))
    mix: tuple[float, float, float, float] = (0.3, 0.3, 0.2, 0.2)
    shifts: float | None = _share(None)
    one_pass: float | None = _share(None)
    services: float | None = _share(None)

    shifts_per_day: Range | None = _range(None, (1, 3), step=1, needs="shifts")
    days: Range | None = _range(None, (1, 7), step=1, needs="shifts")
    shift_hours: Range = _range((6, 10), (3, 20), step=0.25, needs="single shifts")
    first_hour: Range = _range((5, 9), (0, 23.75), step=0.25, needs="shifts")
    meals: float = _share(0.65, needs="shifts")
    meal_minutes: Range = _range((15, 60), (15, 120), step=15, needs="meals")
    pauses: float = _share(0.2, needs="shifts")
    own_hours: float = _share(0.35, needs="shifts")
    unattended: float = _share(0.4, needs="shifts")
    jobs_per_shift: Range = _range((6, 400), (1, 2000), needs="shifts")

    one_pass_types: Range = _range((0.1, 0.7), (0, 1), needs="types of both kinds")
    all_one_pass: float = _share(0.08, needs="one-pass types among several")

    service_count: Range | None = _range(None, (1, 32), step=1, needs="services")
    service_jobs: Range = _range((3, 150), (2, 10_000), needs="services")
    service_paces: Range = _range((0.2, 25), (0.01, 1000), needs="services")

    long_life: float = _share(0.12, needs="known wear")
    long_life_jobs: Range = _range((15, 300), (2, 5000), needs="a long life")
    hidden: float = _share(0.2)
    life: Range = _range((10, 120), (2, 5000), needs="hidden wear")
    between_lives: Range = _range((0.05, 0.35), (0, MAX_SPREAD), needs="hidden wear")
    within_life: Range = _range((0.02, 0.15), (0, MAX_SPREAD), needs="hidden wear")
    sensor: Range = _range((0.01, 0.15), (0, MAX_SPREAD), needs="a sensor")
    no_sensor: float = _share(0.1, needs="hidden wear")
    scrap: Range = _range((0.5, 30), (0, 200), needs="scrap")
    no_scrap: float = _share(0.2, needs="hidden wear")

    released: float = _share(0.15)

    def __new__(cls, *unnamed: Any, **arguments: Any) -> Self:
        """Refuse an unknown argument with an InputError, where `__init__` has a TypeError."""
        if unnamed:
            raise InputError("Factories takes its arguments by name, as in Factories(hidden=1)")
        for name in arguments:
            if name not in _FIELDS:
                raise InputError(f"Factories has no argument {name!r}; {suggest(name, _FIELDS)}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name in _FIELDS:
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        conflict = self._conflict()
        if conflict:
            raise InputError(f"Factories: {conflict}")

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value}" for name, value in self.changed().items())
        return f"Factories({arguments})"

    def changed(self) -> dict[str, Any]:
        """Return the arguments that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != _FIELDS[name].default}

    def ends(self, name: str) -> tuple[float, float]:
        """Return the least and the most of a range, which are 0 if it is None."""
        return getattr(self, name) or (0, 0)

    def _conflict(self) -> str:
        """Return why an argument could not have its effect, or "" if each can."""
        changed, occurs = self.changed(), self._traits()
        for name in changed:
            needs = _FIELDS[name].metadata.get("needs")
            if needs and not occurs[needs]:
                return f"{name} would do nothing, since the others leave no shop with {needs}"
        if "mix" in changed and None not in (self.shifts, self.one_pass, self.services):
            return "mix would do nothing, since shifts, one_pass and services are all given"
        if "long_life" in changed and self.long_life + self.hidden > 1 + 1e-9:
            return f"long_life and hidden ({self.hidden}) are shares that must sum to at most 1"
        if self.ends("service_paces")[0] > self.ends("service_jobs")[1] / 2:
            return "a service takes at most half as many paces as service_jobs; lower service_paces"
        return ""

    def _traits(self) -> dict[str, bool]:
        """Return for each trait that an argument needs whether some shops have it."""

        def occurs(share: float | None) -> bool:
            return self.mix[0] < 1 if share is None else share > 0

        has_shifts, is_hidden = occurs(self.shifts), self.hidden > 0
        may_be_mixed = occurs(self.one_pass) and self.types != (1, 1)
        return {
            "shifts": has_shifts,
            "single shifts": has_shifts and self.ends("shifts_per_day")[0] <= 1,
            "meals": has_shifts and self.meals > 0,
            "one-pass types among several": may_be_mixed,
            "types of both kinds": may_be_mixed and self.all_one_pass < 1,
            "services": occurs(self.services),
            "known wear": self.hidden < 1 or self.long_life == 0,
            "a long life": self.hidden < 1 and self.long_life > 0,
            "hidden wear": is_hidden,
            "a sensor": is_hidden and self.no_sensor < 1,
            "scrap": is_hidden and self.no_scrap < 1,
        }


_FIELDS = {each.name: each for each in fields(Factories)}


def _checked(name: str, value: Any) -> Any:
    """Return an argument as plain numbers, or raise an InputError."""
    about = _FIELDS[name].metadata
    if value is None and _FIELDS[name].default is None:
        return None
    if name == "mix":
        shares = _numbers(value, 0, 1)
        if len(shares) == 4 and isclose(sum(shares), 1):
            return shares
        wanted = "four shares that sum to 1"
    elif "limits" in about:
        (least, most), step = about["limits"], about["step"]
        ends = _numbers((value, value) if isinstance(value, Real) else value, least, most)
        is_on_grid = not step or all(end % step == 0 for end in ends)
        if len(ends) == 2 and ends[0] <= ends[1] and is_on_grid:
            return ends
        wanted = f"a number or a pair (least, most) from {least:,} to {most:,}"
        if step:
            wanted += f", in steps of {step}"
    else:
        shares = _numbers([value], 0, 1)
        if shares:
            return shares[0]
        wanted = "a share from 0 to 1"
    raise InputError(f"Factories: {name} must be {wanted}, not {short(value)}")


def _numbers(values: Any, least: float, most: float) -> tuple[float, ...]:
    """Return some numbers, whole ones as ints. Return none unless all lie within the limits."""
    is_ordered = isinstance(values, Iterable) and not isinstance(values, bytes | Mapping | Set)
    if not is_ordered or getattr(values, "ndim", 1) != 1:
        return ()
    numbers: list[float] = []
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real):
            return ()
        number: Any = value
        if not least <= number <= most:
            return ()
        numbers.append(int(number) if number % 1 == 0 else float(number))
    return tuple(numbers)


NAMED = {FACTORIES: Factories(), UNCERTAIN: Factories(hidden=1)}
"""The ranges that have a name as a `shop`."""


def named(factories: Factories) -> str | Factories:
    """Return the name of these ranges if they have one, and else the ranges themselves."""
    names = {ranges: name for name, ranges in NAMED.items()}
    return names.get(factories, factories)


def parse_factories(text: str) -> Factories:
    """Return the ranges that a text like their `repr` states. It runs no code.

    Raises:
        InputError: The text is no such call with plain numbers, or an argument is bad.
    """
    try:
        match ast.parse(text, mode="eval").body:
            case ast.Call(func=ast.Name(id="Factories"), args=[], keywords=keywords):
                arguments = {str(each.arg): ast.literal_eval(each.value) for each in keywords}
                is_plain = len(arguments) == len(keywords)
            case _:
                is_plain = False
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        is_plain = False
    if not is_plain:
        example = "Factories(hidden=1, sensor=(0.1, 0.3))"
        raise InputError(f"cannot read {text!r:.80}; name each argument once, as in {example}")
    return Factories(**arguments)
