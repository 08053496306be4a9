"""A shop's maintenance policy: how the re-entrant machine deteriorates, and what mends it."""

from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from reprlib import repr as short
from typing import Literal, get_args

from ..basics.containers import in_order
from ..basics.errors import InputError, suggest
from ..basics.limits import MAX_ACTIONS, MAX_SPREAD
from ..basics.quantities import SECOND, format_seconds, whole_number
from .modes import MODES as MODES
from .modes import check_mode as check_mode
from .sensor_curve import SensorCurve, check_rise, checked_curve

Deterioration = Literal["idle-lanes", "wear"]
"""The function δ, which gives the re-entrant machine's state."""
DETERIORATIONS: tuple[Deterioration, ...] = get_args(Deterioration)


@dataclass(frozen=True)
class Action:
    """A maintenance action.

    Attributes:
        name: What pictures and messages call it.
        duration: Microseconds.
        threshold: The bottom of its band: a lane age in microseconds, or wear in millionths.
            The band's top is the next action's threshold. The last band has no top.
    """

    name: str
    duration: int
    threshold: int

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an action needs a name, not {self.name!r}")
        for field, low in (("duration", 0), ("threshold", 1)):
            what = f"action {self.name!r}: {field} (in millionths)"
            object.__setattr__(self, field, whole_number(getattr(self, field), what, low))


@dataclass(frozen=True)
class Uncertainty:
    """How true wear strays from the nominal. A spread is a standard deviation over a mean.

    Attributes:
        between_lives: The spread of the rate of wear from one life to the next. A life runs from
            one action to the next.
        within_life: The spread of the wear at the threshold, for a given rate.
        sensor: A reading's error, as a share of the threshold, or of the curve's rise up to the
            threshold. None is no sensor.
        scrap: The microseconds that a spoiled job costs besides its remake.
        curve: What the sensor reads at each wear, as points (wear in millionths, reading in the
            sensor's own unit). It may rise or fall, and have flat parts. It is straight between
            its points, and goes on past its ends. With None, a reading is a wear.
    """

    between_lives: float = 0.0
    within_life: float = 0.0
    sensor: float | None = None
    scrap: int = 0
    curve: SensorCurve | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "scrap", whole_number(self.scrap, "scrap (in µs)"))
        keys = ["between_lives", "within_life"]
        if self.sensor is not None:
            keys.append("sensor")
        for key in keys:
            share = getattr(self, key)
            if isinstance(share, bool) or not isinstance(share, Real) or share != share:
                raise InputError(f"{key} must be a number such as 0.2, not {short(share)}")
            if share < 0:
                raise InputError(f"{key} is a spread, which cannot be negative: {share}")
            if not share <= MAX_SPREAD:
                raise InputError(
                    f"{key} is a share, so 0.2 is 20%; it must be at most {MAX_SPREAD}, not {share}"
                )
            object.__setattr__(self, key, float(share))
        if self.curve is not None:
            object.__setattr__(self, "curve", checked_curve(self.curve))
            if self.sensor is None:
                raise InputError(
                    "curve needs sensor, a reading's error as a share of the curve's rise, such "
                    "as sensor = 0.05"
                )


@dataclass(frozen=True)
class MaintenancePolicy:
    """When the re-entrant machine needs which action. With no actions it needs none.

    Attributes:
        actions: From the lightest band to the heaviest.
        deterioration: The function δ, ``"idle-lanes"`` or ``"wear"``.
        max_gap: An action ends less than this many microseconds before the next pass.
        look_ahead: The share of a band's top from which predictive mode acts early.
        uncertainty: For wear that nobody knows exactly. It needs wear, and one action.
    """

    actions: tuple[Action, ...] = ()
    deterioration: Deterioration = "idle-lanes"
    max_gap: int = SECOND
    look_ahead: float = 0.9
    uncertainty: Uncertainty | None = None

    @property
    def tops(self) -> tuple[int | None, ...]:
        """The top of each action's band. The last has None."""
        if not self.actions:
            return ()
        return (*(action.threshold for action in self.actions[1:]), None)

    @property
    def wears(self) -> bool:
        """Whether the machine wears, and has an action against it."""
        return self.deterioration == "wear" and bool(self.actions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "actions", tuple(in_order(self.actions, "actions")))
        object.__setattr__(self, "max_gap", whole_number(self.max_gap, "max_gap (in µs)", 1))
        whole_number(len(self.actions), "the number of actions", 0, MAX_ACTIONS)
        if not all(isinstance(action, Action) for action in self.actions):
            raise InputError("actions must be Action objects")
        if self.deterioration not in DETERIORATIONS:
            hint = suggest(str(self.deterioration), DETERIORATIONS)
            raise InputError(f"unknown deterioration {self.deterioration!r}; {hint}")
        share: object = self.look_ahead
        if isinstance(share, bool) or not isinstance(share, Real) or share <= 0 or not share <= 1:
            raise InputError(f"look_ahead must be above 0 and at most 1, not {self.look_ahead!r}")
        object.__setattr__(self, "look_ahead", float(self.look_ahead))
        for light, heavy in pairwise(self.actions):
            if heavy.threshold <= light.threshold:
                raise InputError(
                    f"action {heavy.name!r}: its threshold {format_seconds(heavy.threshold)} must "
                    f"be above that of {light.name!r}, {format_seconds(light.threshold)}"
                )
        if self.uncertainty is not None:
            self._check_uncertainty()

    def _check_uncertainty(self) -> None:
        if not isinstance(self.uncertainty, Uncertainty):
            raise InputError(f"uncertainty must be an Uncertainty, not {short(self.uncertainty)}")
        if self.deterioration != "wear":
            raise InputError(
                "uncertainty is about wear, and lane ages are known exactly; set deterioration = "
                '"wear", or leave the uncertainty out'
            )
        if len(self.actions) != 1:
            raise InputError(
                "uncertainty needs exactly one action, whose threshold is the wear that spoils a "
                f"job; there are {len(self.actions)}"
            )
        if self.uncertainty.curve is not None:
            check_rise(self.uncertainty.curve, self.actions[0].threshold)
