"""Measure every speed and memory figure. Run nothing else on the machine meanwhile."""

import argparse
import os
import platform

import environments
import learning
import online
import processes
import solving

PARTS = {
    "environments": environments.figures,
    "solving": solving.figures,
    "online": online.figures,
    "processes": processes.figures,
    "training": learning.figures,
    "scaling": solving.scaling,
}


def main() -> int:
    """Print each figure's median and range, and return 1 if any misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="run just this part")
    parts = parser.parse_args().only or PARTS
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for part in parts:
        print(f"\n{part}")
        for figure in PARTS[part]():
            print(figure, flush=True)
            missed += not figure.is_met
    print(f"\n{missed} missed")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
