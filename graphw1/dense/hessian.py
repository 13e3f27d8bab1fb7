"""The linear system behind Newton steps and derivatives.

For a matrix H ≥ 0, find u and v such that H·(u ⊕ v), entry by entry, has given row and column sums.
"""

from collections.abc import Callable

from graphw1.runtime.arrays import namespace
from graphw1.runtime.jit import Array

Product = Callable[[Array], Array]


def solve_directly(matrix: Array, p: Array, q: Array, damping: float) -> tuple[Array, Array]:
    """Give ``matrix * (u ⊕ v)`` the margins p and q, by eliminating the longer side."""
    if matrix.shape[0] < matrix.shape[1]:
        v, u = solve_directly(matrix.T, q, p, damping)
        return u, v
    xp = namespace(matrix)
    left = reciprocal((1 + damping) * matrix.sum(axis=1)) ** 0.5
    right = reciprocal((1 + damping) * matrix.sum(axis=0)) ** 0.5
    scaled = matrix * left[:, None]
    scaled *= right
    scaled *= scaled > 1e-20  # far smaller entries breed subnormal numbers, which are slow
    schur = xp.eye(len(q)) - scaled.T @ scaled
    v = right * xp.linalg.solve(schur, right * q - (left * p) @ scaled)
    return left**2 * (p - matrix @ v), v


def solve_iteratively(
    products: tuple[Product, Product],
    margins: tuple[Array, Array],
    q: Array,
    damping: float,
    budget: int,
) -> tuple[Array, Array, bool]:
    """The same for p = 0, by conjugate gradients, given H's `margins` and products with H and Hᵀ.

    Also says whether `budget` steps sufficed to shrink the residual thirtyfold.
    """
    times, transposed_times = products
    over_rows, over_columns = (reciprocal((1 + damping) * margin) for margin in margins)
    v, residual, direction = 0 * q, q, over_columns * q
    initial = size = float(residual @ direction)
    for _ in range(budget):
        image = (1 + damping) * margins[1] * direction
        image -= transposed_times(over_rows * times(direction))
        curvature = float(direction @ image)
        if not curvature > 0:
            break
        v, residual = v + size / curvature * direction, residual - size / curvature * image
        previous, size = size, float(residual @ (over_columns * residual))
        if size <= 1e-3 * initial:
            break
        direction = over_columns * residual + size / previous * direction
    return -over_rows * times(v), v, size <= 1e-3 * initial


class NewtonSolver:
    """Conjugate gradients while they cost less than a factorisation, and then factorisations."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._budget = min(shape) // 25

    def direction(
        self, matrix: Array, sums: Array, b: Array, damping: float
    ) -> tuple[Array, Array]:
        """The change of potentials that keeps the row sums, and takes the column `sums` to `b`.

        A column whose curvature is tiny would get a wild step, so what each may ask is capped. One
        of negligible mass sinks out of the way, lest it seize the mass of others, until the next
        sweep fits it.
        """
        xp, missing, cap = namespace(b), b - sums, 4 * matrix.sum(axis=0)
        counts = xp.maximum(b, sums) > 1e-3 * xp.abs(missing).mean()
        u, v = self._solve(matrix, xp.clip(missing, -cap, cap) * counts, damping)
        v = xp.where(counts, v, v[counts].min())
        drift = v @ b / b.sum()  # changes nothing, but would cost the potentials digits
        return u + drift, v - drift

    def _solve(self, matrix: Array, q: Array, damping: float) -> tuple[Array, Array]:
        if self._budget < 10:
            return solve_directly(matrix, namespace(q).zeros(len(matrix)), q, damping)
        products = (lambda v: matrix @ v, lambda u: u @ matrix)
        margins = matrix.sum(axis=1), matrix.sum(axis=0)
        u, v, solved = solve_iteratively(products, margins, q, damping, self._budget)
        if not solved:
            self._budget = 0
        return u, v


def reciprocal(x: Array) -> Array:
    """1/x, and zero where x is zero or all but."""
    xp = namespace(x)
    return xp.where(x > 1e-200, 1 / xp.maximum(x, 1e-200), 0.0)
