"""`Option`: one of the choices that the paper's scheduler has before each second pass."""

from typing import NamedTuple


class Option(NamedTuple):
    """One feasible way to place job j's second pass, after trigger and repair.

    A *ranking* is a function that takes the list of options, in order of `k`, and returns the one
    it prefers. Times are microseconds.

    Attributes:
        k: The first passes released before it. This is the environment's action.
        released: The jobs released so far. Repair can leave fewer than `k` asked for.
        start: When the second pass starts.
        delay: How much later the next operation can start than it could before this option.
        operations: The passes and maintenance actions between job j's two passes.
        idle: The idle time added on the last machine.
        maintenance_time: The maintenance time added. Repair can make it negative.
        repairs: How often second passes were brought forward to fit an action.
    """

    k: int
    released: int
    start: int
    delay: int
    operations: int
    idle: int
    maintenance_time: int
    repairs: int
