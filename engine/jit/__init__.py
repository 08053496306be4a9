"""How Loopshop compiles with Numba, and where it keeps the result.

Compiled code allocates nothing, never divides by zero, uses no negative index, and is given no
arrays that overlap: see `pipeline`. With ``NUMBA_DISABLE_JIT=1`` it runs as plain Python, for a
debugger: see `plain`.
"""

from .ahead import compiling_ahead
from .cache import cache_folder
from .decorators import inline, inner, spliced, wide
from .entry import Entry
from .instructions import move, prefetch

__all__ = [
    "Entry",
    "cache_folder",
    "compiling_ahead",
    "inline",
    "inner",
    "move",
    "prefetch",
    "spliced",
    "wide",
]
