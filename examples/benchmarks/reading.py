"""Reading a million edges against pandas, and the command line's start-up."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import graphw1 as gw
from examples.benchmarks.harness import Options, row, table, timed


def edge_tables(m: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Random edges, five for each node, with the labels and weights that files usually have."""
    rng = np.random.default_rng(0)
    source, target = rng.integers(m // 5, size=(2, m))
    numbered = pd.DataFrame({"source": source, "target": target})
    named = "GENE" + numbered.astype(str)
    yield "Integers", numbered
    yield "Integers, with lengths", numbered.assign(length=rng.random(m))
    yield "Names", named
    yield "Names, with lengths", named.assign(length=rng.random(m).round(3))


def check(graph: gw.Graph, frame: pd.DataFrame) -> None:
    expected = gw.as_graph(frame, weight="length" if "length" in frame else None)
    np.testing.assert_array_equal(graph.nodes, expected.nodes)
    np.testing.assert_array_equal(graph.edges, expected.edges)
    np.testing.assert_array_equal(graph.lengths, expected.lengths)


def run(options: Options) -> None:
    m = 20_000 if options.quick else 1_000_000
    table(f"A CSV file of {m:,} edges", "Labels", "read_graph, s", "pandas.read_csv, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for name, frame in edge_tables(m):
            frame.to_csv(path, index=False)
            ours, theirs = timed(partial(gw.read_graph, path)), timed(partial(pd.read_csv, path))
            check(ours.value, frame)
            row(name, ours.seconds, theirs.seconds, ours.seconds / theirs.seconds)

    table("The command line, from start to exit", "Command", "Seconds")
    for argument in ["--help"] if options.quick else ["--help", "demo"]:
        command = [sys.executable, "-m", "graphw1", argument]
        launch = partial(subprocess.run, command, check=True, capture_output=True)
        launch()  # the first demo compiles
        row(f"`graphw1 {argument}`", timed(launch).seconds)
