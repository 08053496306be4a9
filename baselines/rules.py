"""Rules that choose among the moves of dispatching."""

from collections.abc import Mapping

from ..engine.dispatch.step import MAINTAINED, SERVED

_PASS_BIT = 1  # A move's lowest bit is 0 for a job's first pass, and 1 for a last pass.


def earliest(starts: Mapping[int, int]) -> int:
    """Return the move whose pass starts first, of those that take an action only where they must.

    It takes the services that are ripe. A tie goes to the last pass.

    Args:
        starts: For each feasible move, when its pass would start.
    """

    def has_needless_action(move: int) -> bool:
        same_pass_alone = move & _PASS_BIT
        return bool(move & MAINTAINED) and same_pass_alone in starts

    def skips_ripe_service(move: int) -> bool:
        return move + SERVED in starts

    moves = [move for move in starts if not has_needless_action(move)]
    moves = [move for move in moves if not skips_ripe_service(move)]
    return min(moves, key=lambda move: (starts[move], -(move & _PASS_BIT)))
