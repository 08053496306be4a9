"""Tie an environment's job lists to its ``np_random``, as Gymnasium expects.

Compiled code draws from a stream whose whole state is one number. After each reset that number is
noted in the generator's increment, which no draw changes. So a copy of the generator leads to the
same lists, and a wrapper that draws from it does not disturb them.
"""

import numpy as np

from ..shop.basics.quantities import whole_number

_MARK = 0x6C6F6F7073686F71  # The increment's lower half, which must be odd.
_HALF = 2**64


def check_seed(seed: object) -> int | None:
    """Return a seed as an int, or None for None, or raise an InputError."""
    return None if seed is None else whole_number(seed, "a seed", 0, 2**1024)


def seed_from(generator: np.random.Generator) -> int:
    """Return the seed that a generator stands for: the noted one, its own if unused, or a draw."""
    bits = generator.bit_generator
    if isinstance(bits, np.random.PCG64):
        noted, mark = divmod(bits.state["state"]["inc"], _HALF)
        if mark == _MARK:
            return noted
        seed = getattr(bits.seed_seq, "entropy", None)
        if isinstance(seed, int | np.integer) and np.random.PCG64(seed).state == bits.state:
            return int(seed)
    return int(generator.integers(2**63))


def note_seed(generator: np.random.Generator, seed: int) -> None:
    """Make `seed_from` return `seed`, if the generator is of Gymnasium's kind."""
    if isinstance(bits := generator.bit_generator, np.random.PCG64):
        state = bits.state
        state["state"]["inc"] = seed * _HALF + _MARK
        bits.state = state
