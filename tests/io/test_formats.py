"""The formats that are not tables, against the libraries that write them."""

import gzip
import warnings
from contextlib import suppress

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from graphw1 import InputError, as_graph, read_distributions, read_graph
from graphw1.io import ReadingWarning
from tests.io.helpers import edges_of, quick, undirected

WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
}
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
NODES = '<node id="a"/><node id="b"/><node id="c"/>'
SAMPLES = {
    "a.gml": 'Creator "me"\ngraph\n[\n# hello\nnode [ id 1 label "a" graphics [ x 1 y 2 ] ]\n'
    'node [ id 2 label "b" ] node [ id 3 label "c" ]\nedge [ source 1 target 2 weight 2 ]\n'
    "edge [ source 1 target 2 weight 7 ] edge [ source 2 target 3 weight 1.0e0 ] ]",
    "a.graphml": GRAPHML.format(
        '<key id="w" for="edge" attr.name="weight"><default>1</default></key><graph>'
        '<edge source="a" target="b"><data key="w">2</data></edge>'
        f'<edge source="b" target="c"/>{NODES}</graph>'
    ),
    "a.gexf": f'<gexf xmlns="http://gexf.net/1.3"><graph><nodes>{NODES}</nodes><edges>'
    '<edge source="a" target="b" weight="2"/><edge source="b" target="c"/></edges></graph></gexf>',
    "a.net": '% hello\n*Network x\n*vertices 3\n1 "a" 0.1 0.2\n2 b\n3 "c"\n*Arcs\n*Edges\n'
    "1 2 2 c Blue\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n",
    "a.nwk": "[a comment] (a:2,\n'c':1[&&NHX:S=x])b:9;\n",
}


@st.composite
def networks(draw):
    names = st.text("abé&<' 1", max_size=3).map(lambda name: f"x{name}y")
    nodes = draw(st.lists(names, min_size=2, max_size=6, unique=True))
    network = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    network.add_nodes_from(nodes)
    ends = st.sampled_from(nodes)
    network.add_weighted_edges_from(
        draw(st.lists(st.tuples(ends, ends, st.floats(0, 1e9)), min_size=1))
    )
    return network


@pytest.mark.parametrize("suffix", WRITERS)
@quick
@given(network=networks())
def test_files_from_networkx(tmp_path, suffix, network):
    WRITERS[suffix](network, tmp_path / "network")
    graph = read_graph(tmp_path / "network")
    assert graph.nodes.tolist() == list(network)
    assert edges_of(graph) == edges_of(as_graph(network))


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
def test_files_from_igraph_keep_their_names(tmp_path, suffix):
    network = igraph.Graph.TupleList([("a", "b", 2.5), ("b", "c", 1)], weights=True)
    network.write(str(path := tmp_path / f"network.{suffix}"))
    assert edges_of(read_graph(path)) == undirected(("a", "b", 2.5), "bc")
    assert read_graph(path, label="id").nodes.tolist() in ([0, 1, 2], ["n0", "n1", "n2"])


@pytest.mark.parametrize(
    "resave",
    [str, lambda t: t.replace("\n", "\r").encode("utf-16"), lambda t: gzip.compress(t.encode())],
)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_same_path_in_each_format(file, name, resave):
    assert edges_of(read_graph(file(resave(SAMPLES[name]), name))) == undirected(
        ("a", "b", 2), "bc"
    )


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@quick
@given(seed=st.integers(0, 1000), symmetric=st.booleans(), stated=st.booleans())
def test_matrix_market_from_scipy(tmp_path, form, seed, symmetric, stated):
    matrix = np.random.default_rng(seed).integers(0, 3, (4, 4)) / 2
    matrix = matrix + matrix.T if symmetric else matrix
    scipy.io.mmwrite(
        tmp_path / "a.mtx",
        form(matrix),
        symmetry="symmetric" if symmetric and stated else "general",
    )
    graph, expected = read_graph(tmp_path / "a.mtx"), as_graph(matrix)
    assert graph.nodes.tolist() == [1, 2, 3, 4]
    assert (graph.directed, graph.n_edges) == (expected.directed, expected.n_edges)
    np.testing.assert_array_equal(graph.distances(), expected.distances())


@pytest.mark.parametrize(
    ("name", "text", "n_nodes", "expected"),
    [
        ("a.gr", "c hi\np sp 4 2\nc there\na 1 2 5\n\na 3 2 0\n", 4, {(1, 2): 5, (3, 2): 0}),
        ("a.col", "p edge 3 1\ne 1 3\n", 3, undirected((1, 3))),
        ("a.gr", "p sp 2 0\n", 2, {}),
        (
            "a.mtx",
            "%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1",
            3,
            undirected((1, 2)),
        ),
        ("a.sif", "a pp b c\nd\na pd b\n", 4, undirected("ab", "ac")),
        ("a.sif", "gene a\tbinds to\tgene b\n", 2, undirected(("gene a", "gene b"))),
        ("a.net", "*Vertices 3\n*Arcs\n1 2 4\n*Edges\n2 3\n", 3, {(1, 2): 4, (2, 3): 1, (3, 2): 1}),
        ("a.net", "*Vertices 3\n*Edgeslist\n1 2 3\n", 3, undirected((1, 2), (1, 3))),
        ("a.net", "*Vertices 2\n*Matrix\n0 10\n0.0 0\n", 2, {(1, 2): 10}),
        (
            "a.gml",
            'graph [ directed 1 node [id 5 label "x"] node [id 2 label "x"] '
            "edge [source 5 target 2] ]",
            2,
            {(5, 2): 1},
        ),
        (
            "a.txt",
            "((a_1,'it''s')0.9,node1)95;",
            5,
            undirected(
                ("_node0", "_node1"), ("_node1", "a_1"), ("_node1", "it's"), ("_node0", "node1")
            ),
        ),
    ],
)
def test_traits_of_each_format(file, name, text, n_nodes, expected):
    graph = read_graph(file(text, name))
    assert (graph.n_nodes, edges_of(graph)) == (n_nodes, expected)


def test_arcs_in_a_file_that_calls_itself_undirected(file):
    text = """graph [ directed 0 node [id 1] node [id 2]
        edge [source 2 target 1 weight 3] edge [source 1 target 2 weight 4] ]"""
    with pytest.warns(ReadingWarning, match="directed=True"):
        assert edges_of(read_graph(file(text))) == undirected((1, 2, 3))
    assert edges_of(read_graph(file(text), directed=True)) == {(2, 1): 3, (1, 2): 4}


def test_xml_in_the_encoding_that_it_declares(file):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + GRAPHML.format(
        '<graph><node id="Омск"/></graph>'
    )
    assert read_graph(file(text.encode("cp1251"))).nodes.tolist() == ["Омск"]


trees = st.recursive(
    st.none(), lambda child: st.lists(st.tuples(child, st.integers(0, 9)), min_size=1, max_size=3)
)


@quick
@given(trees.filter(bool))
def test_newick_gives_each_leaf_its_depth(file, tree):
    depths = {}

    def spell(branches, depth):
        if branches is None:
            depths[name := f"leaf {len(depths)}"] = depth
            return name
        return "(" + ", ".join(f"{spell(c, depth + x)}:{x}" for c, x in branches) + ")"

    graph = read_graph(file(spell(tree, 0) + "root;", "tree.nwk"))
    assert graph.n_edges == graph.n_nodes - 1
    assert graph.distances(["root"])[0, graph.positions(depths)].tolist() == list(depths.values())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gml", "graph [\nnode [ id 1 ]\nedge [ source 1 target 9 ] ]", "line 3.*target '9'"),
        ("a.gml", "graph [ node [ id 1 ] node [ id 1 ] ]", "two nodes have the id '1'"),
        ("a.gml", "graph [ node [ id 1 ]", "cut short"),
        ("a.gml", SAMPLES["a.gml"].replace("weight 2", ""), "line 7.*without 'weight'"),
        ("a.graphml", "\n<graphml>\n<graph></graphml>", "line 3 is not valid XML"),
        ("a.graphml", GRAPHML.format("<graph><hyperedge/></graph>"), "hyperedges"),
        ("a.graphml", GRAPHML.format('<graph>\n<edge source="a"/></graph>'), "line 2.*'a'"),
        ("a.xml", "<sbml/>", "starts with <sbml>"),
        ("a.net", "*Vertices 2\n*Edges\n1 3\n", "line 3.*'3'"),
        ("a.gr", "p sp 2 2\na 1 2 1\n", "promises 2 entries, but it has 1"),
        ("a.gr", "c\np sp 2 1\na 0 2 1\n", "line 3 has the node 0"),
        ("a.gr", "p sp 2 1\na 1 2 -1\n", "line 2 has weight -1"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 0\n", "2 × 3"),
        ("a.mtx", "%%MatrixMarket matrix coordinate complex general\n2 2 0\n", "complex"),
        ("a.sif", "a pp b\na b\n", "line 2"),
        ("a.nwk", "(a:1,(b:1,c:1):1;", "character 17"),
        ("a.nwk", "(a:1,(b:1", "cut short"),
        ("a.nwk", "(a:1,a:2);", "2 leaves are named 'a'"),
        ("a.nwk", "(a:1,b);", "weight=None"),
    ],
)
def test_a_refusal_names_the_cause(file, name, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(file(text, name))


DAMAGED = SAMPLES | {
    "a.gr": "p sp 3 2\na 1 2 5\na 3 2 1\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1.5\n2 3 1\n",
    "a.sif": "a pp b c\nd\n",
    "edges.csv": "from,to,weight\na,b,1.5\nb,c,2\n",
    "edges.txt": "# x\n1 2 3\n2 3 4\n",
    "matrix.csv": ",a,b\na,0,1\nb,1,0\n",
    "long.csv": "sample;node\nx;a\nx;b\n",
}
damage = st.tuples(
    st.floats(0, 1), st.integers(0, 9), st.text("\n\t ,;:\"'[]()<>#*%-.019ae", max_size=3)
)


@pytest.mark.parametrize("name", DAMAGED)
@quick
@given(edits=st.lists(damage, min_size=1, max_size=3))
def test_a_damaged_file_reads_or_is_refused_but_never_crashes(file, name, edits):
    text = DAMAGED[name]
    for where, cut, inserted in edits:
        at = int(where * len(text))
        text = text[:at] + inserted + text[at + cut :]
    path = file(text, name)
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        with suppress(InputError):
            assert np.isfinite(read_graph(path).lengths).all()
        with suppress(InputError):
            masses = read_distributions(path, nx.path_graph(["a", "b", 1, 2]), drop_unknown=True)
            assert (masses.to_numpy() >= 0).all()
