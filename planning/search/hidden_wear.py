"""Search under hidden wear: follow a course, and plan another when it is out of date.

`course.py` plans and judges courses. This module remembers which one each episode is on.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ...baselines.wear.sequencing import moves_within_limit, safe_moves
from ...engine.dispatch.state import ACTION, PASS, Header
from ...engine.dispatch.step import MAINTAINED, SERVED
from ...engine.tables import NO_ACTION
from ...envs import FactoryEnv
from ...envs.stand_ins import ByEnvironment
from ...shop import Problem
from ...shop.basics.arrays import Ints
from ..planner import NO_MOVES
from .course import Course, Sizes
from .episode import progress_of

_RECENT_MOVES = 64

CoursePlanner: TypeAlias = Callable[[FactoryEnv, Sizes, Ints], Course | None]
"""A function that plans a course, given the moves that are left of the old one."""


class _Position(NamedTuple):
    """Where an episode's moves have led it, whatever the sensor has read.

    Attributes:
        step: How many passes are placed.
        moves: The latest ones, without their bit for services.
        services: How many it has had.
    """

    step: int
    moves: tuple[int, ...]
    services: int

    @classmethod
    def of(cls, header: Header, rows: Ints) -> "_Position":
        """Return the position of the engine's header and rows."""
        recent = rows[-_RECENT_MOVES:]
        moves = recent[:, PASS] & 1
        moves[recent[:, ACTION] != NO_ACTION] += MAINTAINED
        return cls(len(rows), tuple(moves.tolist()), int(header["service_count"]))

    def after(self, move: int, course: Course) -> "_Position":
        """Return the position after the course's next move."""
        moves = (*self.moves, move & ~SERVED)[-_RECENT_MOVES:]
        return _Position(self.step + 1, moves, int(course.services[self.step]))


@dataclass
class _Episode:
    """What is remembered of one environment's episode.

    Attributes:
        courses: By each position that a chosen move led to, the course that the move was part of.
            An episode that is restored to an earlier step thus finds the course that it had then.
        asked_at: The step for which a move was last chosen, if there is one.
    """

    problem: Problem
    sizes: Sizes
    courses: dict[_Position, Course] = field(default_factory=dict)
    asked_at: int | None = None

    def stands_at(self, step: int) -> bool:
        """Return whether it has come to this step move by move."""
        return self.asked_at in (step - 1, step)


class Pilot:
    """Chooses search's moves in any number of episodes with hidden wear."""

    def __init__(self) -> None:
        self._episodes: ByEnvironment[_Episode] = ByEnvironment()

    def move(self, env: FactoryEnv, plan: CoursePlanner) -> int:
        """Return the course's next move. If no move keeps to the limit, it is the baselines'."""
        header, rows = progress_of(env)
        position = _Position.of(header, rows)
        episode = self._episode(env)
        course = self._course_at(position, episode)
        episode.asked_at = position.step

        features = env.features()
        is_safe = safe_moves(features)[0]
        left = NO_MOVES if course is None else course.moves_left(header)
        is_on_course = course and course.holds(header, episode.sizes) and is_safe[left[0, 0]]
        if not is_on_course:
            course = plan(env, episode.sizes, left) if is_safe.any() else None
        if course is not None:
            move = int(course.moves_left(header)[0, 0])
            if is_safe[move]:
                episode.courses[position.after(move, course)] = course
                return move
        return int(moves_within_limit(features)[0])

    def _episode(self, env: FactoryEnv) -> _Episode:
        """Return what is remembered of an environment. A new episode begins with nothing."""
        problem, known = env.problem, self._episodes.get(env)
        if known is None or env.placed == 0 or not _is_same(known.problem, problem):
            known = self._episodes[env] = _Episode(problem, Sizes.of(problem))
        return known

    def _course_at(self, position: _Position, own: _Episode) -> Course | None:
        """Return the course that has led to a position, if one has.

        An episode that has jumped there may be a copy of another, whose course it then takes over.
        """
        if not own.stands_at(position.step):
            for other in self._episodes.values():
                is_there = other.stands_at(position.step) and position in other.courses
                if is_there and _is_same(other.problem, own.problem):
                    own.courses[position] = other.courses[position]
                    break
        return own.courses.get(position)


def _is_same(problem: Problem, other: Problem) -> bool:
    return problem is other or problem == other
