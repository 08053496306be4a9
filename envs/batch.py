"""A batch: any number of copies of an environment, stepped together.

Compiled code checks no index, so the batch validates each action before the kernel sees it.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..engine.results import METRICS, with_ideal_time
from ..engine.streams import new_stream
from ..generators.arrivals import Arrivals
from ..shop import InputError, Metrics, Problem
from ..shop.basics.arrays import Flags, Floats32, Ints
from ..shop.basics.quantities import whole_number
from ..shop.formats.text import FilePath
from .copying import put, taken
from .exchange import ALL_WELL, DRAW, OBSERVE, OUTCOME, RESTART, WAIT, Exchange
from .factory.state import State
from .observers import Observations, Observer
from .simulator import Simulator
from .snapshot import Snapshot, check_fit
from .source import JobList, draw_jobs
from .spaces import ActionSpace
from .threads import default_threads, in_slices

_MAX_COPIES = 2**24


def check_count(count: int) -> int:
    """Return `count` if a batch can have that many copies, or raise an InputError."""
    return whole_number(count, "num_envs", 1, _MAX_COPIES)


class Batch:
    """Resets and steps the copies of a simulator.

    Args:
        strict: Whether a masked action raises an InputError.
        threads: The most threads to use. None is one for each core.
        same_step: Whether an episode's last step also starts the next episode, as SB3 expects.
        observer: What gives the observations. None gives the features.

    Attributes:
        count: The number of copies.
        actions: The size of the action space.
        size: The length of one copy's features.
        exchange: The arrays through which actions go to the kernel, and results come back.
        kernel, settings: The simulator's compiled step, and its first argument.
        has_started: Whether every copy holds a problem.
        is_running: Whether `step` may be called.
    """

    # Under `same_step`, the copies that were restored to an ended episode, if there are any.
    _restored_ends: Flags | None = None

    def __init__(
        self,
        simulator: Simulator,
        strict: bool,
        threads: int | None = 1,
        same_step: bool = False,
        observer: Observer | None = None,
    ) -> None:
        if not isinstance(strict, int | np.bool_):
            raise InputError(f"strict must be True or False, not {strict!r}")
        self.simulator = simulator
        self.strict = bool(strict)
        self.same_step = same_step
        self.observer = observer or Observer(simulator)
        self.threads = default_threads() if threads is None else whole_number(threads, "threads", 1)
        self.count = count = simulator.count
        self.actions = actions = simulator.actions
        self.size = simulator.layout.size(actions)
        self.has_started = self.is_running = False
        # By copy, a problem that holds for one episode only: it came with `reset`, or from a
        # user's function. The kernel cannot replace it by itself when that episode ends.
        # None stands for a drawn problem that came with a snapshot.
        self._given: dict[int, Problem | None] = {}
        self.exchange = Exchange(
            stream=np.random.default_rng().integers(2**63, size=(count, 1), dtype=np.uint64),
            actions=np.zeros(count, np.int64),
            masks=np.tile(np.arange(actions) == 0, (count, 1)),
            outcomes=np.zeros(count, OUTCOME),
            metrics=np.zeros(count, METRICS),
        )
        self._bind()

    def _bind(self) -> None:
        """Set `settings` and `kernel`, which are not pickled. This may compile the kernel."""
        simulator = self.simulator
        self._next_episode = DRAW if isinstance(simulator.source, Arrivals) else RESTART
        # The kernel cannot call a user's function, so `step` starts those episodes afterwards.
        # Where the last observation is read from the state, `restart_ended` starts them.
        kernel_restarts = self.same_step and not callable(simulator.source)
        kernel_restarts &= not self.observer.reads_state
        self.settings = simulator.settings(self._next_episode if kernel_restarts else WAIT)
        example = np.empty((1, self.size), np.float32)
        self.kernel = simulator.advance.unchecked(
            self.settings, simulator.state, self.exchange, example, 0, 0
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("kernel", "settings")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "observer" not in state:
            self.observer = Observer(self.simulator)
        metrics = with_ideal_time(self.exchange.metrics, METRICS, "lower_bound")
        self.exchange = _writable(self.exchange._replace(metrics=metrics))
        self.simulator.state = _writable(self.simulator.state)
        self.simulator.add_missing_costs(
            {index: problem for index, problem in self._given.items() if problem is not None}
        )
        self._bind()

    def make_spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Return one copy's observation space and action space."""
        return self.observer.space(self._rehearse), ActionSpace(self.actions)

    def _rehearse(self) -> Observations:
        """Return the observations of a trial reset, which leaves a new batch as good as new."""
        untouched = deepcopy(self.exchange)
        self.seed(range(self.count))
        observations = self.new_observations()
        jobs = [0] if callable(self.simulator.source) else None  # A user's function is not called.
        self.reset(observations, dict.fromkeys(range(self.count), jobs))
        shown = self.shown(observations)
        self.exchange = untouched
        self.has_started = self.is_running = False
        self._given.clear()
        return shown

    def new_observations(self) -> Floats32:
        """Return an uninitialised array of [copy, number], for the kernel to fill.

        It has no room if the observer wants no features. Pass it to `shown` once it is filled.
        """
        size = self.size if self.observer.wants_features else 0
        return np.empty((self.count, size), np.float32)

    def shown(self, observations: Floats32) -> Observations:
        """Return what a user gets as the observations of all copies, from those of the kernel."""
        if self.observer.reads_state and not self.has_started:
            raise ResetNeeded("there is no observation before reset()")
        return self.observer.observe(observations, self.threads)

    def state(self, copies: Iterable[int]) -> State:
        """Return what is known of some copies' episodes."""
        reader = self.observer.reader
        if not self.has_started:
            raise ResetNeeded("there is no state before reset()")
        return reader.exact(np.fromiter(copies, np.int64), self.threads)

    def features(self, copies: Flags | None = None) -> Floats32:
        """Return the features as [copy, number], whatever the observer. No episode changes.

        With `copies`, only the rows of the flagged ones are worked out, and the others are 0.
        """
        if not self.has_started:
            raise ResetNeeded("there are no features before reset()")
        features = np.zeros((self.count, self.size), np.float32)
        was_running = self.is_running
        self.observe(features, np.ones(self.count, np.bool_) if copies is None else copies)
        self.is_running = was_running
        return features

    def seed(self, seeds: Iterable[int | None]) -> None:
        """Seed the problems of each copy that is given a seed."""
        for index, seed in enumerate(seeds):
            if seed is not None:
                self.exchange.stream[index] = new_stream(seed)

    def metrics(self, index: int) -> dict[str, float]:
        """Return the metrics of a copy's last finished episode."""
        return Metrics(*self.exchange.metrics.item(index)).as_dict()

    def reset(self, observations: Floats32, jobs: Mapping[int, JobList | FilePath | None]) -> None:
        """Start an episode in each copy that `jobs` names, and write its observation.

        Where its jobs are None, they come from the source.
        """
        problems = [None if j is None else self.simulator.as_problem(j) for j in jobs.values()]
        for problem in problems:
            if problem is not None:
                self.observer.check(problem)
        self.exchange.actions[:] = WAIT
        self._restored_ends = None
        self.has_started = self.is_running = False  # A user's function may raise half way.
        for index, problem in zip(jobs, problems, strict=True):
            self._prepare_start(index, problem)
        self.has_started = True
        self._run(observations)

    def observe(self, observations: Floats32, copies: Flags) -> None:
        """Write the observations of the flagged copies again."""
        actions, outcomes = self.exchange.actions.copy(), self.exchange.outcomes.copy()
        self.exchange.actions[:] = np.where(copies, OBSERVE, WAIT)
        self._run(observations)
        self.exchange.actions[:], self.exchange.outcomes[:] = actions, outcomes

    def step(
        self,
        actions: Any,
        observations: Floats32,
        ended: Flags | None,
        chore: Callable[[], None] | None = None,
    ) -> None:
        """Step all copies, and write their observations.

        Args:
            actions: One for each copy.
            ended: Flags the copies that ignore their action, and start a new episode instead.
            chore: Python work to do while other threads run the kernel.

        Raises:
            InputError: An action is outside the space, or masked under `strict`.
            InfeasibleError: A copy has no feasible action left. All must then be reset.
        """
        if not self.is_running:
            raise ResetNeeded("call reset() before step()")
        exchange = self.exchange
        restored_ends = self._restored_ends
        ignored = ended if restored_ends is None else restored_ends
        exchange.actions[:] = self._checked(np.asarray(actions), ignored)
        self.is_running = False
        if restored_ends is not None:
            self._end_again(restored_ends)
        if ended is not None:
            self._prepare_next(ended)
        self._run(observations, chore)
        if restored_ends is not None:
            exchange.outcomes["terminated"][restored_ends] = True
        if self.same_step and not self.observer.reads_state:
            self._replace_given(observations)

    def _end_again(self, ended: Flags) -> None:
        """Under `same_step`, make the coming step the last of the episodes that came back ended."""
        self._restored_ends = None
        on_end = self.settings.on_end
        self.exchange.actions[ended] = OBSERVE if on_end == WAIT else on_end

    def restart_ended(self, observations: Floats32) -> list[Observations]:
        """Finish a `step` under `same_step`, and return the last observation of each ended copy.

        If the observer reads the state, those copies have waited for that, and now start anew.
        """
        outcomes = self.exchange.outcomes
        ended = outcomes["terminated"].copy()
        copies = np.flatnonzero(ended).tolist()
        if not self.observer.reads_state:
            size = self.size if self.observer.wants_features else 1
            return [np.zeros(size, np.float32) for _ in copies]
        self.is_running = False  # A user's function may raise half way.
        last_observations = self.observer.observe_each(observations, copies, self.threads)
        last_step = outcomes.copy()
        self.exchange.actions[:] = WAIT
        self._prepare_next(ended)
        self._run(observations)
        self._report(last_step)
        return last_observations

    def step_some(self, actions: Any, observations: Floats32, copies: Flags) -> None:
        """Step the flagged copies, and leave the others as they are."""
        checked = self._checked(actions, ignored=~copies)
        self.exchange.actions[:] = np.where(copies, checked, WAIT)
        self._run(observations)

    def problem(self, index: int) -> Problem:
        """Return the problem of a copy's episode."""
        return self._loaded([index])[0] or self.simulator.problem(index)

    def _loaded(self, copies: Iterable[int]) -> list[Problem | None]:
        """Return the problem of each of these copies' episodes, or None where it was drawn."""
        source = self.simulator.source
        usual = source if isinstance(source, Problem) else None
        return [self._given.get(index, usual) for index in copies]

    def snapshot(self, copies: Ints) -> Snapshot:
        """Return the episodes of some copies."""
        self._check_sound("there is no episode to take a snapshot of; call reset()")
        exchange = taken(self.exchange, copies)
        if self.same_step:  # The outcomes speak of the episode before, where one has just ended.
            ends = self._restored_ends
            exchange.outcomes["terminated"] = False if ends is None else ends[copies]
        problems = tuple(self._loaded(copies.tolist()))
        return Snapshot(self.simulator.fit(), exchange, self.simulator.saved(copies), problems)

    def restore(
        self, observations: Floats32, snapshot: Snapshot, copies: Ints, seeds: Mapping[int, int]
    ) -> None:
        """Put a snapshot into some copies, and write the observations of all.

        A copy that has one of `seeds` draws from it what is hidden, and its later episodes.

        Raises:
            InputError: The snapshot does not fit. Nothing has changed then.
        """
        simulator = self.simulator
        check_fit(snapshot, simulator.fit(), copies)
        if len(copies) < self.count:
            self._check_sound("reset or restore all copies before restoring some")
        for problem in {id(each): each for each in snapshot._problems}.values():
            if problem is not None:
                self.observer.check(problem)

        problems = snapshot._problems * (len(copies) // len(snapshot))
        before = simulator.state
        simulator.restore(snapshot._state, copies, problems)
        if simulator.state is not before:
            self._bind()  # The new arrays may be those of another engine.
        put(self.exchange, snapshot._exchange, copies)
        self._note_restored(copies, problems)
        if seeds:
            seeded = np.fromiter(seeds, np.int64)
            streams = np.fromiter((seed % 2**64 for seed in seeds.values()), np.uint64)
            self.exchange.stream[seeded, 0] = streams
            simulator.redraw(seeded, streams)
        self.has_started = True
        self.observe(observations, np.ones(self.count, np.bool_))

    def _check_sound(self, message: str) -> None:
        """Raise ResetNeeded unless each copy holds an episode that runs or has ended well."""
        has_ended = self.count == 1 and self.exchange.outcomes["terminated"][0]
        if not (self.has_started and (self.is_running or has_ended)):
            raise ResetNeeded(message)

    def _note_restored(self, copies: Ints, problems: Iterable[Problem | None]) -> None:
        """Note the problems of restored copies, and which of their episodes have ended."""
        source = self.simulator.source
        usual = None if isinstance(source, Arrivals) else source
        for index, problem in zip(copies.tolist(), problems, strict=True):
            if problem is usual or problem == usual:
                self._given.pop(index, None)
            else:
                self._given[index] = problem
        if self.same_step:
            ends = self._restored_ends
            if ends is None:
                ends = np.zeros(self.count, np.bool_)
            ends[copies] = self.exchange.outcomes["terminated"][copies]
            self._restored_ends = ends if ends.any() else None

    def fail(self, index: int) -> Exception:
        """Return the error for a copy that failed. Stepping then needs a reset."""
        self.is_running = False
        return self.simulator.error(index)

    def _checked(self, actions: NDArray[Any], ignored: Flags | None) -> NDArray[Any]:
        """Return the actions, or raise an InputError. Those of `ignored` copies may be masked."""
        if actions.shape != (self.count,) or actions.dtype.kind not in "iu":
            given = f"{actions.dtype} of shape {actions.shape}"
            raise InputError(f"actions must be {self.count} whole numbers, not {given}")
        if actions.min() < 0 or actions.max() >= self.actions:
            raise InputError(f"actions must be from 0 to {self.actions - 1}")
        if self.strict:
            allowed = self.exchange.masks[np.arange(self.count), actions]
            if ignored is not None:
                allowed |= ignored
            if not allowed.all():
                index = int(allowed.argmin())
                raise InputError(f"action {actions[index]} is masked in environment {index}")
        return actions

    def _prepare_next(self, ended: Flags) -> None:
        """Make the kernel's next call start the next episode in the flagged copies."""
        self.exchange.actions[ended] = self._next_episode
        for index in self._forget_given(ended):
            self._prepare_start(index)

    def _forget_given(self, ended: Flags) -> list[int]:
        """Forget the one-episode problems of ended copies.

        Return the copies that Python must load with their next problem. There are none if the
        kernel draws the problems.
        """
        if not self._given:
            return []
        indices = [index for index in np.flatnonzero(ended).tolist() if index in self._given]
        for index in indices:
            del self._given[index]
        return [] if self._next_episode == DRAW else indices

    def _replace_given(self, observations: Floats32) -> None:
        """Reset the copies whose one-episode problem has just ended, and keep the step's result."""
        outcomes = self.exchange.outcomes
        indices = self._forget_given(outcomes["terminated"])
        if not indices:
            return
        last_step = outcomes.copy()
        self.reset(observations, dict.fromkeys(indices))
        self._report(last_step)

    def _report(self, last_step: NDArray[Any]) -> None:
        """Put back what a step's outcomes said, after a new episode has cleared that."""
        for name in ("reward", "terminated", "masked"):
            self.exchange.outcomes[name] = last_step[name]

    def _prepare_start(self, index: int, problem: Problem | None = None) -> None:
        """Make the kernel's next call start a copy: on `problem`, or else on the source's next."""
        source = self.simulator.source
        if problem is None and isinstance(source, Problem):
            problem = source
        elif problem is None and callable(source):
            problem = self.simulator.as_problem(draw_jobs(source, self.exchange.stream[index]))
        if problem is not None:
            self.simulator.load(index, problem)
        if problem is None or problem is source:
            self._given.pop(index, None)
        else:
            self._given[index] = problem
        self.exchange.actions[index] = DRAW if problem is None else RESTART

    def _run(self, observations: Floats32, chore: Callable[[], None] | None = None) -> None:
        """Run the kernel on all copies, and raise the error of the first that fails."""
        state = self.simulator.state
        work = partial(self.kernel, self.settings, state, self.exchange, observations)
        self.is_running = False
        for stuck in in_slices(work, self.count, self.threads, chore):
            if stuck != ALL_WELL:
                raise self.fail(stuck)
        self.is_running = True


def _writable(arrays: Any) -> Any:
    """Return an array, or a named tuple of them, as the kernel needs it: writable and C-ordered.

    Some picklers hand out read-only views of their buffer, and those are copied.
    """
    if isinstance(arrays, np.ndarray):
        return np.require(arrays, requirements=["C", "W", "A"])
    if isinstance(arrays, tuple):
        return type(arrays)(*map(_writable, arrays))
    return arrays
