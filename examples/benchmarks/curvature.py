"""Curvature and Ricci flow against GraphRicciCurvature, and on graphs too large for it."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np

import graphw1 as gw
from examples.benchmarks import problems
from examples.benchmarks.harness import (
    Options,
    Timed,
    geometric_mean,
    in_fresh_process,
    in_turns,
    row,
    table,
    timed,
)

UNIT = ["ca-grqc", "email-eu-core", "ego-facebook", "wiki-vote"]
REAL = ["string-human", "humannet90"]
CORES = 2


def run(options: Options) -> None:
    table("Curvature: first call, with compilation unless it is cached", "Lengths", "Seconds")
    for name, lengths in (("unit", None), ("real", [1, 2])):
        graph = gw.Graph.from_edges("ab", "bc", lengths)
        row(name, timed(lambda graph=graph: gw.ollivier_ricci(graph), repeats=1).seconds)
    if find_spec("GraphRicciCurvature"):
        _against_peer("unit", _graphs(options, UNIT, weighted=False))
        _against_peer("real", _graphs(options, REAL, weighted=True))
        _flow_against_peer(options)
    else:
        print("\nGraphRicciCurvature is not installed, so it is left out.")
    _large_graphs(options)
    _scaling(options)


def _graphs(options: Options, names: list[str], weighted: bool) -> Iterator[tuple[str, gw.Graph]]:
    if options.data is None or options.quick:
        n = 200 if options.quick else 3000
        yield f"Barabási–Albert, {n:,} nodes", problems.barabasi_albert(n, weighted=weighted)
    else:
        yield from ((name, problems.real_network(options.data, name)) for name in names)


def _as_networkx(graph: gw.Graph) -> nx.Graph:
    result = nx.empty_graph(graph.n_nodes)
    result.add_weighted_edges_from(
        zip(*graph.edges.T.tolist(), graph.lengths.tolist(), strict=True)
    )
    return result


def _peer(graph: nx.Graph, rounds: int = 0) -> Timed:
    """The peer's curvatures, or its lengths after some rounds of flow."""
    from GraphRicciCurvature.OllivierRicci import OllivierRicci

    start = time.perf_counter()
    orc = OllivierRicci(graph, method="OTD", proc=CORES)
    found = orc.compute_ricci_flow(rounds) if rounds else orc.compute_ricci_curvature()
    seconds, name = time.perf_counter() - start, "weight" if rounds else "ricciCurvature"
    return Timed(seconds, np.array([found[u][v][name] for u, v in graph.edges]))


def _ours(graph: nx.Graph, threads: int) -> np.ndarray:
    return gw.ollivier_ricci(graph, measure="exponential", n_jobs=threads).values


def _against_peer(kind: str, graphs: Iterator[tuple[str, gw.Graph]]) -> None:
    table(
        f"Curvature with {kind} lengths: seconds on {CORES} cores, from a networkx graph",
        *("Graph", "Edges", "graphw1", "GraphRicciCurvature", "Ratio", "Largest difference"),
        "Two threads over one, from a Graph",
    )
    ratios = []
    for name, graph in graphs:
        given = _as_networkx(graph)
        ours, peer = timed(partial(_ours, given, CORES), patience=8), _peer(given)
        ratios.append(peer.seconds / ours.seconds)
        difference = float(np.abs(ours.value - peer.value).max())
        one, two = in_turns(*(partial(_ours, graph, threads) for threads in (1, CORES)))
        row(
            name,
            f"{graph.n_edges:,}",
            ours.seconds,
            peer.seconds,
            ratios[-1],
            difference,
            one / two,
        )
    row("Geometric mean", "", "", "", geometric_mean(ratios), "", "")


def _flow_against_peer(options: Options) -> None:
    n, rounds = (250, 1) if options.quick else (500, 10)
    table(
        f"Ricci flow, {rounds} rounds: seconds on {CORES} cores",
        *("Graph", "Edges", "graphw1", "GraphRicciCurvature", "Ratio", "Largest difference"),
    )
    for mu in (0.3,) if options.quick else (0.3, 0.4):
        sizes = {"average_degree": n // 25, "min_community": 20, "max_community": 100}
        graph = nx.LFR_benchmark_graph(n, 2.5, 1.5, mu, max_degree=n // 10, seed=1, **sizes)
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        ours = timed(lambda g=graph: gw.ricci_flow(g, iterations=rounds, n_jobs=CORES).lengths)
        peer = _peer(graph, rounds)
        ratio, difference = (
            peer.seconds / ours.seconds,
            float(np.abs(ours.value - peer.value).max()),
        )
        row(f"LFR, mu = {mu}", f"{graph.size():,}", ours.seconds, peer.seconds, ratio, difference)


def _large_graphs(options: Options) -> None:
    table("Curvature of large graphs", "Graph", "Edges", "Seconds", "Peak GB")
    n = 2000 if options.quick else 200_000
    cases = [("Barabási–Albert", n), ("Star", n // 2)]
    if not options.quick:
        cases += [("Weighted star", n // 2), ("Weighted Barabási–Albert", n // 10)]
    for name, size in cases:
        _measure_alone(f"{name}, {size:,} nodes", _synthetic(name, size), 0)
    if options.data and not options.quick:
        _real_alone(options.data)


def _real_alone(data: Path) -> None:
    _measure_alone("email-enron", problems.real_network(data, "email-enron", whole=True), 0)
    _measure_alone(
        "ego-facebook, 20 rounds of flow", problems.real_network(data, "ego-facebook"), 20
    )


def _synthetic(name: str, n: int) -> gw.Graph:
    weighted = name.startswith("Weighted")
    if name.endswith("Albert"):
        return problems.barabasi_albert(n, weighted=weighted)
    lengths = np.random.default_rng(0).random(n) + 0.1 if weighted else None
    return gw.Graph.from_edges(np.zeros(n, int), np.arange(1, n + 1), lengths)


def _measure_alone(name: str, graph: gw.Graph, rounds: int) -> None:
    found = in_fresh_process(_seconds, graph, rounds)
    row(name, f"{graph.n_edges:,}", found.value, found.peak_gb)


def _seconds(graph: gw.Graph, rounds: int) -> float:
    gw.ricci_flow(gw.Graph.from_edges("abc", "bcd"), iterations=1)  # loads the compiled code
    start = time.perf_counter()
    gw.ricci_flow(graph, iterations=rounds) if rounds else gw.ollivier_ricci(graph)
    return time.perf_counter() - start


def _scaling(options: Options) -> None:
    table(
        "Curvature at bounded degree", "Graph", "Edges", "Seconds", "Ten times the edges", "Ratio"
    )
    n = 1000 if options.quick else 30_000
    for name, build in (
        ("Unit grid", lambda k: problems.grid(round(k**0.5))),
        ("Grid, real lengths", _weighted_grid),
        ("Mesh", problems.mesh),
    ):
        graphs = [build(size)[0] for size in (n, 10 * n)]
        small, large = (timed(lambda g=g: gw.ollivier_ricci(g)).seconds for g in graphs)
        row(name, f"{graphs[0].n_edges:,}", small, large, large / small)


def _weighted_grid(n: int) -> tuple[gw.Graph, np.ndarray]:
    graph, points = problems.grid(round(n**0.5))
    lengths = np.random.default_rng(0).random(graph.n_edges) + 0.1
    return gw.Graph.from_edges(*graph.edges.T, lengths), points
