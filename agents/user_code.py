"""Import a user's own policy, say where it failed, and pack it for other machines."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from ..shop import InputError, LoopshopError
from ..shop.basics.errors import suggest
from .policy import Policy

# The modules that a user's policies brought in from the user's own folders, by name.
_own_modules: dict[str, ModuleType] = {}
_SB3_BASES = {
    "stable_baselines3.common.base_class.BaseAlgorithm",
    "stable_baselines3.common.policies.BasePolicy",
}


def is_ranking(spec: str) -> bool:
    """Return whether `spec` has the form ``module:name``."""
    module, _, name = spec.rpartition(":")
    return bool(module) and name.isidentifier() and not os.path.exists(spec)


def pack_policy(policy: Policy) -> bytes:
    """Return a pickle that holds the user's own code too, so that a worker needs no file of it.

    Raises:
        InputError: The policy cannot be pickled.
    """
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in _own_modules.items()
        if name in sys.modules and name not in registered
    ]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(policy))
    except Exception:
        # The code cannot travel, perhaps because it holds an open file. Below it is pickled by
        # name, which serves any worker that can import the module.
        pass
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(policy))
    except Exception as error:
        raise InputError(f"the policy cannot be copied to a worker: {error}") from error


def describe(error: BaseException) -> str:
    """Return an error as one line. For one in a user's code, say where it was raised."""
    if isinstance(error, LoopshopError):
        return str(error)
    libraries = ("<frozen", sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))
    place = ""  # the innermost line of the user's own
    for frame, line in traceback.walk_tb(error.__traceback__):
        is_library = frame.f_code.co_filename.startswith(libraries)
        is_loopshop = frame.f_globals.get("__name__", "").startswith("loopshop.")
        if not is_library and not is_loopshop:
            file = Path(frame.f_globals.get("__file__") or frame.f_code.co_filename)
            place = f" ({file.name}, line {line})"
    return " ".join(f"{type(error).__name__}: {error}".split()) + place


def is_model(thing: object) -> bool:
    """Return whether it is an algorithm or a policy of Stable-Baselines3, and import neither."""
    bases = (f"{base.__module__}.{base.__name__}" for base in type(thing).__mro__)
    return not _SB3_BASES.isdisjoint(bases)


def model_file(spec: str) -> Path | None:
    """Return the zip file of a saved model that `spec` names, or None."""
    # SB3's `save` adds the suffix, so users often leave it out.
    if spec.lower().endswith(".zip"):
        return Path(spec)
    return Path(f"{spec}.zip") if os.path.isfile(f"{spec}.zip") else None


def import_ranking(spec: str) -> Any:
    """Return the policy, ranking or model that ``module:name`` names, or raise an InputError."""
    source, _, name = spec.rpartition(":")
    file = Path(source).absolute() if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"policy {spec}: there is no file {source}")
    try:
        with importing_from(file.parent if file else Path.cwd()):
            module = import_module(file.stem if file else source)
        found = getattr(module, name, None)
        if isinstance(found, type):
            found = found()
    except (Exception, SystemExit) as error:
        raise InputError(f"policy {spec}: cannot load it: {describe(error)}") from error
    # A module of the same name that was imported earlier would be taken in place of the user's.
    origin = getattr(module, "__file__", None)
    wanted = file or Path(f"{source}.py")
    if os.path.isfile(wanted) and not (origin and wanted.samefile(origin)):
        raise InputError(f"policy {spec}: another module is named {module.__name__}; rename yours")
    if not callable(found) and not is_model(found):
        names = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        hint = f"; {suggest(name, names)}" if names else ""
        raise InputError(f"policy {spec}: {source} has no function {name!r}{hint}")
    return found


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Look in `folder` first, and note which modules came from it."""
    sys.path.insert(0, str(folder))
    invalidate_caches()
    try:
        yield
    finally:
        # It stays last, for imports inside the user's functions, where it can hide no library.
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        own = folder.joinpath(*name.split("."))
        if name != "__main__" and file in (f"{own}.py", str(own / "__init__.py")):
            _own_modules[name] = module
