"""Write a file whole or not at all, and find out before the work whether that will succeed."""

import errno
import os
import re
import secrets
import shutil
import signal
import stat
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..basics.errors import InputError

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
_MOST_LINKS = 40
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_unfinished: set[Path] = set()  # the scratch files that are being written


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the InputError that `atomic_path` would, and leave nothing behind."""
    if path == "-":
        raise InputError("-: for standard output write /dev/stdout, and for such a file ./-")
    with _explained(path):
        if is_stream(path):
            if _descriptor(path) is None and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return
        folder = next(parent for parent in _target(path).parents if os.path.lexists(parent))
        # Permissions do not tell of a read-only disk, and root has them all. So try it.
        tempfile.TemporaryFile(dir=folder).close()


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Return whether `path` is a device, a pipe or an open file such as /dev/stdout."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or _descriptor(path) is not None


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    Missing folders are made, and a file that is replaced keeps its permissions. A stream, which
    cannot be replaced, gets the scratch file's content after what it has had so far.

    Raises:
        InputError: The file cannot be written.
    """
    with _explained(path), _tidy_endings():
        writing = _streamed(path) if is_stream(path) else _replaced(path)
        with writing as scratch:
            _unfinished.add(scratch)
            try:
                yield scratch
            finally:
                _unfinished.discard(scratch)


def remove_unfinished() -> None:
    """Remove the scratch files, for a process that must end without leaving their blocks."""
    for scratch in list(_unfinished):
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` atomically as UTF-8, with its line ends untouched."""
    with atomic_path(path) as scratch:
        # A file name that is not UTF-8 reaches a text as characters that cannot be encoded.
        scratch.write_bytes(text.encode(errors="replace"))


@contextmanager
def _tidy_endings() -> Iterator[None]:
    """Turn the signals that would kill the process into a SystemExit, so that it cleans up.

    A program's own handlers stay. Only the main thread may set one.
    """

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    deadly = []
    if threading.current_thread() is threading.main_thread():
        deadly = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in deadly:
            signal.signal(number, leave)
        yield
    finally:
        for number in deadly:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    """Refuse what is no path, and turn the block's OSError into an InputError that names it."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"expected the path of a file to write, not {path!r}")
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from error


def _target(path: str | os.PathLike[str]) -> Path:
    """Return the file that `path` leads to, if it may be made or replaced."""
    target = Path(os.path.realpath(path))
    with suppress(FileNotFoundError):
        target.stat()  # It fails for a name that is too long, a circle of links and the like.
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path}: it is a folder; name a file")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    return target


@contextmanager
def _replaced(path: str | os.PathLike[str]) -> Iterator[Path]:
    target = _target(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix[:16]}")
    try:
        old = target.stat() if target.exists() else None
        if old:
            scratch.touch(0o600)  # What replaces a private file is never open to others.
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            _inherit(scratch, old)
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _inherit(scratch: Path, old: os.stat_result) -> None:
    """Give it the old file's group, owner and permissions, as far as we and the disk may."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(scratch, owner, group)
    with suppress(OSError):
        scratch.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _streamed(path: str | os.PathLike[str]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, f"part{Path(path).suffix}")
        yield scratch
        # Opening /dev/stdout anew would empty the file that it is sent to, or write over it.
        descriptor = _descriptor(path)
        if descriptor is not None and sys.stdout:
            sys.stdout.flush()
        end = path if descriptor is None else os.dup(descriptor)
        with open(end, "wb") as stream, scratch.open("rb") as content:
            shutil.copyfileobj(content, stream)


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """Return the number of the open file that `path` names, or None."""
    step = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := _DESCRIPTOR.fullmatch(step):
            return int(found[1]) if os.path.exists(step) else None
        if not os.path.islink(step):
            break
        step = os.path.normpath(os.path.join(os.path.dirname(step), os.readlink(step)))
    return None
