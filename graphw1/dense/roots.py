"""The roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from graphw1.runtime.arrays import namespace
from graphw1.runtime.jit import Array

_ULP = float(np.finfo(float).eps)
_MOST_STEPS = 120


@np.errstate(all="ignore")
def find_roots(
    evaluate: Callable[[Array], tuple[Array, Array]], start: Array, low: Array, high: Array
) -> Array:
    """Newton's method inside the brackets [low, high], either end of which may be infinite.

    ``evaluate(x)`` gives the values, as relative errors, and their slopes. A value of NaN counts
    as too high. A step that leaves its bracket, or fails to shrink, gives way to a bisection, or
    to a doubling stride while the bracket is open.

    >>> zero = np.zeros(2)
    >>> find_roots(lambda x: (x**3 / [8, 1e9] - 1, 3 * x**2 / [8, 1e9]), zero, zero, zero + np.inf)
    array([   2., 1000.])
    """
    xp = namespace(start)
    x = xp.minimum(xp.maximum(start, low), high)
    longest, stride = xp.where(xp.isfinite(high - low), np.inf, 4.0), 4.0
    for _ in range(_MOST_STEPS):
        value, slope = evaluate(x)
        below = value < 0
        low, high = xp.where(below, x, low), xp.where(below, high, x)
        step, resolution = -value / slope, 2 * _ULP * xp.abs(x)
        done = (xp.abs(value) <= 1e-14) | (high - low <= resolution)
        done |= (xp.abs(step) <= resolution) & xp.isfinite(slope)
        if done.all():
            break
        trusted = (low <= x + step) & (x + step <= high) & (xp.abs(step) < longest) & (step != 0)
        safe = xp.where(xp.isfinite(high - low), (low + high) / 2 - x, (2 * below - 1) * stride)
        step = xp.where(done, 0.0, xp.where(trusted, step, safe))
        x, longest, stride = x + step, 0.9 * xp.abs(step), 2 * stride
    return xp.where(xp.isfinite(value) | ~xp.isfinite(low), x, low)
