"""Compare this install with another, such as the last release's: the first compile, and stepping.

Each install's interpreter runs this same file as a script, a *stepper*. It reads the name of a case
from standard input, times that case, and prints its seconds for a step. So the two take turns.
"""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from processes import first_schedule
from stepping import COPIES, THREADS, single_steps, vector_steps
from timing import Figure, effort, ratios

from loopshop.envs import find_environment

_CASES = [f"{name}-v0 {kind}" for name in ("FlowShop", "Dispatch") for kind in ("single", "vector")]
_FACTORIES = "Factory-v0 factories"


def figures(other: str) -> Iterator[Figure]:
    """Yield our figures over those of the interpreter `other`."""
    times = [first_schedule(sys.executable) / first_schedule(other) for _ in range(effort.few)]
    yield Figure("time of the first `schedule`, with its compile", times, "× its", most=1, aim=0.7)
    with _stepper(sys.executable) as ours, _stepper(other) as theirs:
        for case in _CASES:
            speeds = ratios(partial(_ask, theirs, case), partial(_ask, ours, case))
            environment, kind = case.split()
            name = f"steps a second of `{environment}`, {kind}"
            least, aim = (0.8, 0.9) if "Dispatch" in case else (0.9, None)
            yield Figure(name, speeds, "× its", least, aim=aim)
        if _has_factory(other):
            speeds = ratios(partial(_ask, theirs, _FACTORIES), partial(_ask, ours, _FACTORIES))
            name = "steps a second of `Factory-v0` on `factories`, vector"
            yield Figure(name, speeds, "× its", 0.9, aim=1.3)


def _has_factory(python: str) -> bool:
    """Return whether an install has ``Factory-v0``, which the first two releases lack."""
    code = "import loopshop; loopshop.FactoryEnv"
    return subprocess.run([python, "-c", code], capture_output=True, check=False).returncode == 0


def _stepper(python: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [python, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _ask(stepper: subprocess.Popen[str], case: str) -> float:
    """Have a stepper time a case, and return its seconds for a step."""
    print(case, file=stepper.stdin, flush=True)
    return float(stepper.stdout.readline())


def _serve() -> None:
    tasks = {}
    for line in sys.stdin:
        if line not in tasks:
            name, kind = line.split()
            found = find_environment(f"loopshop/{name}")
            if kind == "single":
                tasks[line] = single_steps(found.single())
            elif kind == "factories":
                env = found.vector(COPIES, "factories", threads=THREADS)
                env.reset(seed=0)  # Both installs then step through the same episodes.
                tasks[line] = vector_steps(env)
            else:
                tasks[line] = vector_steps(found.vector(COPIES, threads=THREADS))
            tasks[line]()  # The first call compiles, so it is not reported.
        print(tasks[line](), flush=True)


if __name__ == "__main__":
    _serve()
