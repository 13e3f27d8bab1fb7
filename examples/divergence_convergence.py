"""Redraw Choudhary and Lyu's convergence plots: six divergences in twelve settings.

The weights are W = exp(−cost/ε)·r ⊗ c. Their paper gives neither the Gaussians' parameters nor the
scale of the squared distance, so those are chosen here.
"""

import warnings
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

import graphw1 as gw

DIVERGENCES = ["kl", "jeffreys", "jensen-shannon", "chi2", "binomial", "hellinger"]

rng = np.random.default_rng(0)
x = np.linspace(0, 1, 100)


def bump(centre: float, width: float) -> np.ndarray:
    return np.exp(-((x - centre) ** 2) / (2 * width**2))


margins = {
    "uniform margins": rng.random((2, 100)),
    "Gaussian margins": (bump(0.4, 0.15), bump(0.25, 0.1) + bump(0.7, 0.1)),
}
costs = {"squared distance": 4 * (x[:, None] - x) ** 2, "random cost": rng.random((100, 100))}

warnings.simplefilter("ignore", gw.ConvergenceWarning)  # the plots show 30 sweeps, however they end
figure, panels = plt.subplots(4, 3, figsize=(11, 10), sharey=True)
for panel, (cost, shape, epsilon) in zip(
    panels.flat, product(costs, margins, [1, 10, 100]), strict=True
):
    rows, columns = (masses / masses.sum() for masses in margins[shape])
    weights = np.exp(-costs[cost] / epsilon) * np.outer(rows, columns)
    for name in DIVERGENCES:
        errors = gw.dense.generalized_sinkhorn(
            rows, columns, weights, name, tol=1e-13, max_iter=30, accelerate=False
        ).history
        panel.plot(np.arange(len(errors)) + 1, np.log10(errors), ".-", label=name)
    panel.set_title(f"{shape}, {cost}, ε = {epsilon}", fontsize=9)
    panel.xaxis.get_major_locator().set_params(integer=True)
panels[-1, -1].legend(fontsize=8)
figure.supxlabel("sweep")
figure.supylabel("log₁₀ of the L¹ error in the margins")
figure.tight_layout()
figure.savefig("divergence_convergence.png")
print("Saved divergence_convergence.png")
