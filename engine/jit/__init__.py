"""How Loopshop compiles its engine with Numba, and where it keeps the result.

Five decorators mark the functions that are compiled:

- `Entry`: Python calls it. Only compiled code may call the other four kinds.
- `inner`: an ordinary function.
- `inline`: a function that does less work than passing its arrays to it would.
- `wide`: a function with long loops over floats, which are worth vectorising.
- `spliced`: a thin layer above most of the engine, which is copied into its caller to save
  compile time.

Two back ends implement them, with the same results. `tuned` is fast, but reaches into Numba's
private modules, so it is used only with the version that it was written for. `stock` needs only
Numba's documented API. `choice` decides between them.

A compiled function must keep four rules, on which the tuned back end relies. It allocates nothing,
never divides by zero, uses no negative index, and is given no arrays that overlap.
"""

from typing import TYPE_CHECKING

from .ahead import compiling_ahead
from .cache import cache_folder
from .choice import IS_STOCK
from .stock.instructions import BLOCK_COLUMNS, BLOCK_ROWS

if TYPE_CHECKING or IS_STOCK:
    from .stock.decorators import inline, inner, spliced, wide
    from .stock.entry import Entry
    from .stock.instructions import move, multiply_add, prefetch
else:
    from .tuned.decorators import inline, inner, spliced, wide
    from .tuned.entry import Entry
    from .tuned.instructions import move, multiply_add, prefetch

__all__ = [
    "BLOCK_COLUMNS",
    "BLOCK_ROWS",
    "Entry",
    "cache_folder",
    "compiling_ahead",
    "inline",
    "inner",
    "move",
    "multiply_add",
    "prefetch",
    "spliced",
    "wide",
]
