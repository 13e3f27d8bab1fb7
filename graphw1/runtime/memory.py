"""Refuse at once what would not fit in memory."""

import sys
from pathlib import Path

import psutil

from graphw1.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """The memory that this process could still take, within any container or address limit."""
    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_limit != psutil.RLIM_INFINITY:
            room.append(address_limit - used.vms)
        limits = (Path(path).read_text() for path in _CONTAINER_LIMITS if Path(path).exists())
        room += [int(limit) - used.rss for limit in limits if limit.strip().isdigit()]
    return max(min(room), 0)


def check_fits(n_bytes: int, what: str, advice: str) -> None:
    """Raise an InputError with `advice` if `what`, which takes `n_bytes`, would not fit."""
    if n_bytes > 2**24 and n_bytes > (room := available_bytes()):
        raise InputError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, but {room / 1e9:,.1f} GB are free: {advice}"
        )
