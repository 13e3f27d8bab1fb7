"""Fit a matrix to its margins: by products under KL, and by root finding otherwise.

Potentials are in units of ε here, and the plan's entry (i, j) depends on the score
``first[i] + second[j] - cost[i, j] / ε``.
"""

from functools import cached_property

import numpy as np

from graphw1.dense.ascent import Iterate, rounding_noise
from graphw1.dense.divergences import Divergence, conjugate, response
from graphw1.dense.hessian import NewtonSolver
from graphw1.dense.roots import find_roots
from graphw1.dense.support import Support, check_cuts
from graphw1.runtime.arrays import namespace, on_device
from graphw1.runtime.jit import Array

# The kernel's entries under exp(-_DEPTH) are zero. Scalings stay within exp(±_DRIFT), so a column
# that sums to _SAFE of the mass has lost nothing that a float could hold.
_DEPTH, _DRIFT, _SAFE = 300.0, 40.0, 1e-70


class Gibbs:
    """The plan exp(score), by products with a kernel that absorbs the potentials now and then."""

    def __init__(self, support: Support, cost: Array, epsilon: float) -> None:
        self.support, self.cost, self.epsilon = support, cost, epsilon
        self.xp = xp = namespace(cost)
        self._total = float(support.a.sum())
        self._log_a, self._log_b = xp.log(support.a), xp.log(support.b)
        self._newton = NewtonSolver(cost.shape)
        self._kernel = xp.empty(cost.shape)
        self._row_peaks = xp.zeros(len(support.a))
        self._absorbed = xp.full(len(support.b), np.inf)

    def fit_first(self, first: Array, second: Array) -> Iterate:
        xp, a, b = self.xp, self.support.a, self.support.b
        scaling = self._scaling(second)
        row_sums = self._kernel @ scaling
        first = self._log_a - xp.log(row_sums) - self._row_peaks
        sums = ((a / row_sums) @ self._kernel) * scaling
        error = float(xp.abs(sums - b).sum()) / self._total
        dual = float(first @ a + second @ b)
        return Iterate(first, second, sums, error, dual, rounding_noise(first * a, second * b, a))

    def fit_second(self, at: Iterate) -> Array:
        xp = self.xp
        second = at.second + self._log_b - xp.log(at.sums)
        faint = xp.flatnonzero(at.sums <= _SAFE * self._total)
        if len(faint):
            scores = at.first - self.cost.T[faint] / self.epsilon
            second[faint] = self._log_b[faint] - log_sum_exp(scores)
        return second

    def newton(self, at: Iterate, damping: float) -> tuple[Array, Array]:
        return self._newton.direction(self.plan(at), at.sums, self.support.b, damping)

    def check_feasible(self, at: Iterate) -> None:
        check_cuts(self.support, self.xp.where(self.cost < np.inf, np.inf, 0.0), at.second)

    def plan(self, at: Iterate, *, last: bool = False) -> Array:
        """The plan of an iterate. The `last` one takes over the kernel's memory."""
        scaling = self._scaling(at.second)
        row_scaling = self.support.a / (self._kernel @ scaling)
        plan = self._kernel if last else self.xp.empty(self.cost.shape)
        for rows in row_blocks(plan):
            block = self.xp.multiply(self._kernel[rows], scaling, out=plan[rows])
            block *= row_scaling[rows, None]
        return plan

    def _scaling(self, second: Array) -> Array:
        if not self.xp.abs(second - self._absorbed).max() <= _DRIFT:
            self._absorb(second)
        return self.xp.exp(second - self._absorbed)

    def _absorb(self, second: Array) -> None:
        """Rebuild the kernel around `second`, with 1 as the largest entry of each row."""
        xp, self._absorbed = self.xp, second
        for rows in row_blocks(self.cost):
            block = xp.multiply(self.cost[rows], -1 / self.epsilon, out=self._kernel[rows])
            block += second
            self._row_peaks[rows] = block.max(axis=1)
            block -= self._row_peaks[rows, None]
            if block.min() > -_DEPTH:
                xp.exp(block, out=block)
            else:  # exponentials and products are both slow where they underflow
                kept = block > -_DEPTH
                xp.exp(xp.maximum(block, -_DEPTH, out=block), out=block)
                block *= kept


class Separable:
    """The plan weights·density(score), for any divergence. Weights of zero forbid an entry."""

    def __init__(
        self, support: Support, divergence: Divergence, weights: Array, scaled_cost: Array | float
    ) -> None:
        self.support, self.divergence, self.weights = support, divergence, weights
        self.xp = xp = namespace(weights)
        self._offset = xp.where(weights > 0, -scaled_cost, -np.inf)
        self._newton = NewtonSolver(weights.shape)

    def fit_first(self, first: Array, second: Array) -> Iterate:
        xp, a, b = self.xp, self.support.a, self.support.b
        first = fit_rows(self.divergence, self._offset + second, self.weights, a, first)
        score = self._offset + second + first[:, None]
        x = self.divergence.density(score)
        plan = self.weights * x
        sums = plan.sum(axis=0)
        error = float((xp.abs(sums - b).sum() + xp.abs(plan.sum(axis=1) - a).sum()) / a.sum())
        terms = first * a, second * b, -self.weights * conjugate(self.divergence, score, x)
        dual = sum(float(term.sum()) for term in terms)
        return Iterate(first, second, sums, error, dual, rounding_noise(*terms, a))

    def fit_second(self, at: Iterate) -> Array:
        scores = self._offset.T + at.first
        return fit_rows(self.divergence, scores, self.weights.T, self.support.b, at.second)

    def newton(self, at: Iterate, damping: float) -> tuple[Array, Array]:
        hessian = self.weights * response(self.divergence, self._density(at))
        return self._newton.direction(hessian, at.sums, self.support.b, damping)

    def check_feasible(self, at: Iterate) -> None:
        check_cuts(self.support, self.capacity, at.second)

    def plan(self, at: Iterate, *, last: bool = False) -> Array:
        """The plan of an iterate."""
        return self.weights * self._density(at)

    @cached_property
    def capacity(self) -> Array:
        """The most that each entry can hold."""
        return self.weights * self.xp.where(self.weights > 0, self.divergence.limit, 0.0)

    def _density(self, at: Iterate) -> Array:
        return self.divergence.density(self._offset + at.second + at.first[:, None])


@np.errstate(all="ignore")
def fit_rows(
    divergence: Divergence, scores: Array, weights: Array, targets: Array, start: Array
) -> Array:
    """The shift of each row of `scores` that makes weights·density(scores) sum to its target."""
    xp, room = namespace(scores), weights.sum(axis=1)
    mean = xp.clip(targets / room, 1e-300, divergence.limit * (1 - 2e-16))
    level, unit = divergence.derivative(mean), mean * divergence.second_derivative(mean)

    def excess(shift: Array) -> tuple[Array, Array]:
        """f′ of the row's mean density is nearly linear in the shift, even beside a pole."""
        x = divergence.density(scores + shift[:, None])
        reached = xp.minimum((weights * x).sum(axis=1) / room, divergence.limit)
        growth = (weights * response(divergence, x)).sum(axis=1) / room
        slope = growth * divergence.second_derivative(reached)
        return (divergence.derivative(reached) - level) / unit, slope / unit

    # The mean lies between the least and the greatest density, and no entry exceeds the row's sum.
    peak = (xp.arange(len(scores)), scores.argmax(axis=1))
    high = level - xp.where(scores > -np.inf, scores, np.inf).min(axis=1)
    alone = targets / weights[peak]
    cap = xp.where(alone < divergence.limit, divergence.derivative(alone) - scores[peak], high)
    return find_roots(excess, start, level - scores[peak], xp.minimum(high, cap))


def row_blocks(matrix: Array) -> list[slice]:
    """Slices that each fit the processor's cache, where repeated passes are cheap."""
    height = len(matrix) if on_device(matrix) else max(2**15 // matrix.shape[1], 1)
    return [slice(top, top + height) for top in range(0, len(matrix), height)]


@np.errstate(divide="ignore")
def log_sum_exp(scores: Array) -> Array:
    """log Σ exp along each row."""
    xp = namespace(scores)
    peak = scores.max(axis=1)
    peak = xp.where(xp.isfinite(peak), peak, 0.0)
    return peak + xp.log(xp.exp(scores - peak[:, None]).sum(axis=1))
