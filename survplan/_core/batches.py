"""Runs a simulation in chunks: seeds, threads, limits and progress."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survplan._core import checks as check

CHUNK = 2**17  # patients in a chunk: small enough to stay in cache, large enough for threads to overlap
MAX_PATIENTS = 3_000_000  # in one replicate, and in memory at once over all threads
MAX_REPLICATES = 10_000_000
MAX_DRAWS = 10**11  # patients times replicates
QUIET_SECONDS = 2.0  # a run shows its progress only after this long
_SECONDS_BETWEEN_UPDATES = 0.25
_QUEUED_PER_THREAD = 4

Arrays = Sequence[NDArray[Any]]


def given_or_fresh_seed(seed: int | None) -> int:
    """The seed to use and to report: the one given, or a fresh one."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    return check.whole("seed", seed, at_least=0)


def run_batches(
    task: Callable[[np.random.Generator, int], Arrays], *, replicates: int, patients: int, seed: int, workers: int
) -> list[NDArray[Any]]:
    """Call ``task(rng, rows)`` chunk by chunk, and join its read-only arrays along their first axis.

    Each chunk has its own random stream, and the chunks depend on ``patients`` alone,
    so the result is the same for any number of ``workers``.
    """
    replicates = check.whole("replicates", replicates, at_least=2, at_most=MAX_REPLICATES)
    workers = check.whole("workers", workers)
    if patients > MAX_PATIENTS:
        raise ValueError(f"n={patients:,} is past the limit of {MAX_PATIENTS:,} patients in a simulation")
    if patients * replicates > MAX_DRAWS:
        raise ValueError(
            f"replicates={replicates:,} of n={patients:,} is past the limit of {MAX_DRAWS:,} simulated "
            f"patients; use at most {MAX_DRAWS // patients:,} replicates"
        )
    # glibc hands freed memory back to the system until it has seen a larger block freed. Without this
    # one, every chunk pays again for its pages, which costs up to a third of the run.
    np.empty(16 * CHUNK)
    rows = max(1, CHUNK // patients)
    starts = range(0, replicates, rows)

    def chunk(start: int) -> Arrays:
        stream = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(start // rows,)))
        with np.errstate(all="ignore"):
            return task(np.random.Generator(stream), min(rows, replicates - start))

    threads = min(workers, os.cpu_count() or 1, MAX_PATIENTS // (rows * patients))
    results: list[NDArray[Any]] = []
    with closing(_Progress(replicates)) as progress, closing(_in_order(chunk, starts, threads)) as chunks:
        for start, arrays in zip(starts, chunks, strict=True):
            if not results:  # the first chunk shows what shapes and types the task returns
                results = [np.empty((replicates, *array.shape[1:]), array.dtype) for array in arrays]
            for result, array in zip(results, arrays, strict=True):
                result[start : start + rows] = array
            progress.show(start + len(arrays[0]))
    for result in results:
        result.flags.writeable = False
    return results


def _in_order(chunk: Callable[[int], Arrays], starts: range, threads: int) -> Generator[Arrays, None, None]:
    """Yield each chunk's result. Only a few are queued at once, so an interrupt has little to wait for."""
    if threads == 1:
        yield from map(chunk, starts)
        return
    pool = ThreadPoolExecutor(threads)
    queue: deque[Future[Arrays]] = deque()
    try:
        for start in starts:
            queue.append(pool.submit(chunk, start))
            if len(queue) > _QUEUED_PER_THREAD * threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class _Progress:
    """One line on stderr, in a terminal or notebook, once a run has lasted a while."""

    def __init__(self, total: int) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        wanted = watched and os.environ.get("SURVPLAN_PROGRESS") != "0"
        self.total, self.line = total, ""
        self.due = time.monotonic() + QUIET_SECONDS if wanted else float("inf")

    def show(self, done: int) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            self.line = f"Simulating: {done:,} of {self.total:,} replicates ({done / self.total:.0%})"
            print(f"\r{self.line}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.line:
            print(f"\r{' ' * len(self.line)}\r", end="", file=sys.stderr, flush=True)


def share_error(share: Any, replicates: int) -> Any:
    """The Monte Carlo standard error of a simulated proportion."""
    return (share * (1 - share) / replicates) ** 0.5
