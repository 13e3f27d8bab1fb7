"""How far must supplies travel on Minnesota's roads, and which roads carry them?

Three depots serve every junction equally. Saves road_flows.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import graphw1 as gw

DEPOTS = {"St Paul": (-93.09, 44.95), "Duluth": (-92.10, 46.79), "Fergus Falls": (-96.08, 46.28)}
STOCKS = [0.55, 0.15, 0.3]

roads = gw.datasets.minnesota()
graph, places = roads.graph, roads.coordinates
depots = [np.linalg.norm(places - depot, axis=1).argmin() for depot in DEPOTS.values()]

stock = np.zeros(graph.n_nodes)
stock[depots] = STOCKS
demand = np.isfinite(graph.distances(depots[:1])[0])  # two junctions are cut off from the rest
trip = gw.wasserstein(graph, stock, demand, normalize=True)
print(f"A unit of supplies travels {trip.distance:.1f} km on average.")

# The proof needs no solver: the flow delivers, and the potential shows that none is cheaper.
u, v = graph.edges.T
outflow = np.bincount(u, trip.flow, graph.n_nodes) - np.bincount(v, trip.flow, graph.n_nodes)
assert np.allclose(outflow, trip.a - trip.b)
assert (np.abs(trip.potential[u] - trip.potential[v]) <= graph.lengths + 1e-9).all()
print(f"The flow costs {np.abs(trip.flow) @ graph.lengths:.6f}.")
print(f"No flow costs less than {trip.potential @ (trip.a - trip.b):.6f}.")

# The plan says who serves whom.
distances, plan = graph.distances(depots), trip.plan()[depots].toarray()
for name, row, served in zip(DEPOTS, distances, plan > 1e-12, strict=True):
    print(f"{name} serves {served.sum()} junctions, up to {row[served].max():.0f} km away.")

gw.plot.flow(trip, positions=places * [np.cos(np.radians(46)), 1])
plt.savefig("road_flows.png", dpi=150)
