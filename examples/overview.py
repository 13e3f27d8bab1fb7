"""Draw the README's picture: a flow on roads, and the curvature of a gene network.

Saves overview.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import graphw1 as gw

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 6.4), layout="constrained")
figure.get_layout_engine().set(h_pad=0.12)

roads = gw.datasets.minnesota()
places = roads.coordinates * [np.cos(np.radians(46)), 1]  # longitude, as long as on the ground
minneapolis = int(np.linalg.norm(roads.coordinates - (-93.27, 44.98), axis=1).argmin())
away = roads.graph.distances([minneapolis])[0]
trip = gw.wasserstein(roads.graph, {minneapolis: 1}, np.isfinite(away), normalize=True)
gw.plot.flow(trip, positions=places, ax=left)
left.title.set_text(f"From Minneapolis to every junction: W₁ = {trip.distance:.1f} km")

genes = gw.datasets.wormnet().graph
gw.plot.curvature(gw.ollivier_ricci(genes), ax=right)
right.title.set_text(f"Curvature of {genes.n_edges:,} links between worm genes")

figure.savefig("overview.png", dpi=140)
in_256_colours = Image.open("overview.png").convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
in_256_colours.save("overview.png", optimize=True)
