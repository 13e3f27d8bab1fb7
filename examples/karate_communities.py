"""The two factions of Zachary's karate club, and the hierarchy of cuts that Ricci flow gives."""

import matplotlib.pyplot as plt
import pandas as pd
from scipy.cluster.hierarchy import dendrogram

import graphw1 as gw

karate = gw.datasets.karate()
found = gw.communities(karate.graph)
print(found)
print(pd.crosstab(karate.groups, found.labels, rownames=["faction"], colnames=["community"]))

_, axes = plt.subplots(figsize=(9, 4), layout="constrained")
tree = dendrogram(found.linkage, labels=karate.graph.nodes, link_color_func=lambda _: "grey")
for tick, node in zip(axes.get_xticklabels(), tree["leaves"], strict=True):
    tick.set(color=f"C{found.labels[node]}", fontweight="bold", rotation=0)
axes.set(xlabel="member, coloured by community", ylabel="length after Ricci flow")
plt.savefig("karate_communities.png", dpi=150)
