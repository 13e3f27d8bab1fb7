"""Schrödinger bridges: Brownian paths between two point clouds, and a random walk on roads."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

import graphw1 as gw

rng = np.random.default_rng(0)
figure, (top, bottom) = plt.subplots(2, 4, figsize=(13, 7), layout="constrained")

# The plan says which ends to pair, and Brownian motion of variance ε/2 pinned at both joins them.
angle = rng.uniform(0, 2 * np.pi, 40)
starts, ends = 0.15 * rng.normal(size=(40, 2)), np.column_stack([np.cos(angle), np.sin(angle)])
time = np.linspace(0, 1, 101)[:, None]
for panel, epsilon in zip(top, [0.001, 0.01, 0.1, 0.5], strict=True):
    plan = gw.dense.sinkhorn(np.ones(40), np.ones(40), cdist(starts, ends) ** 2, epsilon).plan
    for start, chances in zip(starts, plan, strict=True):
        end = rng.choice(ends, p=chances / chances.sum())
        noise = np.vstack([[0, 0], rng.normal(0, np.sqrt(epsilon / 200), (100, 2)).cumsum(axis=0)])
        panel.plot(*(start + time * (end - start - noise[-1]) + noise).T, color="0.5", lw=0.5)
    panel.plot(*starts.T, "o", *ends.T, "o", markersize=4)
    panel.set(title=f"ε = {epsilon}", aspect="equal", xticks=[], yticks=[])

# Walkers who set out in the south-west of Minnesota are found in the north-east 300 steps later.
roads = gw.datasets.minnesota()
a, b = ({int(cdist([place], roads.coordinates).argmin()): 1} for place in [(-96, 44), (-92, 47.5)])
bridge = gw.dense.schrodinger_bridge(roads.graph, a, b, 300, weight=None)
for panel, step in zip(bottom, [20, 110, 200, 290], strict=True):
    panel.scatter(*roads.coordinates.T, s=1, color="0.8")
    panel.scatter(*roads.coordinates.T, s=1500 * bridge.distributions[step], alpha=0.6, lw=0)
    panel.set(title=f"step {step} of 300", xticks=[], yticks=[])
print(f"The free walk makes this trip with probability {np.exp(-bridge.divergence):.1e}.")
figure.savefig("bridges.png")
