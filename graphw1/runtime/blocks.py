"""Run independent blocks of work on threads or on a Dask cluster."""

import os
import pickle
import sys
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from graphw1.errors import InputError, check_count

Shared = TypeVar("Shared")
Block = TypeVar("Block")
Result = TypeVar("Result")

_THREAD_BACKLOG = 8  # results a thread, that may wait while the caller is busy
_CLUSTER_BACKLOG = 256  # blocks submitted ahead, so that an adaptive cluster sees cause to grow
_IN_BLOCK = ContextVar("in_block", default=False)


class PerThread:
    """Each thread's own ``make(*args)``, made on first use: a workspace for all its blocks."""

    def __init__(self, make: Callable[..., Any], *args: Any) -> None:
        self._recipe, self._local = (make, *args), threading.local()

    def get(self) -> Any:
        if not hasattr(self._local, "made"):
            make, *args = self._recipe
            self._local.made = make(*args)
        return self._local.made

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, self._recipe


def thread_count(n_jobs: int) -> int:
    """The number of threads that `n_jobs` asks for; -1 means every core we may use."""
    if n_jobs != -1:
        return check_count("n_jobs, unless it is -1 for all cores,", n_jobs)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def check_executor(n_jobs: int, client: Any) -> None:
    """Refuse an `n_jobs` or a `client` that `run_blocks` could not use."""
    thread_count(n_jobs)
    if client is None:
        return
    if "distributed" not in sys.modules or not isinstance(
        client, sys.modules["distributed"].Client
    ):
        raise InputError(
            f"client must be a dask.distributed.Client, not {client!r}: install graphw1[dask] and "
            "pass Client(cluster), or leave client= out to use this machine's cores"
        )
    if client.asynchronous or client.status != "running":
        raise InputError("client is closed or asynchronous: pass a running, ordinary Client")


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
    block under about a second: Ctrl-C waits for those that are running. Blocks within a block run
    on its thread, so the outermost `n_jobs` holds.
    """
    check_executor(n_jobs, client)
    if client is not None and len(blocks):
        return _on_cluster(task, shared, blocks, client)
    threads = 1 if _IN_BLOCK.get() else min(thread_count(n_jobs), len(blocks))
    if threads <= 1:
        return ((block, _apply(task, block, shared)) for block in blocks)
    return _on_threads(task, shared, blocks, threads)


def _on_threads(
    task: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block], threads: int
) -> Iterator[tuple[Block, Result]]:
    """The caller is one of the threads: if it only dealt out blocks, it would steal their time."""
    waiting, room = deque(blocks), threading.Semaphore(_THREAD_BACKLOG * threads)
    finished: SimpleQueue[tuple[Block, Result] | BaseException] = SimpleQueue()

    def solve_next() -> bool:
        try:
            block = waiting.popleft()
        except IndexError:
            return False
        finished.put((block, _apply(task, block, shared)))
        return True

    def assist() -> None:
        try:
            while room.acquire() and solve_next():
                pass
        except BaseException as error:
            finished.put(error)

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            for _ in range(threads - 1):
                pool.submit(assist)
            for _ in blocks:
                if not (finished.empty() and solve_next()):
                    room.release()
                if isinstance(outcome := finished.get(), BaseException):
                    raise outcome
                yield outcome
        finally:
            waiting.clear()
            room.release(threads)


def _on_cluster(
    task: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block], client: Any
) -> Iterator[tuple[Block, Result]]:
    from distributed import as_completed

    remote = _share(shared, client)
    waiting, finished = iter(blocks), as_completed(loop=client.loop)
    running: dict[Any, Block] = {}
    window = max(_CLUSTER_BACKLOG, 4 * sum(client.nthreads().values()))
    try:
        while True:
            for block in islice(waiting, window - len(running)):
                future = client.submit(partial(_apply, task, block), remote, key=_key("block"))
                running[future] = block
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()
    finally:
        if client.status == "running":
            client.cancel([remote, *running])


def _share(shared: object, client: Any) -> Any:
    """A future of `shared`. Unlike scattered data, it outlives all the workers that hold it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(shared), key=_key("shared"))


def _apply(task: Callable[[Shared, Block], Result], block: Block, shared: Shared) -> Result:
    token = _IN_BLOCK.set(True)
    try:
        return task(shared, block)
    finally:
        _IN_BLOCK.reset(token)


def _key(kind: str) -> str:
    return f"graphw1_{kind}-{uuid.uuid4().hex}"
