"""Timing, peak memory and tables, shared by the suites."""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import metadata
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

PACKAGES = ["graphw1", "numpy", "scipy", "numba", "pylmcf", "ortools", "pot", "GraphRicciCurvature"]


class Options(NamedTuple):
    data: Path | None  # without it, the rows on real networks are left out
    quick: bool


class Timed(NamedTuple):
    seconds: float
    value: Any  # None for a run that was cut off
    peak_gb: float = np.nan


def timed(function: Callable[[], Any], *, repeats: int = 5, patience: float = 2.0) -> Timed:
    """The best of up to `repeats` runs; none is started after `patience` seconds."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < patience:
        start = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - start)
    return Timed(min(times), value)


def in_turns(*functions: Callable[[], Any], patience: float = 8.0) -> list[float]:
    """The median seconds of functions that take turns, so that a slow spell hits them all alike."""
    rounds: list[list[float]] = []
    while len(rounds) < 3 or (len(rounds) < 50 and np.sum(rounds) < patience):
        rounds.append([timed(function, repeats=1).seconds for function in functions])
    return np.median(rounds, axis=0).tolist()


def in_fresh_process(function: Callable[..., Any], *args: Any, limit: float | None = None) -> Timed:
    """Time ``function(*args)`` once in a new process, with that process's peak memory.

    The function must be importable. It is cut off after `limit` seconds.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_report, args=(theirs, function, args))
    child.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(limit) else Timed(float(limit or 0), None)
    finally:
        child.kill()
        child.join()


def _report(pipe: Connection, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
    pipe.send("started")
    result = timed(lambda: function(*args), repeats=1)
    with suppress(OSError):
        status = Path("/proc/self/status").read_text()
        result = result._replace(peak_gb=int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9)
    pipe.send(result)


def table(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    """Print a row, with floats to three digits."""
    print("| " + " | ".join(number(c) if isinstance(c, float) else str(c) for c in cells) + " |")
    print(end="", flush=True)


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def describe_machine() -> str:
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    versions = [f"Python {platform.python_version()}"]
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return f"{os.cpu_count()} cores of {processor}; {', '.join(versions)}."
