import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from graphw1 import Graph, InputError, read_graph, wasserstein
from graphw1.io import write_dimacs, write_graphml
from graphw1.io.writers import csv_text, write_text
from tests.io.helpers import edges_of


def least_cost(path):
    network = nx.DiGraph()
    for kind, *words in map(str.split, path.read_text().splitlines()):
        if kind == "n":
            network.add_node(int(words[0]), demand=-int(words[1]))
        elif kind == "a":
            u, v, _, capacity, cost = map(int, words)
            network.add_edge(u, v, capacity=capacity, weight=cost)
    return nx.min_cost_flow_cost(network)


@pytest.mark.parametrize("penalty", [None, 0.3])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_another_solver_finds_the_distance_in_the_export(tmp_path, seed, directed, penalty):
    rng = np.random.default_rng(seed)
    ring = np.arange(12)
    heads = (ring // 6) * 6 + (ring + 1) % 6  # two rings of six
    graph = Graph.from_edges(ring, heads, rng.random(12), directed=directed)
    a, b = (np.concatenate(rng.dirichlet(np.ones(6), 2)) for _ in "ab")
    unit = write_dimacs(tmp_path / "a.min", graph, a, b, penalty=penalty)
    distance = wasserstein(graph, a, b, penalty=penalty).distance
    assert least_cost(tmp_path / "a.min") * unit == pytest.approx(distance, rel=1e-5)


def test_whole_numbers_are_exported_as_they_are(tmp_path):
    graph = Graph.from_edges("ab", "bc", [2**31 - 1, 10])
    assert write_dimacs(tmp_path / "a.min", graph, {"c": 30}, {"a": 30}) == 1
    assert least_cost(tmp_path / "a.min") == 30 * (2**31 + 9)


@pytest.mark.parametrize("directed", [False, True])
def test_graphml_opens_in_other_programs(tmp_path, directed):
    graph = Graph.from_edges(["<a>", "007"], ["007", 'é&"'], [0.1, 2], directed=directed)
    path = tmp_path / "a.graphml"
    write_graphml(path, graph, nodes={"community": [0, 0, 1]}, edges={"curvature": [np.nan, -0.5]})
    theirs = nx.read_graphml(path)
    assert theirs.is_directed() == directed
    assert dict(theirs.nodes(data="community")) == {"<a>": 0, "007": 0, 'é&"': 1}
    assert [data for _, _, data in theirs.edges(data=True)] == [
        {"length": 0.1},
        {"length": 2, "curvature": -0.5},
    ]
    assert igraph.Graph.Read_GraphML(str(path)).vs["name"] == graph.nodes.tolist()
    assert edges_of(read_graph(path)) == edges_of(graph)


def test_an_attribute_of_the_wrong_size_is_refused(tmp_path):
    with pytest.raises(InputError, match="'flow' needs 1 values"):
        write_graphml(tmp_path / "a.graphml", nx.path_graph(2), edges={"flow": [1, 2]})


def test_formulas_stay_text_and_read_back(file):
    labels = ["=1+1", "@x", "-a", "+1", "'=2", "-5"]
    text = csv_text(pd.DataFrame({"source": labels, "target": "hub", "length": 1.0}))
    written = [line.split(",")[0] for line in text.splitlines()[1:]]
    assert written == ["'=1+1", "'@x", "'-a", "'+1", "''=2", "-5"]
    assert set(read_graph(file(text)).nodes) == {*labels, "hub"}


def test_a_failed_write_leaves_the_old_file(file):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    path = file("old")
    with pytest.raises(KeyboardInterrupt):
        write_text(path, pieces())
    assert [other.read_text() for other in path.parent.iterdir()] == ["old"]
