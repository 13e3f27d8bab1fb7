"""Cluster and classify handwritten digits by the work it takes to move their ink.

Each 8 × 8 image is a distribution on a grid of pixels. Saves digits.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

import graphw1 as gw

N_IMAGES, N_CLUSTERS, N_SHOWN = 600, 14, 16

digits = gw.datasets.digits()
images, classes = digits.samples[:N_IMAGES], digits.classes[:N_IMAGES]

distances = gw.pairwise_distances(digits.graph, images, normalize=True)
labels = fcluster(linkage(squareform(distances), "ward"), N_CLUSTERS, "maxclust")
clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]
clusters.sort(key=lambda members: np.bincount(classes[members]).argmax())
agreeing = sum(np.bincount(classes[members]).max() for members in clusters)
print(f"{agreeing / N_IMAGES:.0%} of {N_IMAGES} images show the commonest digit of their cluster.")

unseen, answers = digits.samples[-300:], digits.classes[-300:]
_, nearest = gw.nearest_neighbors(digits.graph, images, 1, queries=unseen, normalize=True)
right = np.mean(classes[nearest[:, 0]] == answers)
print(f"{right:.0%} of {len(unseen)} other images show the digit of their nearest neighbour.")

sheet = np.zeros((len(clusters), 10, N_SHOWN, 10))
for strip, members in zip(sheet, clusters, strict=True):
    outwards = members[np.argsort(distances[np.ix_(members, members)].mean(axis=1))]
    shown = outwards[np.linspace(0, len(members) - 1, min(N_SHOWN, len(members))).astype(int)]
    strip[1:9, : len(shown), 1:9] = images[shown].reshape(-1, 8, 8).transpose(1, 0, 2)

figure, axes = plt.subplots(figsize=(7.5, 6.5), layout="constrained")
axes.imshow(sheet.reshape(10 * len(clusters), -1), cmap="gray_r")
axes.set_yticks(10 * np.arange(len(clusters)) + 4.5, [f"{len(c)} images" for c in clusters])
axes.set_xticks([])
axes.set(title="Digits clustered by W1, a cluster to a row", xlabel="from most to least typical")
figure.savefig("digits.png", dpi=120)
