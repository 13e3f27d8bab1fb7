"""Run independent blocks of work on threads or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, TypeVar

from graphw1.errors import check_count

Shared = TypeVar("Shared")
Block = TypeVar("Block")
Result = TypeVar("Result")


def thread_count(n_jobs: int) -> int:
    """The number of threads that `n_jobs` asks for; -1 means every core we may use."""
    if n_jobs != -1:
        return check_count("n_jobs, unless it is -1 for all cores,", n_jobs)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_blocks(
    task: Callable[[Shared, Block], Result],
    shared: Shared,
    blocks: Sequence[Block],
    *,
    n_jobs: int = -1,
    client: Any = None,
) -> Iterator[tuple[Block, Result]]:
    """Yield ``(block, task(shared, block))`` for every block, in order of completion.

    With a Dask `client`, `task` must be importable and `shared` goes to each worker once. Keep a
    block under about a second: Ctrl-C waits for those that are running.
    """
    if client is not None:
        return _on_cluster(task, shared, blocks, client)
    threads = min(thread_count(n_jobs), len(blocks))
    if threads <= 1:
        return ((block, task(shared, block)) for block in blocks)
    return _on_threads(task, shared, blocks, threads)


def _on_threads(
    task: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block], threads: int
) -> Iterator[tuple[Block, Result]]:
    waiting = iter(blocks)
    pool = ThreadPoolExecutor(threads)
    try:
        running = {pool.submit(task, shared, b): b for b in islice(waiting, 2 * threads)}
        while running:
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            running.update({pool.submit(task, shared, b): b for b in islice(waiting, len(done))})
            for future in done:
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    task: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block], client: Any
) -> Iterator[tuple[Block, Result]]:
    from distributed import as_completed

    [remote] = client.scatter([shared], broadcast=True, hash=False)
    running = {client.submit(task, remote, block, pure=False): block for block in blocks}
    for future in as_completed(list(running)):
        yield running.pop(future), future.result()
