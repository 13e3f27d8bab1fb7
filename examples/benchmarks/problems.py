"""The graphs and masses that the benchmarks run on."""

import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

import graphw1 as gw

# For each real network: its file, the columns of its ends and weight, and what a weight means.
EDGE_LISTS = {
    "ca-grqc": ("CA-GrQc.txt.gz", [0, 1], "length"),
    "ego-facebook": ("facebook_combined.txt.gz", [0, 1], "length"),
    "email-enron": ("Email-Enron.txt.gz", [0, 1], "length"),
    "email-eu-core": ("email-Eu-core.txt", [0, 1], "length"),
    "humannet90": ("HumanNet90_Symbol.txt.gz", [0, 1, 2], "similarity"),
    "road-california": ("cal.cedge.gz", [1, 2, 3], "length"),
    "string-human": ("string_interactions_short.tsv.gz", [0, 1, 12], "similarity"),
    "wiki-vote": ("wiki-Vote.txt.gz", [0, 1], "length"),
}


class Case(NamedTuple):
    name: str
    graph: gw.Graph
    a: np.ndarray
    b: np.ndarray


def five_problems(n: int = 65_536) -> Iterator[Case]:
    """A mesh and a grid with smooth and with noisy masses, and a scale-free graph."""
    for name, (graph, points) in (("Delaunay mesh", mesh(n)), ("Unit grid", grid(round(n**0.5)))):
        yield Case(f"{name}, smooth", graph, smooth(points, 1), smooth(points, 2))
        yield Case(f"{name}, noise", graph, noise(len(points), 1), noise(len(points), 2))
    yield Case("Barabási–Albert, noise", barabasi_albert(n), noise(n, 1), noise(n, 2))


def mesh(n: int, seed: int = 0) -> tuple[gw.Graph, np.ndarray]:
    """The Delaunay graph of random points, numbered from left to right, which suits LEMON."""
    points = np.random.default_rng(seed).random((n, 2))
    points = points[np.argsort(points[:, 0])]
    return _triangle_graph(points, Delaunay(points).simplices), points


def grid(side: int) -> tuple[gw.Graph, np.ndarray]:
    index = np.arange(side * side).reshape(side, side)
    u = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    v = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    order = np.lexsort((v, u))
    points = np.column_stack(np.divmod(index.ravel(), side)) / (side - 1)
    return gw.Graph.from_edges(u[order], v[order]), points


def barabasi_albert(n: int, *, weighted: bool = False, seed: int = 0) -> gw.Graph:
    """Five edges for each new node; lengths, if any, are uniform between 0.1 and 1.1."""
    import networkx as nx

    u, v = np.array(nx.barabasi_albert_graph(n, 5, seed=seed).edges).T
    lengths = np.random.default_rng(seed).random(len(u)) + 0.1 if weighted else None
    return gw.Graph.from_edges(u, v, lengths)


def smooth(points: np.ndarray, seed: int) -> np.ndarray:
    """A floor of 0.02 and four Gaussian bumps on the unit square."""
    rng = np.random.default_rng(seed)
    masses = np.full(len(points), 0.02)
    for centre, width in zip(rng.random((4, 2)), rng.uniform(0.05, 0.15, 4), strict=True):
        masses += np.exp(-((points - centre) ** 2).sum(axis=1) / (2 * width**2))
    return masses / masses.sum()


def noise(n: int, seed: int, support: int | None = None) -> np.ndarray:
    """Uniform random masses on every node, or on `support` of them."""
    rng = np.random.default_rng(seed)
    masses = rng.random(n)
    if support is not None:
        masses[rng.permutation(n)[support:]] = 0.0
    return masses / masses.sum()


def real_network(data: Path, name: str, *, whole: bool = False) -> gw.Graph:
    """A real network, undirected: its largest component, or the `whole` of it."""
    if name == "mesh-bunny":
        graph = _read_obj(data / name / "stanford-bunny.obj.gz")
    else:
        file, columns, meaning = EDGE_LISTS[name]
        rows = pd.read_csv(
            data / name / file, sep=r"\s+", comment="#", header=None, keep_default_na=False
        )
        graph = gw.Graph.from_edges(*(rows[column] for column in columns), weight_as=meaning)
    return graph if whole else largest_component(graph)


def largest_component(graph: gw.Graph) -> gw.Graph:
    from scipy.sparse import coo_array, csgraph

    u, v = graph.edges.T
    matrix = coo_array((np.ones(len(u)), (u, v)), shape=(graph.n_nodes,) * 2)
    _, label = csgraph.connected_components(matrix, directed=False)
    inside = label == np.bincount(label).argmax()
    ends = graph.nodes[graph.edges[inside[u]]]
    return gw.Graph.from_edges(*ends.T, graph.lengths[inside[u]], nodes=graph.nodes[inside])


def _read_obj(path: Path) -> gw.Graph:
    with gzip.open(path, "rt") as file:
        lines = [line.split() for line in file]
    points = np.array([line[1:4] for line in lines if line[:1] == ["v"]], dtype=float)
    faces = [[part.split("/")[0] for part in line[1:]] for line in lines if line[:1] == ["f"]]
    return _triangle_graph(points, np.array(faces, dtype=int) - 1)


def _triangle_graph(points: np.ndarray, triangles: np.ndarray) -> gw.Graph:
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)).astype(np.int64)
    u, v = np.divmod(np.unique(sides[:, 0] * len(points) + sides[:, 1]), len(points))
    return gw.Graph.from_edges(u, v, np.linalg.norm(points[u] - points[v], axis=1))
