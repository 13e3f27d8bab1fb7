"""Curvature of a social network: the most negative friendships span the karate club's split."""

import matplotlib.pyplot as plt

import graphw1 as gw

club = gw.datasets.karate()
curvature = gw.ollivier_ricci(club.graph)
flow = gw.ricci_flow(club.graph, iterations=10)

first, second = club.groups[club.graph.edges.T]
ties = curvature.to_frame().assign(across_the_split=first != second, length_after_flow=flow.lengths)
print(ties.nsmallest(5, "curvature").round(2).to_string(index=False), end="\n\n")
print(ties.groupby("across_the_split")[["curvature", "length_after_flow"]].mean().round(2))

figure, panel = plt.subplots(figsize=(7, 7), layout="constrained")
gw.plot.curvature(curvature, ax=panel)
figure.savefig("social_curvature.png")
