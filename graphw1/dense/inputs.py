"""Validation of the vectors and matrices that the dense solvers take."""

from types import ModuleType
from typing import Any

import numpy as np

from graphw1.errors import InputError
from graphw1.graph.convert import is_sparse
from graphw1.graph.masses import HEAVIEST, rounding_allowance
from graphw1.runtime.arrays import on_device, to_host
from graphw1.runtime.jit import Array
from graphw1.runtime.memory import check_fits


def as_array(xp: ModuleType, values: Any, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """A float64 copy of `values` in the library `xp`: of the given `shape`, or else a vector."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them first")
    try:
        array = values.toarray() if is_sparse(values) else values
        array = array if on_device(array) else np.asarray(array)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its entries are of type {array.dtype}")
        array = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers, but {error}") from None
    if array.shape != shape and (shape is not None or array.ndim != 1):
        wanted = "be a vector" if shape is None else f"have shape {shape}"
        raise InputError(f"{name} must {wanted}, but it has shape {array.shape}")
    return xp.asarray(array)


def check_entries(array: Array, valid: Array, name: str, rule: str) -> None:
    """Name the first entry of `array` that is not `valid`."""
    if not valid.all():
        where = tuple(np.argwhere(~to_host(valid))[0].tolist())
        place = f"[{', '.join(map(str, where))}]" if where else ""
        raise InputError(f"{name}{place} is {float(array[where]):g}: {rule}")


def as_finite(
    xp: ModuleType, values: Any, name: str, shape: tuple[int, ...] | None = None
) -> Array:
    """An array without infinities or NaN."""
    array = as_array(xp, values, name, shape)
    check_entries(array, xp.isfinite(array), name, "every entry must be finite")
    return array


def as_weights(
    xp: ModuleType, values: Any, name: str, shape: tuple[int, ...] | None = None
) -> Array:
    """An array of masses or weights."""
    array = as_array(xp, values, name, shape)
    rule = f"every entry must be finite (at most {HEAVIEST:g}) and not negative"
    check_entries(array, (array >= 0) & (array <= HEAVIEST), name, rule)
    return array


def as_cost(
    xp: ModuleType, values: Any, name: str, shape: tuple[int, ...] | None = None
) -> tuple[Array, float, bool]:
    """Costs, the spread of the finite ones, and whether any is infinite."""
    cost = as_array(xp, values, name, shape)
    lowest, highest = (float(cost.min()), float(cost.max())) if cost.size else (0.0, 0.0)
    if lowest >= -HEAVIEST and highest <= HEAVIEST:
        return cost, highest - lowest, False
    allowed = xp.abs(cost) <= HEAVIEST
    rule = f"a cost must lie within ±{HEAVIEST:g}, or be +inf to forbid its entry"
    check_entries(cost, allowed | (cost == np.inf), name, rule)
    return cost, float(cost[allowed].max()) - lowest if allowed.any() else 0.0, True


def as_margins(xp: ModuleType, a: Any, b: Any, names: tuple[str, str]) -> tuple[Array, Array]:
    """Two vectors of masses whose totals are positive, and equal up to rounding."""
    a, b = as_weights(xp, a, names[0]), as_weights(xp, b, names[1])
    for name, masses in zip(names, (a, b), strict=True):
        if not masses.any():
            raise InputError(
                f"{name} has a total mass of zero: give it at least one positive entry"
            )
    held, wanted = float(a.sum()), float(b.sum())
    if abs(held - wanted) > rounding_allowance(to_host(a), to_host(b)) * max(held, wanted):
        raise InputError(
            f"{names[0]} sums to {held:.15g} but {names[1]} to {wanted:.15g}: "
            "scale them to one total, for instance by dividing each by its sum"
        )
    return a, b


def check_room(a: Array, b: Array, copies: int) -> None:
    """Refuse a problem on the host whose working `copies` of the matrix would not fit."""
    if not on_device(a):
        check_fits(
            8 * copies * len(a) * len(b),
            f"a dense {len(a)} × {len(b)} problem",
            "use fewer points or, on a graph, wasserstein, which needs no such matrix",
        )
