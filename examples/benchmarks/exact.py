"""The exact method against LEMON and OR-Tools."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import graphw1 as gw
from examples.benchmarks import peers
from examples.benchmarks.harness import (
    Options,
    Timed,
    geometric_mean,
    in_fresh_process,
    in_turns,
    number,
    row,
    table,
    timed,
)
from examples.benchmarks.problems import Case, barabasi_albert, five_problems, noise, real_network

REAL = ["road-california", "mesh-bunny", "email-enron", "humannet90"]


def run(options: Options) -> None:
    for case in five_problems(2500):  # compile every solver before any clock runs
        gw.wasserstein(*case[1:])
    n = 2500 if options.quick else 65_536
    ratios = race(f"Exact W1 at {n:,} nodes, in seconds", five_problems(n))
    row("Geometric mean", "", "", "", "", f"**{number(geometric_mean(ratios))}×**")
    race("Exact W1 on other networks, in seconds", other_problems(options.data, n))
    small_graphs([1024] if options.quick else [256, 1024, 4096])


def other_problems(data: Path | None, n: int) -> Iterator[Case]:
    graph = barabasi_albert(n, weighted=True)
    yield Case("Weighted Barabási–Albert, noise", graph, noise(n, 1), noise(n, 2))
    for name in REAL if data else []:
        graph = real_network(data, name)
        for masses, support in (("noise", None), ("50 nodes", 50)):
            a, b = (noise(graph.n_nodes, seed, support) for seed in (1, 2))
            yield Case(f"{name}, {masses}", graph, a, b)


def race(title: str, cases: Iterable[Case]) -> list[float]:
    """A row for each case. A peer is cut off once it has clearly lost to LEMON's simplex."""
    table(title, "Problem", "graphw1", "LEMON simplex", "LEMON cost scaling", "OR-Tools", "Ratio")
    ratios = []
    for case in cases:
        ours, simplex = timed(lambda c=case: from_arrays(c)), time_peer(peers.lemon_simplex, case)
        limit = 1.5 * simplex.seconds + 1
        others = [
            in_fresh_process(time_peer, peer, case, limit=limit + 2).value
            for peer in (peers.lemon_cost_scaling, peers.or_tools)
        ]
        finished = [simplex, *filter(None, others)]
        np.testing.assert_allclose([peer.value for peer in finished], ours.value, rtol=1e-4)
        ratios.append(min(peer.seconds for peer in finished) / ours.seconds)
        cells = [peer.seconds if peer else f"> {number(limit)}" for peer in (simplex, *others)]
        row(case.name, ours.seconds, *cells, f"{number(ratios[-1])}×")
    return ratios


def small_graphs(sizes: list[int]) -> None:
    columns = {n: [against_lemon(case) for case in five_problems(n)] for n in sizes}
    table(
        "Small problems, given a built Graph: ms, and the ratio to LEMON's simplex",
        "Problem",
        *[f"{n:,} nodes" for n in sizes],
    )
    for case, *cells in zip(five_problems(16), *columns.values(), strict=True):
        row(case.name, *cells)


def against_lemon(case: Case) -> str:
    solvers = (
        lambda: gw.wasserstein(*case[1:]).distance,
        lambda: peers.lemon_simplex(peers.as_integers(*case[1:])),
    )
    np.testing.assert_allclose(*(solve() for solve in solvers), rtol=1e-4)
    ours, lemon = in_turns(*solvers)
    return f"{number(1e3 * ours)} ({number(lemon / ours)}×)"


def from_arrays(case: Case) -> float:
    """Our time includes building the Graph from edge arrays, and the certificate."""
    graph = gw.Graph.from_edges(*case.graph.edges.T, case.graph.lengths)
    result = gw.wasserstein(graph, case.a, case.b)
    if not result.converged:
        raise RuntimeError(f"{case.name} was not certified")
    return result.distance


def time_peer(peer: peers.Peer, case: Case) -> Timed:
    """A peer's time includes scaling the same arrays to integers."""
    return timed(lambda: peer(peers.as_integers(*case[1:])), patience=0.7)
