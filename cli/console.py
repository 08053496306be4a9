"""Standard output and error that never stop a command, so that its files are still written."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_STAND_INS = {
    "δ": "delta",
    "γ": "gamma",
    "λ": "lambda",
    "µ": "u",
    "×": "x",
    "−": "-",
    "–": "-",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "→": "->",
    "…": "...",
}
"""What is printed for a character that the terminal's encoding lacks."""
_ERROR_HANDLER = "loopshop"  # the name under which `codecs` knows `_stand_in`


class Tolerant:
    """A stream that drops its text after the first failure, and keeps that as `error`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ERROR_HANDLER)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write text, and return its length."""
        with self._noting_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        """Write what is buffered."""
        with self._noting_failure():
            self._stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Later text goes nowhere. Otherwise Python would fail again when it flushes at exit.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def tolerant_streams() -> Iterator[Tolerant]:
    """Make both streams tolerant for a while, and yield standard output."""
    for name in ("stdin", "stdout", "stderr"):
        # A stream that the caller closed is opened on the null device. Otherwise the next file
        # that is opened would get its descriptor, and with it whatever is printed.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
            os.set_inheritable(getattr(sys, name).fileno(), True)
    output = Tolerant(sys.stdout)
    with redirect_stdout(output), redirect_stderr(Tolerant(sys.stderr)):
        yield output


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """Spell out characters that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    spelled = "".join(_STAND_INS.get(each, each) for each in lacking)
    return spelled.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_ERROR_HANDLER, _stand_in)
