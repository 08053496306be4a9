"""The contract between the shells and an environment: each one has a subclass of `Simulator`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import isfinite
from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

from ..engine.jit import Entry
from ..engine.streams import Stream
from ..shop import InputError, Plan, Problem, Shop
from ..shop.basics.arrays import Ints
from ..shop.basics.quantities import whole_number
from ..shop.formats.text import FilePath
from ..shop.jobs.features import Abilities, refuse_unsupported
from ..shop.parts.modes import check_mode
from .layout import Layout
from .snapshot import Fit
from .source import JobList, Jobs, Shops, Source, as_problem, resolve

RewardScale: TypeAlias = float | Literal["unit"]


class Simulator(ABC):
    """The state of `count` copies of one environment, and the compiled function that steps them.

    A subclass's constructor calls this one, and then sets `actions` and `state`. It may take
    further keywords, which the shells pass on. All that it holds must pickle.

    Attributes:
        id: The Gymnasium id.
        abilities: The features of shops and problems that it takes, and its maintenance modes.
        layout: The columns of its observation.
        steps_per_job: An episode has this many steps for each job.
        queries: Its own methods that take a copy's index, and that ``call`` may reach.
        is_open: Whether it offers `state()`, and other observations than the features. Its
            `advance` then takes observations of no length, and leaves the features out.
        advance: ``(settings, state, exchange, observations, low, high)``. It follows
            ``exchange.actions`` in copies `low` to `high` − 1, and writes their outcomes, masks
            and observations. It returns the first copy that failed, or ALL_WELL. Several threads
            call it at once on different copies, so two calls may share no scratch space.
        shop: The shop of all episodes, or None if each has its own.
        source: Where problems come from. The kernel draws from an `Arrivals` itself, on DRAW.
            Any other problem is given to `load`, and started with RESTART.
        actions: The size of the action space.
        state: A named tuple of arrays, or of such tuples. `load` may replace it.

    Raises:
        InputError: An argument cannot be used.
    """

    id: ClassVar[str]
    abilities: ClassVar[Abilities]
    layout: ClassVar[Layout]
    steps_per_job: ClassVar[int]
    queries: ClassVar[tuple[str, ...]] = ()
    is_open: ClassVar[bool] = False
    advance: ClassVar[Entry]

    shop: Shop | None
    source: Source
    actions: int
    state: Any

    def __init__(
        self,
        count: int,
        shop: Shops | None,
        jobs: Jobs | None,
        maintenance: str,
        reward_scale: RewardScale,
        preview: int | None,
    ) -> None:
        self.count = count
        self.maintenance = check_mode(maintenance)
        refuse_unsupported(self.abilities, mode=maintenance)
        self.reward_scale = _checked_scale(reward_scale)
        self.preview = None if preview is None else whole_number(preview, "preview", 1)
        self.shop, self.source = self.resolve(shop, jobs)

    def resolve(self, shop: Shops | None, jobs: Jobs | None) -> tuple[Shop | None, Source]:
        """Return `shop` and `source` for the arguments that a user gave."""
        return resolve(shop, jobs)

    def as_problem(self, jobs: JobList | FilePath) -> Problem:
        """Return one episode's jobs as a problem that `load` takes, or raise an InputError."""
        return as_problem(self.shop, jobs)

    def add_missing_costs(self, problems: dict[int, Problem]) -> None:  # noqa: B027
        """Complete the state of an older pickle. `problems` are those of one episode, by copy."""

    def fit(self) -> Fit:
        """Return the settings that an environment needs to restore this one's snapshots."""
        return Fit(self.id, self.shop, self.maintenance, self.preview)

    def redraw(self, copies: Ints, seeds: Stream) -> None:  # noqa: B027
        """Draw anew whatever is hidden in some copies' episodes, each from its seed."""

    @abstractmethod
    def saved(self, copies: Ints) -> Any:
        """Return a new tree (see `copying`) with all that `restore` needs of some copies."""

    @abstractmethod
    def restore(self, saved: Any, copies: Ints, problems: Sequence[Problem | None]) -> None:
        """Put one `saved` episode into all of `copies`, or one into each.

        `problems` has the problem of each copy's new episode, or None where that was drawn.
        """

    @abstractmethod
    def settings(self, on_end: int) -> Any:
        """Return the first argument of `advance`: what stays the same from step to step.

        `on_end` is the command that follows an episode's last step in the same call: DRAW, RESTART
        or WAIT. The result is not pickled, but asked for again.
        """

    @abstractmethod
    def load(self, index: int, problem: Problem) -> None:
        """Put a problem into a copy. It stays there for any number of RESTARTs."""

    @abstractmethod
    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode, with its shop."""

    @abstractmethod
    def plan(self, index: int, problem: Problem) -> Plan:
        """Return the checked plan of a copy's finished episode, whose problem is `problem`."""

    @abstractmethod
    def partial_plan(self, index: int) -> Plan | None:
        """Return an unchecked plan of the jobs that a copy has finished, or None if it has none."""

    @abstractmethod
    def error(self, index: int) -> Exception:
        """Return the error for a copy that `advance` named."""


def _checked_scale(scale: object) -> RewardScale:
    if isinstance(scale, str) and scale == "unit":
        return "unit"
    if not isinstance(scale, Real) or not isfinite(scale):
        raise InputError(f"reward_scale must be a finite number or 'unit', not {scale!r}")
    return float(scale)
