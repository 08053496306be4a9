"""A signal ends any command, and leaves no scratch file."""

import signal
import subprocess
import sys
from functools import partial

import pytest

# The command `check` is replaced by one that writes a file, says so, and never returns.
PROGRAM = """
import ctypes, sys, time
from loopshop.cli import check, main
from loopshop.shop.formats.atomic import atomic_path

def in_native_code():
    library = ctypes.CDLL(None)
    lock = ctypes.create_string_buffer(64)
    for _ in range(2):  # The second call waits for ever, and no signal wakes it.
        library.pthread_mutex_lock(lock)

def write(_=None):
    with atomic_path("plan.json") as scratch:
        scratch.write_text("half")
        print("writing", flush=True)
        {wait}

check.run, sys.argv = write, ["loopshop", "check", "plan.json"]
sys.exit({start})
"""


def stopped(folder, number, wait, start="main.main()"):
    """Return the status and the message of the program, which gets the signal while it writes."""
    (folder / "plan.json").write_text("old")
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(wait=wait, start=start)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=partial(signal.signal, number, signal.SIG_DFL),  # Background jobs ignore some.
    ) as process:
        try:
            assert process.stdout.readline() == "writing\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(number)
            message = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"plan.json": "old"}
    assert "Traceback" not in message
    return process.returncode, message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_command_ends_even_within_native_code(tmp_path, number):
    """Python runs no handler there."""
    status, message = stopped(tmp_path, number, "in_native_code()")
    assert (status, message.strip()) == (128 + number, "loopshop: interrupted")


@pytest.mark.parametrize("start", ["main.main()", "write()"])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_process_that_is_told_to_end_leaves_no_scratch_file(tmp_path, number, start):
    """That holds for a user's own program too."""
    assert stopped(tmp_path, number, "time.sleep(60)", start)[0] == 128 + number
