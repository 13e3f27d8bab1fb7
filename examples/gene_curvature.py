"""Curvature of a gene network: find the links between modules, and see how expression shifts it."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import graphw1 as gw

genes = gw.datasets.wormnet().graph
curvature = gw.ollivier_ricci(genes)
links = curvature.to_frame()
print(curvature, links.nsmallest(5, "curvature").round(2).to_string(index=False), sep="\n")

# Let the walk prefer neighbours that are highly expressed, and raise one gene's level twentyfold.
source, target, _ = links.loc[links["curvature"].idxmin()]
expression = np.ones(genes.n_nodes)
expression[genes.positions([target])] = 20
u, v = np.vstack([genes.edges, genes.edges[:, ::-1]]).T
kernel = sparse.csr_array((expression[v] / np.bincount(u, expression[v])[u], (u, v)))
nearby = links[(links["source"] == source) | (links["target"] == source)]
raised = gw.ollivier_ricci(genes, measure=kernel, edges=nearby)
print(
    f"With {target} raised, the mean curvature around {source} goes from "
    f"{nearby['curvature'].mean():.3f} to {raised.values.mean():.3f}."
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.hist(curvature.values, bins=60, log=True)
left.set(xlabel="curvature", ylabel="links", title="Most links lie inside modules")
right.scatter(np.bincount(u), curvature.node_values, s=6, alpha=0.5, lw=0)
right.set(xscale="log", xlabel="degree", ylabel="mean curvature", title="The genes of WormNet")
figure.savefig("gene_curvature.png")
