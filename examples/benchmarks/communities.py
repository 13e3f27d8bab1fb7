"""Adjusted Rand indices against known groups, beside igraph's Leiden and Infomap."""

import random
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import igraph
import networkx as nx
import numpy as np
from sklearn.datasets import load_digits, load_wine
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import scale

import graphw1 as gw
from examples.benchmarks.harness import Options, row, table
from examples.benchmarks.problems import real_network
from graphw1.community.cuts import Cuts
from graphw1.community.hierarchy import build_hierarchy
from graphw1.community.quality import Judge
from graphw1.community.refine import refine_flow
from graphw1.graph.graph import network_of

COLUMNS = ["Default", "Cut alone", "Refinement alone", "Edge removal", "Leiden", "Infomap"]
PEER_SEEDS = range(5)


class Labelled(NamedTuple):
    name: str
    graph: gw.Graph
    groups: Any


def run(options: Options) -> None:
    _compare("Communities: the usual graphs", _usual(options))
    if not options.quick:
        _compare("Communities: more generated graphs", _generated())
        _compare("Communities: more real data", _real(options.data))


def _compare(title: str, cases: Iterator[Labelled]) -> None:
    table(title, "Graph", "Groups", "Found", *COLUMNS)
    scores = []
    for name, graph, groups in cases:
        found = gw.communities(graph)
        runs = [[labels] for labels in _ours(found)] + _peers(graph)
        scores.append([np.mean([adjusted_rand_score(groups, x) for x in each]) for each in runs])
        row(name, len(set(groups)), found.n_communities, *(f"{x:.2f}" for x in scores[-1]))
    row("**Mean**", "", "", *(f"**{x:.2f}**" for x in np.mean(scores, axis=0)))


def _ours(found: gw.Partition) -> list[np.ndarray]:
    """The default; ``refine=False``, from the same flow; no flow at all; and edge removal."""
    network = network_of(found.graph)
    judge = Judge(network)
    return [
        found.labels,
        Cuts(found._hierarchy, judge).best(),
        refine_flow(Cuts(build_hierarchy(network), judge), None, 0),
        gw.communities(found.graph, method="edge-removal").labels,
    ]


def _peers(graph: gw.Graph) -> list[list[list[int]]]:
    peer = igraph.Graph(graph.n_nodes, graph.edges.tolist())

    def seeded(method: Callable[[], Any], seed: int) -> list[int]:
        random.seed(seed)
        return method().membership

    methods = lambda: peer.community_leiden("modularity", n_iterations=-1), peer.community_infomap
    return [[seeded(method, seed) for seed in PEER_SEEDS] for method in methods]


def _usual(options: Options) -> Iterator[Labelled]:
    karate = gw.datasets.karate()
    yield Labelled("karate", gw.as_graph(karate.graph, weight=None), karate.groups)
    if options.data:
        yield _gml(options.data / "football/football.gml", "value")
        yield _gml(options.data / "polbooks/polbooks.gml", "value")
        yield _gml(options.data / "dolphins/labelled/dolphins.gml", "gt")
    if not options.quick:
        yield from (_lfr(500, mu, seed=1) for mu in (0.3, 0.4))


def _generated() -> Iterator[Labelled]:
    for mu, seed in [(0.3, 11), (0.3, 12), (0.4, 11), (0.4, 12), (0.4, 13)]:
        yield _lfr(500, mu, seed)
    yield _lfr(1000, 0.35, 11, degree=10, sizes=(10, 50))
    yield _lfr(5000, 0.2, 11, degree=8, sizes=(20, 100))
    yield _blocks([400] * 2, 6, 1.5)
    yield _blocks([80] * 8, 6, 4)
    yield _blocks([400, 150, 50, 20, 20], 8, 2)
    for count, size in [(50, 6), (500, 4)]:
        ring = gw.as_graph(nx.ring_of_cliques(count, size))
        yield Labelled(f"Ring of {count} cliques of {size}", ring, ring.nodes // size)


def _real(data: Path | None) -> Iterator[Labelled]:
    if data:
        graph = real_network(data, "email-eu-core", whole=True)
        departments = np.loadtxt(data / "email-eu-core/email-Eu-core-department-labels.txt", int)
        yield Labelled("email-eu-core", graph, departments[graph.nodes, 1])
    wine, digits = load_wine(), load_digits()
    yield _neighbors("wine", scale(wine.data), wine.target)
    yield _neighbors("digits", digits.data, digits.target)


def _gml(path: Path, attribute: str) -> Labelled:
    with warnings.catch_warnings(action="ignore"):  # about a bare & in a team's name
        graph = igraph.Graph.Read_GML(str(path))
    return Labelled(path.stem, gw.as_graph(graph, weight=None), graph.vs[attribute])


def _lfr(
    n: int, mu: float, seed: int, degree: int = 20, sizes: tuple[int, int] = (20, 100)
) -> Labelled:
    """Named for its real mixing, the share of edges between groups, which runs above `mu`."""
    limits = {"min_community": sizes[0], "max_community": sizes[1], "max_degree": 5 * degree // 2}
    made = nx.LFR_benchmark_graph(n, 2.5, 1.5, mu, average_degree=degree, seed=seed, **limits)
    graph, groups = gw.as_graph(made), np.array([min(made.nodes[v]["community"]) for v in made])
    mixing = np.mean(np.diff(groups[graph.edges]) != 0)
    return Labelled(f"LFR {mixing:.2f}, {n:,} nodes, seed {seed}", graph, groups)


def _blocks(sizes: list[int], inside: float, outside: float) -> Labelled:
    """A stochastic block model, with about these degrees inside a block and to all nodes."""
    chances = np.full((len(sizes), len(sizes)), outside / sum(sizes))
    np.fill_diagonal(chances, inside / np.array(sizes))
    graph = gw.as_graph(nx.stochastic_block_model(sizes, chances, seed=11))
    shape = f"{len(sizes)} × {sizes[0]}" if len(set(sizes)) == 1 else f"{sizes[-1]} to {sizes[0]}"
    return Labelled(f"Blocks of {shape}", graph, np.repeat(range(len(sizes)), sizes)[graph.nodes])


def _neighbors(name: str, points: np.ndarray, classes: np.ndarray) -> Labelled:
    graph = gw.as_graph(kneighbors_graph(points, 10), directed=False)
    return Labelled(f"{name}, 10 nearest neighbours", graph, classes)
