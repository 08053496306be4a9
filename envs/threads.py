"""Run a compiled function over slices of a batch, on several threads.

These are plain Python threads, around a kernel that releases the GIL. Numba's own thread pools
either abort in a forked child or cannot be entered from two threads at once.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import numba

# Waking a thread, or taking the GIL between slices, costs as much as a few dozen steps.
_SLICE = 64
_LEAST_SHARE = 128


def default_threads() -> int:
    """Return the cores that this process may use, or what NUMBA_NUM_THREADS says."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_slices(work: Callable[[int, int], int], count: int, threads: int) -> list[int]:
    """Return ``work(low, high)`` for slices that cover 0 to `count`, in order.

    Each thread takes the next slice when it is free, so none waits for one that woke late.
    """
    helpers = min(threads, count // _LEAST_SHARE) - 1
    if helpers <= 0:
        return [work(0, count)]
    size = max(_SLICE, count // (8 * (helpers + 1)))
    lows = range(0, count, size)
    waiting, results = deque(lows), {}

    def serve(take: Callable[[], int]) -> None:
        while True:
            try:
                low = take()
            except IndexError:  # The queue is empty.
                return
            results[low] = work(low, min(low + size, count))

    # Working from both ends keeps most environments in the same core's cache.
    futures = []
    try:
        with suppress(RuntimeError):  # The pool takes no work once the main thread has ended.
            for _ in range(helpers):
                futures.append(_pool(os.getpid()).submit(serve, waiting.pop))
        serve(waiting.popleft)
    finally:
        waiting.clear()  # After Ctrl-C too, leave no thread writing to the arrays.
        for future in futures:
            if not future.cancel():
                future.result()
    return [results[low] for low in lows]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process gets a pool of its own."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"loopshop-{process}")
