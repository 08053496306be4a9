"""Do something once a module is imported, without paying for its import now.

Python asks each finder in ``sys.meta_path`` for a module's *spec*, and then has the spec's *loader*
run the module. A finder of ours wraps that loader, so that it calls an action afterwards.
"""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

Hook = Callable[[ModuleType], object]


def after_import(name: str, action: Hook) -> None:
    """Call `action` with a module: now if it is imported, and else as soon as it is."""
    module = sys.modules.get(name)
    if module is not None:
        action(module)
        return
    _WATCHER.actions[name] = action
    if _WATCHER not in sys.meta_path:
        sys.meta_path.insert(0, _WATCHER)


class _Watcher:
    """Lets the other finders find a module, and adds an action to the end of its loading."""

    def __init__(self) -> None:
        self.actions: dict[str, Hook] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.actions:
            return None
        # Only the later finders are asked: an earlier one may be a watcher that has just asked us.
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is None:
                continue
            if spec.loader is not None:
                spec.loader = _Loader(spec.loader, self.actions[name])  # type: ignore[assignment]
            return spec
        return None


class _Loader:
    """Stands in for a module's loader until the module runs."""

    def __init__(self, loader: Any, action: Hook) -> None:
        self._loader = loader
        self._action = action

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        # The module gets its own loader back, since others read its files through that.
        module.__loader__ = module.__spec__.loader = self._loader  # type: ignore[union-attr]
        self._loader.exec_module(module)
        self._action(module)


_WATCHER = _Watcher()
