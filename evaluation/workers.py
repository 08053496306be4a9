"""Run independent tasks on the local cores or on a Dask cluster, with the same results.

The function, each task and each result travel as pickles, so no disk is shared. A task whose
worker dies is run again, so it must be safe to repeat.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import closing
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle
import loky

from loopshop.version import __version__

from ..shop.basics.errors import InputError, LoopshopError, log
from ..shop.basics.quantities import whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
_MAX_DEATHS = 3  # It gives up after so many broken pools with no result between them.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
# Training draws from its process's global generators, so a Dask worker's threads take turns.
_TURN = threading.Lock()


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(task)` for each task, in the tasks' order.

    Args:
        function: What to run. A lambda, or a function of a script or notebook, works too.
        tasks: Its arguments, one for each call.
        workers: How many local processes, of one thread each. None is one for each core. With
            one worker or one task, the work is done in this process.
        scheduler: The address of a Dask scheduler, whose workers then do the work.

    Raises:
        LoopshopError: Dask is missing, the scheduler cannot be reached, or workers keep dying.
        Exception: Whatever `function` raises. The other tasks are then stopped.
    """
    early: dict[int, Result] = {}  # results that wait for those of earlier tasks
    next_index = 0
    with closing(run_unordered(function, tasks, workers, scheduler)) as finished:
        for index, result in finished:
            early[index] = result
            while next_index in early:
                yield early.pop(next_index)
                next_index += 1


def run_unordered(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Like `run_tasks`, but yield each task's index and result as soon as it is done."""
    listed = list(tasks)
    count = cores() if workers is None else whole_number(workers, "workers", 1)
    if scheduler is not None:
        if workers is not None:
            log.warning("the number of workers has no effect: the Dask cluster has its own")
        yield from _on_cluster(function, listed, scheduler)
    elif min(count, len(listed)) > 1:
        yield from _on_cores(function, listed, count)
    else:
        yield from enumerate(map(function, listed))


def cores() -> int:
    """Return how many cores this process may use, inside a container's limit too."""
    return int(loky.cpu_count())


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or raise a LoopshopError that says how to."""
    try:
        return import_module(module)
    except ImportError as error:
        raise LoopshopError(
            f"this needs the {extra} extra ({error}); "
            f'in the Loopshop checkout, run: pip install ".[{extra}]"'
        ) from error


def _on_cores(
    function: Callable[[Task], Result], tasks: list[Task], count: int
) -> Generator[tuple[int, Result], None, None]:
    """Run the tasks in `count` local processes. If one dies, new ones take over what is left."""
    waiting = dict(enumerate(tasks))
    deaths = 0
    while waiting:
        # Unlike multiprocessing, loky neither forks nor runs the user's script again.
        pool = loky.ProcessPoolExecutor(
            min(count, len(waiting)),
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )
        try:
            futures = {pool.submit(function, task): index for index, task in waiting.items()}
            for future in as_completed(futures):
                index = futures.pop(future)
                result = future.result()
                del waiting[index]
                deaths = 0
                yield index, result
        except BrokenExecutor as error:
            deaths += 1
            if deaths == _MAX_DEATHS:
                raise LoopshopError(
                    f"worker processes died {deaths} times in a row; if memory is short, use "
                    f"fewer workers. {str(error).splitlines()[0]}"
                ) from error
        finally:
            pool.shutdown(kill_workers=bool(waiting))


def _start_worker(parent: int) -> None:
    """Make this worker leave Ctrl-C to its parent process, and end when that does.

    A worker that lived on would keep the lock on its training run's folder.
    """

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _on_cluster(
    function: Callable[[Task], Result], tasks: list[Task], address: str
) -> Generator[tuple[int, Result], None, None]:
    """Run the tasks on the workers of the Dask scheduler at `address`."""
    distributed = import_extra("distributed", "dask")
    with _connect(distributed, address) as client:
        if not client.nthreads():  # It has an entry for each worker.
            print(f"loopshop: waiting for workers to join {address}", file=sys.stderr)
        try:
            # As bytes, because Dask would look inside a task for keys and calls of its own.
            calls = (cloudpickle.dumps((function, task)) for task in tasks)
            futures = {
                client.submit(_run_pickled, call, __version__, pure=False): index
                for index, call in enumerate(calls)
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                result = cloudpickle.loads(future.result())
                future.release()
                yield futures.pop(future), result
        except distributed.KilledWorker as error:
            raise LoopshopError(
                f"a task ended each worker of {address} that tried it; is their memory short?"
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise LoopshopError(f"lost the Dask scheduler at {address}") from error


def _connect(distributed: ModuleType, address: str) -> Any:
    if not address.rpartition(":")[2].isdigit():
        raise InputError(f"the scheduler's address must be like tcp://HOST:8786, not {address!r}")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LoopshopError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _run_pickled(call: bytes, version: str) -> bytes:
    """On a Dask worker, run a pickled function on its task, and return the pickled result."""
    if version != __version__:
        raise LoopshopError(f"a Dask worker has Loopshop {__version__}, but this is {version}")
    with _TURN:
        try:
            function, task = cloudpickle.loads(call)
        except ImportError as error:
            raise LoopshopError(f"a Dask worker lacks a module: {error}") from error
        return bytes(cloudpickle.dumps(function(task)))
