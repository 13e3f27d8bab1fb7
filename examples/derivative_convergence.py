"""Redraw Pauwels and Vaiter's Figure 1: Sinkhorn's plan and its derivative converge linearly.

100 points in a square go to 50 on the circle inside it, and the derivative is with respect to ε.
"""

from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

import graphw1 as gw

EPSILON, SWEEPS, TRIALS = 1e-2, 500, 10

rng = np.random.default_rng(0)
a, b = np.full(100, 1 / 100), np.full(50, 1 / 50)
errors = np.empty((TRIALS, SWEEPS, 2))
for trial in range(TRIALS):
    square, angle = rng.random((100, 2)) - 0.5, 2 * np.pi * rng.random(50)
    circle = np.column_stack([np.cos(angle), np.sin(angle)]) / 2
    cost = cdist(square, circle)
    solution = gw.dense.sinkhorn(a, b, cost, EPSILON, tol=1e-14)
    limits = np.array([solution.plan, solution.jvp(depsilon=1.0)])
    iterates = gw.dense.differentiate_iterates(a, b, cost, EPSILON, depsilon=1.0)
    errors[trial] = [
        np.linalg.norm(pair - limits, axis=(1, 2)) for pair in islice(iterates, SWEEPS)
    ]

figure, (points, *panels) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
for i, j in np.argwhere(solution.plan > 1e-3):
    points.plot(*np.transpose([square[i], circle[j]]), color="0.6", lw=200 * solution.plan[i, j])
points.plot(*square.T, "o", *circle.T, "o", markersize=4)
points.set(aspect="equal", title="the last trial's plan")
low, median, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0)
for k, name in enumerate(["plan", "derivative"]):
    panels[k].fill_between(range(SWEEPS), low[:, k], high[:, k], alpha=0.3, label="deciles 1 to 9")
    panels[k].semilogy(median[:, k], label="median")
    panels[k].set(xlabel="sweep", title=f"distance of the {name} from its limit")
    rate = (median[400, k] / median[200, k]) ** (1 / 200)
    print(f"The error of the {name} shrinks by a factor of {rate:.3f} a sweep.")
panels[0].legend()
figure.savefig("derivative_convergence.png")
