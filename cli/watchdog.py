"""End the command soon after Ctrl-C, whatever it is doing.

Python heeds a signal only between two of its own instructions. Compiled code, the compiler and the
solver can each keep it waiting, but they release the GIL, so a thread can end the process for it.
"""

import os
import signal
import socket
import threading
import time
from contextlib import suppress

from ..shop.formats.atomic import remove_unfinished

GRACE = 1.5
"""The seconds in which a command may clean up and end by itself."""

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_ENDINGS = {int(getattr(signal, name)) for name in _NAMES if hasattr(signal, name)}


def end_soon_after_signals() -> None:
    """Start the thread that ends this process `GRACE` seconds after a signal that asks for that."""
    if threading.current_thread() is not threading.main_thread():
        return
    # Python writes each signal's number to this socket at once, before it runs any handler.
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    if hasattr(os, "register_at_fork"):
        # A signal to a forked child must not end its parent.
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
    threading.Thread(target=_watch, args=(reader,), name="loopshop-watchdog", daemon=True).start()


def _watch(reader: socket.socket) -> None:
    """Wait for a signal. If the process outlives the grace, remove half-written files and exit."""
    while received := reader.recv(1):
        number = received[0]
        if number in _ENDINGS:
            time.sleep(GRACE)
            remove_unfinished()
            with suppress(OSError):
                os.write(2, b"\nloopshop: interrupted\n")
            os._exit(128 + number)  # the status that shells give to a death by this signal
