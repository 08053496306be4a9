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
        mibhcs = (*_LOOPSHOP, "schedule", few, "--policy", "mibhcs")
        first = _seconds(mibhcs, cache)
        yield Figure("first compile, for schedule --policy mibhcs", [first], "s", most=60)
        environment = (sys.executable, "-c", "import loopshop.envs as e; e.FlowShopEnv()")
        rest = _seconds(mibhcs[:-2], cache) + _seconds(environment, cache)
        yield Figure("then for search and the environments", [rest], "s", most=60)
        for name, command, most in (
            ("loopshop --help", (*_LOOPSHOP, "--help"), 0.3),
            ("loopshop schedule --policy mibhcs, 100 jobs", mibhcs, 2),
            ("loopshop schedule, 100 jobs", mibhcs[:-2], None),
        ):
            yield Figure(name, [_seconds(command, cache) for _ in range(7)], "s", most=most)
        for shop in ("printer", "printer-strict"):
            flags = ("--policy", "mibhcs", "--shop", shop, "--out", str(folder / "plan.json"))
            words = (sys.executable, "-c", _PEAK, *_LOOPSHOP, "schedule", many, *flags)
            peak = int(subprocess.check_output(words, env=os.environ | cache)) * _PEAK_UNIT / 1e9
            yield Figure(f"peak memory for 1,000,000 jobs on {shop}", [peak], "GB", most=1)


def _job_list(folder: Path, jobs: int) -> str:
    types = Arrivals("random", jobs).draw(load_shop("printer"), 0).jobs
    (path := folder / f"{jobs}.csv").write_text("type\n" + "\n".join(map(str, types.tolist())))
    return str(path)


def _seconds(command: tuple[str, ...], variables: dict[str, str]) -> float:
    start = perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    return perf_counter() - start
