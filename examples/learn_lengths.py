"""Find the slow streets of a town from traffic counts, by gradient descent through the flow."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from scipy.optimize import minimize

import graphw1 as gw

SIDE, GAMMA = 7, 0.5

corner = np.arange(SIDE**2).reshape(SIDE, SIDE)
tails = np.append(corner[:, :-1], corner[:-1])
heads = np.append(corner[:, 1:], corner[1:])
streets = np.stack(np.divmod(np.column_stack([tails, heads]), SIDE), axis=-1)
true_lengths = 1 + 1.5 * np.exp(-((streets.mean(axis=1) - [2.5, 3.5]) ** 2).sum(axis=1) / 3)
days = np.random.default_rng(0).dirichlet(np.full(SIDE**2, 0.2), size=(6, 2))  # origins, targets


def traffic(lengths: np.ndarray) -> list[gw.EntropicTransport]:
    town = gw.Graph.from_edges(tails, heads, lengths)
    return [gw.flow_sinkhorn(town, a, b, GAMMA, tol=1e-7) for a, b in days]


def misfit(lengths: np.ndarray) -> tuple[float, np.ndarray]:
    """Half the squared error of the counts, and its gradient with respect to the lengths."""
    loss, gradient = 0.0, np.zeros(len(lengths))
    for day, count in zip(traffic(lengths), counts, strict=True):
        error = (day.flow - count) / np.abs(count).mean()
        loss += error @ error / 2
        gradient += day.vjp(error / np.abs(count).mean()).lengths
    return loss, gradient


counts = [day.flow for day in traffic(true_lengths)]
start = np.ones(len(tails))
fit = minimize(misfit, start, jac=True, bounds=[(0.1, 5)] * len(start), options={"maxiter": 30})
for name, lengths in (("at the start", start), (f"after {fit.nit} steps", fit.x)):
    print(f"mean error of the lengths {name}: {np.abs(lengths - true_lengths).mean():.3f}")

figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, title, lengths in zip(axes, ("True", "Learnt"), (true_lengths, fit.x), strict=True):
    lines = ax.add_collection(LineCollection(streets, array=lengths, clim=(1, 2.5), linewidth=5))
    ax.set(
        title=f"{title} lengths", aspect="equal", xlim=(-0.3, SIDE - 0.7), ylim=(-0.3, SIDE - 0.7)
    )
    ax.set_axis_off()
figure.colorbar(lines, ax=axes, label="length")
figure.savefig("learn_lengths.png", dpi=120)
