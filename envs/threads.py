"""Run a compiled function over slices of a batch, on several threads.

These are plain Python threads, around a kernel that releases the GIL. Numba's own thread pools
either abort in a forked child or cannot be entered from two threads at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise

import numba

# Waking a thread costs as much as stepping a few dozen environments.
_LEAST_SLICE = 128


def default_threads() -> int:
    """Return the cores that this process may use, or what NUMBA_NUM_THREADS says."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_slices(work: Callable[[int, int], int], count: int, threads: int) -> list[int]:
    """Return ``work(low, high)`` for slices that cover 0 to `count`, in order."""
    slices = min(threads, count // _LEAST_SLICE)
    if slices <= 1:
        return [work(0, count)]
    own, *others = pairwise(count * part // slices for part in range(slices + 1))
    futures = [_pool(os.getpid()).submit(work, *part) for part in others]
    try:
        return [work(*own), *(future.result() for future in futures)]
    except BaseException:
        wait(futures)  # After Ctrl-C, leave no thread writing to the arrays.
        raise


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked child has none of its parent's threads, so each process gets a pool of its own."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"loopshop-{process}")
