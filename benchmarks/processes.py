"""Measure whole commands, each in its own process: start-up, the first compile, and memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from timing import Figure, effort

from loopshop.envs import Arrivals
from loopshop.shop import load_shop

# A forked child starts with its parent's peak, so a small process in between asks for it.
_PEAK = (
    "import resource, subprocess, sys\n"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_PEAK_BYTES = 1 if sys.platform == "darwin" else 1024  # what a peak of 1 stands for
_LOOPSHOP = (sys.executable, "-m", "loopshop")


def first_schedule(python: str) -> float:
    """Return the seconds that an install takes for 100 jobs, from an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        words = python, "-P", "-m", "loopshop", "schedule", _job_list(Path(scratch), 100)
        return _seconds(words, {"LOOPSHOP_CACHE_DIR": scratch})


def compiling() -> Iterator[Figure]:
    """Yield the seconds that first uses take, each from an empty cache."""
    yield Figure("the first `schedule`", [first_schedule(sys.executable)], "s", most=60)
    with tempfile.TemporaryDirectory() as scratch:
        seconds = _seconds((*_LOOPSHOP, "compile"), {"LOOPSHOP_CACHE_DIR": scratch})
        yield Figure("`loopshop compile`", [seconds], "s")


def figures() -> Iterator[Figure]:
    """Yield seconds and gigabytes, with everything compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        schedule = (*_LOOPSHOP, "schedule", _job_list(folder, 100))
        for name, command, most in (
            ("`loopshop --help`", (*_LOOPSHOP, "--help"), 0.3),
            ("`loopshop schedule`, 100 jobs", schedule, 2),
            ("the same with `--policy mibhcs`", (*schedule, "--policy", "mibhcs"), 2),
        ):
            times = [_seconds(command, {}) for _ in range(effort.rounds)]
            yield Figure(name, times, "s", most=most)
        many = _job_list(folder, 1_000_000)
        out = ("--out", str(folder / "plan.json"))
        shops = ("printer-strict", "printer") if effort.is_long else ("printer-strict",)
        policies = ("generalist", "search") if effort.is_long else ("generalist",)
        for shop in shops:
            peak = _gigabytes(many, "--policy", "mibhcs", "--shop", shop, *out)
            yield Figure(f"peak memory, `mibhcs` on `{shop}`, 1,000,000 jobs", [peak], "GB", most=1)
        for policy in policies:
            short, long = (
                _gigabytes(_job_list(folder, jobs), "--policy", policy, *out)
                for jobs in (10_000, 100_000)
            )
            yield Figure(f"peak memory, `{policy}`, 10,000 jobs", [short], "GB")
            yield Figure("the same at 100,000 jobs", [long / short], "× that", most=10)


def _gigabytes(*arguments: str) -> float:
    """Return the peak memory of `loopshop schedule` with these arguments."""
    words = (sys.executable, "-c", _PEAK, *_LOOPSHOP, "schedule", *arguments)
    return int(subprocess.check_output(words)) * _PEAK_BYTES / 1e9


def _job_list(folder: Path, jobs: int) -> str:
    """Write a list of random jobs for the printer, and return its path."""
    types = Arrivals("random", jobs).draw(load_shop("printer"), 0).jobs
    path = folder / f"{jobs}.csv"
    path.write_text("type\n" + "\n".join(map(str, types.tolist())))
    return str(path)


def _seconds(command: tuple[str, ...], variables: dict[str, str]) -> float:
    start = perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    return perf_counter() - start
