"""Time and memory of the exact method as the smooth mesh grows. Draws scaling.png."""

import matplotlib.pyplot as plt
import numpy as np

from examples.benchmarks import peers
from examples.benchmarks.exact import from_arrays, time_peer
from examples.benchmarks.harness import Options, Timed, in_fresh_process, number, row, table, timed
from examples.benchmarks.problems import Case, five_problems

LARGEST_FOR_LEMON = 4**9


def run(options: Options) -> None:
    sizes = [4**k for k in range(5, 7 if options.quick else 11)]
    table(
        "The smooth mesh by size", "Nodes", "graphw1 (s)", "Peak (GB)", "LEMON simplex (s)", "Ratio"
    )
    ours, lemon = [], []
    for n in sizes:
        case = next(five_problems(n))
        process = in_fresh_process(solve, case, next(five_problems(4096)))
        ours.append(process.value.seconds)
        cells: list[object] = ["not run", ""]
        if n <= LARGEST_FOR_LEMON:
            peer = time_peer(peers.lemon_simplex, case)
            np.testing.assert_allclose(peer.value, process.value.value, rtol=1e-4)
            lemon.append(peer.seconds)
            cells = [peer.seconds, f"{number(peer.seconds / ours[-1])}×"]
        row(f"{n:,}", ours[-1], process.peak_gb, *cells)
    draw(sizes, ours, lemon)


def solve(case: Case, warm_up: Case) -> Timed:
    from_arrays(warm_up)
    return timed(lambda: from_arrays(case))


def draw(sizes: list[int], ours: list[float], lemon: list[float]) -> None:
    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    axes.loglog(sizes[: len(lemon)], lemon, "s-", color="0.45", label="LEMON network simplex")
    axes.loglog(sizes, ours, "o-", color="#b2182b", label="graphw1, exact")
    axes.set(xlabel="nodes", ylabel="seconds", title="W1 on a Delaunay mesh, smooth masses")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig("scaling.png", dpi=130)
