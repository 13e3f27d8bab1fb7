import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from graphw1 import InputError, datasets


def test_minnesota_has_two_components_and_four_roads_of_length_zero():
    roads = datasets.minnesota().graph
    parts = nx.connected_components(nx.Graph(roads.edges.tolist()))
    assert sorted(parts, key=len)[:-1] == [{347, 348}]
    assert (roads.lengths == 0).sum() == 4


def test_minnesota_lengths_are_kilometres_between_its_coordinates():
    roads = datasets.minnesota()
    start, end = roads.coordinates[roads.graph.edges.T]
    east = (end - start)[:, 0] * np.cos(np.radians((start + end)[:, 1] / 2))
    flat = 111.195 * np.hypot(east, (end - start)[:, 1])
    np.testing.assert_allclose(roads.graph.lengths, flat, rtol=1e-4, atol=1e-3)


def test_karate_is_the_club_of_networkx():
    ours, theirs = datasets.karate(), nx.karate_club_graph()
    assert set(map(tuple, ours.graph.edges.tolist())) == set(theirs.edges)
    assert ours.groups.tolist() == [side for _, side in theirs.nodes(data="club")]


def test_digits_are_those_of_scikit_learn_on_a_grid():
    theirs = pytest.importorskip("sklearn.datasets").load_digits()
    ours = datasets.digits()
    np.testing.assert_array_equal(ours.samples, theirs.data, strict=True)
    np.testing.assert_array_equal(ours.classes, theirs.target)
    start, end = ours.coordinates[ours.graph.edges.T]
    assert np.abs(end - start).sum(axis=1).tolist() == [1] * 112


def test_wormnet_is_labelled_by_gene():
    genes = datasets.wormnet().graph
    assert sorted(genes.positions(["C41D11.8", "AH9.2"])) in genes.edges.tolist()


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="'minnesota', 'karate'"):
        datasets.load("iris")


def test_loading_needs_no_pandas():
    script = """
import sys
from graphw1 import datasets
for name in datasets.NAMES:
    datasets.load(name)
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
