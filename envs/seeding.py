"""Tie an environment's job lists to its ``np_random``, as Gymnasium expects.

Compiled code cannot use a NumPy generator. It draws from a *stream*, whose whole state is one
64-bit number. After each reset that number is noted inside ``np_random``: a PCG64 generator has a
128-bit *increment* that no draw changes, so its upper half can hold the number, and its lower half
a mark that says so. Thus a copy of the generator leads to the same lists, and a wrapper that draws
from the generator does not disturb them.
"""

import numpy as np

from ..shop.basics.quantities import whole_number

_MARK = 0x6C6F6F7073686F71  # The increment's lower half, which must be odd.
_HALF = 2**64  # increment = noted number × _HALF + _MARK


def check_seed(seed: object) -> int | None:
    """Return a seed as an int, or None for None, or raise an InputError."""
    return None if seed is None else whole_number(seed, "a seed", 0, 2**1024)


def seed_from(generator: np.random.Generator) -> int:
    """Return the seed that a generator stands for.

    That is the one that `note_seed` left in it; or else its own seed, if nothing has been drawn
    from it yet; or else a number drawn from it.
    """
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
    bits = generator.bit_generator
    if isinstance(bits, np.random.PCG64):
        state = bits.state
        state["state"]["inc"] = seed * _HALF + _MARK
        bits.state = state
