"""Load each of the package's public names when it is first used.

`public.py` lists them as import statements. Running that file would load them all, and torch too,
so it is only read here, to learn which module has which name.
"""

import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec


def attribute(name: str) -> object:
    """Return a public name or a subpackage of ``loopshop``, or raise an AttributeError."""
    if name == "__all__":
        return sorted(homes())
    if name.isidentifier() and not name.startswith("_"):
        if find_spec(f"loopshop.{name}"):
            return import_module(f"loopshop.{name}")
        if name in homes():
            value = getattr(import_module(homes()[name]), name)
            setattr(sys.modules["loopshop"], name, value)  # The next use finds it there.
            return value
    raise AttributeError(f"module 'loopshop' has no attribute {name!r}")


def names() -> list[str]:
    """Return what ``dir(loopshop)`` lists, which a shell offers for completion."""
    return sorted({*homes(), *vars(sys.modules["loopshop"])})


@cache
def homes() -> dict[str, str]:
    """Return the module of each name, from the import statements of `public`."""
    import ast
    from importlib.resources import files

    statements = ast.parse(files("loopshop").joinpath("public.py").read_bytes()).body
    imports = [statement for statement in statements if isinstance(statement, ast.ImportFrom)]
    return {alias.name: str(line.module) for line in imports for alias in line.names}
