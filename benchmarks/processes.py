"""Whole commands: start-up, the first compile, and memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from timing import Figure

from loopshop.envs import Arrivals
from loopshop.shop import load_shop

# A forked child starts with its parent's peak, so a small process in between asks for it.
_PEAK = (
    "import resource, subprocess, sys\n"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024
_LOOPSHOP = (sys.executable, "-m", "loopshop")


def figures() -> Iterator[Figure]:
    """Yield seconds and gigabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        few, many = _job_list(folder, 100), _job_list(folder, 1_000_000)
        cache = {"LOOPSHOP_CACHE_DIR": str(folder / "cache")}
        schedule = (*_LOOPSHOP, "schedule", few)
        mibhcs = (*schedule, "--policy", "mibhcs")
        yield Figure("first schedule, with its compile", [_seconds(schedule, cache)], "s", most=60)
        for name in ("FlowShopEnv", "DispatchEnv"):
            words = (sys.executable, "-c", f"import loopshop.envs as e; e.{name}().reset()")
            yield Figure(f"then the first {name}", [_seconds(words, cache)], "s", most=60)
        _seconds(mibhcs, cache)
        for name, command, most in (
            ("loopshop --help", (*_LOOPSHOP, "--help"), 0.3),
            ("loopshop schedule --policy mibhcs, 100 jobs", mibhcs, 2),
            ("loopshop schedule, 100 jobs", schedule, 2),
        ):
            yield Figure(name, [_seconds(command, cache) for _ in range(7)], "s", most=most)
        out = ("--out", str(folder / "plan.json"))
        for shop in ("printer", "printer-strict"):
            peak = _gigabytes((many, "--policy", "mibhcs", "--shop", shop, *out), cache)
            yield Figure(f"peak memory for 1,000,000 jobs on {shop}", [peak], "GB", most=1)
        for policy in ("generalist", "search"):
            short, long = (
                _gigabytes((_job_list(folder, jobs), "--policy", policy, *out), cache)
                for jobs in (10_000, 100_000)
            )
            yield Figure(f"peak memory of {policy}, 10,000 jobs", [short], "GB")
            yield Figure("the same, 100,000 jobs", [long / short], "x 10,000 jobs", most=10)


def _gigabytes(arguments: tuple[str, ...], variables: dict[str, str]) -> float:
    words = (sys.executable, "-c", _PEAK, *_LOOPSHOP, "schedule", *arguments)
    return int(subprocess.check_output(words, env=os.environ | variables)) * _PEAK_UNIT / 1e9


def _job_list(folder: Path, jobs: int) -> str:
    types = Arrivals("random", jobs).draw(load_shop("printer"), 0).jobs
    (path := folder / f"{jobs}.csv").write_text("type\n" + "\n".join(map(str, types.tolist())))
    return str(path)


def _seconds(command: tuple[str, ...], variables: dict[str, str]) -> float:
    start = perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    return perf_counter() - start
