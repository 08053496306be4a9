"""A pytest plugin by which a test that hangs fails, and the run goes on.

At the limit an alarm fails the test, as an error would. Compiled code heeds no signal, so soon
afterwards faulthandler's own thread, which needs no GIL, prints each stack and ends the process.
Under xdist a new worker then runs the remaining tests.
"""

import faulthandler
import os
import signal
import sys
from hashlib import sha256
from pathlib import Path

import pytest

_GRACE = 10  # seconds for a test that the alarm has failed to clean up
_STDERR = pytest.StashKey[int]()
_HAS_CRASHED = pytest.StashKey[bool]()


def pytest_addoption(parser):
    parser.addoption(
        "--hang-limit",
        type=float,
        default=300,
        metavar="SECONDS",
        help="fail a test that takes longer than this (default 300; 0 is no limit)",
    )


def pytest_configure(config):
    """Keep the real stderr: while a test runs, pytest captures it."""
    config.stash[_STDERR] = os.dup(sys.__stderr__.fileno())
    config.add_cleanup(lambda: os.close(config.stash[_STDERR]))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Watch a test together with its fixtures."""
    if limit := item.config.getoption("hang_limit"):
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"it has not ended in {limit:g} s"))
        signal.setitimer(signal.ITIMER_REAL, limit)
        faulthandler.dump_traceback_later(
            limit + _GRACE, file=item.config.stash[_STDERR], exit=True
        )
    if mark := _running_mark(item):
        item.stash[_HAS_CRASHED] = mark.exists()
        mark.touch()
    try:
        return (yield)
    finally:
        _stop_watching()
        if mark:
            mark.unlink(missing_ok=True)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """With ``--dist loadfile``, xdist fails a test whose worker ended, but hands it out again."""
    if item.stash.get(_HAS_CRASHED, False):
        pytest.skip("it has already failed in this run, by ending its worker")


def pytest_enter_pdb():
    _stop_watching()


def _stop_watching():
    signal.setitimer(signal.ITIMER_REAL, 0)
    faulthandler.cancel_dump_traceback_later()


def _running_mark(item):
    """Return the file that tells xdist's other workers that a test has begun and not ended."""
    if not hasattr(item.config, "workerinput"):
        return None
    shared = Path(item.config.option.basetemp).parent
    return shared / f"running-{sha256(item.nodeid.encode()).hexdigest()}"
