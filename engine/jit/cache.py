"""The files that keep compiled code between runs."""

import hashlib
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from ...shop.basics.errors import InputError
from ...shop.formats.atomic import atomic_path

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Seconds. A lock only saves work, so one that a killed process left behind must not stop others.
_LONGEST_COMPILE, _LONGEST_NOTE = 180, 2


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for compiled code, or None if there is none.

    It lies outside the install, which may be read-only.
    """
    chosen = os.environ.get("LOOPSHOP_CACHE_DIR")
    # None stands for a temporary folder, which is made only if it is needed.
    roots = [user_cache_path("loopshop"), None]
    if chosen:
        roots.insert(0, Path(chosen))
    for root in roots:
        try:
            folder = (root or _private_temporary_folder()) / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def read(name: str) -> bytes | None:
    """Return what was kept under a name, or None if it is missing or damaged."""
    if (folder := cache_folder()) is None:
        return None
    try:
        data = (folder / name).read_bytes()
    except OSError:
        return None
    checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write(name: str, content: bytes) -> None:
    """Keep something under a name, if the disk allows."""
    if (folder := cache_folder()) is not None:
        with suppress(InputError), atomic_path(folder / name) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)


@contextmanager
def locked(name: str, patience: float = _LONGEST_COMPILE) -> Iterator[None]:
    """Let one process compile, while others that started with it wait and then load its work."""
    from filelock import FileLock

    with ExitStack() as stack:
        if (folder := cache_folder()) is not None:
            with suppress(OSError, NotImplementedError):  # A timeout is an OSError.
                stack.enter_context(FileLock(folder / f"{name}.lock", timeout=patience))
        yield


@cache
def announce_compiling() -> None:
    """Say why this run is slow, once for a process and all its workers."""
    parent = multiprocessing.parent_process()
    family = str(parent.pid if parent else os.getpid()).encode()
    with locked("announced", _LONGEST_NOTE):
        if read("announced") != family:
            write("announced", family)
            print("loopshop: compiling the engine, once for this install ...", file=sys.stderr)


def _private_temporary_folder() -> Path:
    """Cached code is run, so refuse a folder that another user could have filled."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"loopshop-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user:
        raise PermissionError(folder)
    return folder
