"""Run a compiled function over slices of a batch, on several threads.

These are plain Python threads, around a kernel that releases the GIL. Numba's own thread pools
either abort in a forked child or cannot be entered from two threads at once.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numba

# Waking a thread, or taking the GIL between slices, costs as much as a few dozen steps.
_LEAST_SLICE = 32  # copies in one call of the kernel
_LEAST_SHARE = 128  # copies for each thread


def default_threads() -> int:
    """Return the cores that this process may use, or what NUMBA_NUM_THREADS says."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_slices(
    work: Callable[[int, int], int],
    count: int,
    threads: int,
    chore: Callable[[], None] | None = None,
) -> list[int]:
    """Return ``work(low, high)`` for slices that cover 0 to `count`, in order.

    Each thread takes the next slice when it is free, so none waits for one that woke late.
    `chore` is Python code that one of them runs while the others work without the GIL.
    """
    extra_threads = min(threads, count // _LEAST_SHARE) - 1
    if extra_threads <= 0:
        if chore:
            chore()
        return [work(0, count)]
    slices = _slices(count, extra_threads + 1)
    waiting: deque[Any] = deque(slices)
    if chore:
        waiting.append(chore)
    results: dict[tuple[int, int], int] = {}

    def serve(take: Callable[[], Any]) -> None:
        while True:
            try:
                task = take()
            except IndexError:  # The queue is empty.
                return
            if callable(task):
                task()
            else:
                results[task] = work(*task)

    # Working from both ends keeps most environments in the same core's cache.
    futures = []
    try:
        with suppress(RuntimeError):  # The pool takes no work once the main thread has ended.
            for _ in range(extra_threads):
                futures.append(_pool(os.getpid()).submit(serve, waiting.pop))
        serve(waiting.popleft)
    finally:
        waiting.clear()  # After Ctrl-C too, leave no thread writing to the arrays.
        for future in futures:
            if not future.cancel():
                future.result()
    return [results[each] for each in slices]


@lru_cache(maxsize=16)
def _slices(count: int, threads: int) -> tuple[tuple[int, int], ...]:
    """Return (low, high) pairs that cover 0 to `count`, in order.

    They shrink from both ends to the middle, where the threads meet. Large ones keep the calls few,
    and the small last ones let all threads end together.
    """
    slices = []
    low, high = 0, count
    while low < high:
        size = max((high - low) // (2 * threads), _LEAST_SLICE)
        end = min(low + size, high)
        start = max(high - size, end)
        slices += [(low, end), (start, high)]
        low, high = end, start
    return tuple(sorted(each for each in slices if each[0] < each[1]))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of a process. A forked child needs its own, as it inherits no threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"loopshop-{process}")
