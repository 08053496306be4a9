"""Cache the *parts*: the compiled functions that entries call.

Most of a compile is Numba's work on these, and the environments and the planners share most of
them. Each is kept as LLVM's bitcode, which any later entry links in.
"""

import pickle
from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import compile_result

from .. import cache
from .fingerprint import file_name
from .pipeline import LinkOnly, stand_in

_ADDRESS = "numba.dynamic.globals"  # How Numba names an address in this process.


class PartCache(NullCache):  # type: ignore[misc]
    """Takes the place of Numba's cache, for one function that only compiled code calls."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._names: dict[Any, str] = {}

    def load_overload(self, types: Any, context: Any) -> Any:
        """Return what was compiled for arguments of these types, or None."""
        if (content := cache.read(self._name(types))) is None:
            return None
        bitcode, description, signature = pickle.loads(content)
        library = LinkOnly(context.codegen(), description.qualname)
        library._final_module, library._finalized = parse_bitcode(bitcode), True
        return compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=stand_in(library),
            library=library,
            fndesc=description,
            signature=signature,
            objectmode=False,
            lifted=(),
        )

    def save_overload(self, types: Any, result: Any) -> None:
        """Keep what has been compiled, unless it would mean nothing to another process."""
        module, description = result.library._final_module, result.fndesc
        if not _holds_address(module):
            description.typemap = description.calltypes = None
            content = serialize.dumps((module.as_bitcode(), description, result.signature))
            cache.write(self._name(types), content)

    def _name(self, types: Any) -> str:
        if types not in self._names:
            self._names[types] = f"parts/{file_name(self._dispatcher, types)}.bc"
        return self._names[types]


def _holds_address(module: Any) -> bool:
    """Return whether code uses an address in this process, such as that of a large array.

    Printing the code is slow, so a use is looked for only where an address is declared.
    """
    is_declared = any(_ADDRESS in variable.name for variable in module.global_variables)
    return is_declared and any(_ADDRESS in str(function) for function in module.functions)
