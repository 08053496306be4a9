"""Interrupt CP-SAT as a user would."""

import os
import signal
import threading
from contextlib import contextmanager


def solvers():
    """Return the threads in which CP-SAT runs."""
    return [thread for thread in threading.enumerate() if thread.name == "CP-SAT"]


@contextmanager
def ctrl_c_in_the_solver():
    """Send this process Ctrl-C soon after a solver starts inside the block."""
    left = threading.Event()

    def interrupt():
        while not solvers() and not left.wait(0.01):
            pass
        if not left.wait(0.2):
            os.kill(os.getpid(), signal.SIGINT)

    # A process in the background starts with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        yield
    finally:
        left.set()
        signal.signal(signal.SIGINT, inherited)
