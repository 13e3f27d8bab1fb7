"""Files that claim or unpack to more than there is room for."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from graphw1 import InputError, read_graph

ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import graphw1
for path in sys.argv[1:]:
    try:
        graphw1.read_graph(path)
    except graphw1.InputError as error:
        print(error)
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"p sp {10**12} 0\n", "claims 1,000,000,000,000 nodes"),
        (f"p sp 2 {10**12}\na 1 2 1\n", "promises 1,000,000,000,000 entries"),
        (f"*Vertices {10**12}\n", "claims 1,000,000,000,000 nodes"),
        (f"%%MatrixMarket matrix coordinate real general\n{10**12} {10**12} 0\n", "claims"),
        ("%%MatrixMarket matrix array real general\n100000 100000\n1\n", "promises"),
        (f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e12;</graphml>', "entities"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><gexf>&e;</gexf>', "entities"),
        ("<graphml>" + "<a>" * 100_000, "nested"),
        ("graph [" + "a [" * 100_000, "nested"),
        ("1 2 {'a': " + "[" * 300 + "]" * 300 + "}", "not a dict"),
    ],
    ids=range(10),
)
def test_wild_claims_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(file(text, "graph"))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_bombs_are_refused_under_a_cap_of_two_gigabytes(file, monkeypatch):
    packed = file(gzip.compress(b"0 1\n" * 2**20, 6) * 2500, "ten-gigabytes.gz")
    with zipfile.ZipFile(
        book := file("", "book.xlsx"), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**27))
    claims = [file(f"p sp {10**9} 0\n", "a.gr"), file(f"*Vertices {10**8}\n", "a.net")]
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-c", UNDER_A_CAP, packed, book, *claims]
    answers = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    causes = ["MB of text", "unpacks to", "1,000,000,000 nodes needs", "100,000,000 nodes needs"]
    assert all(cause in line for cause, line in zip(causes, answers.splitlines(), strict=True))


def test_a_newick_ladder_100_000_deep(file):
    depth = 100_000
    text = "(" * depth + "tip:1" + "".join(f",leaf{i}:1):1" for i in range(depth)) + ";"
    tree = read_graph(file(text, "ladder.nwk"))
    assert tree.n_nodes == 2 * depth + 1
    assert tree.distances(["tip"])[0, 0] == depth
