"""Each flag that a reader advises is pasted into the command, which must then read rightly."""

import io
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gossip

RING = "source,target\n0,1\n1,2\n2,3\n3,0\n"
TWO_COLUMNS = "id,a,b\n0,1,5\n1,2,6\n2,6,7\n"
ACROSS = "0,1,2\n1.5,2.5,5.0\n7.5,8.5,9.5\n"
MEETINGS = "source,target,time\n0,1,10\n1,2,20\n0,1,30\n"
SQUARE = "0 1 5 6 7\n1 2 5 7 6\n2 3 8 6 7\n3 4 5 9 9\n4 0 6 6 8\n"


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def said(cli, line):
    ended = cli(f"run {line} --steps 0 --engine agents")
    return ended.code, " ".join((ended.out + ended.err).split())


def write(content):
    Path("f").write_bytes(content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize(
    ("content", "line", "advice", "outcome"),
    [
        (RING + "7,8\n", "f", "--largest-component", "2 nodes outside the largest"),
        ("id,x,y\na,0,0\nb,0,1\nc,0,3\n", "f", "--radius auto", "3 nodes, 2 edges"),
        ("1 2 3\n2 1\n3 1 4 5\n4 3\n5 3\n", "f", "--format neighbours", "5 nodes, 4 edges"),
        (RING, "f --format matrix", "--format edges", "4 nodes, 4 edges"),
        ("1 2 1\n2 3 1\n", "f --format mtx", "--format edges", "3 nodes, 2 edges"),
        ("9 1 2\n90 2 3\n200 1 3\n", "f", r"--format edges:\S+", "3 nodes, 3 edges"),
        ("x y\na b\nb c\n", "f", "--format edges:header=yes", "3 nodes, 2 edges"),
        (npz(n=[3], e=[[0, 1], [1, 2], [2, 3]]), "f", r"--format arrays:\S+", "4 nodes, 3 edges"),
        ("0 1 2\n1 2 3\n2 0 -1\n", "f --format edges", "--drop-nonpositive", "1 edge of zero"),
        (MEETINGS, "f", "--contacts once", "3 meetings"),
        ("a b p q\n0 1 5 9\n1 2 7 8\n", "f --contacts once",
         r"--format edges:\S+", "2 meetings from time 5 to 7"),
        (RING + "1,0\n", "f --variant push-sum:to=rounds", "--directed", "4 nodes, 5 arcs"),
        ("digraph {0->1->2->0}", "f --variant push-sum:to=rounds", "--directed", "3 arcs"),
        ('id,v\n0,"1,500"\n1,"2,500"\n2,"5,000"\n', "path:3 --values f", "--decimal ,", "of 3"),
        (TWO_COLUMNS, "path:3 --values f", "--column: 'a'", "from column 'a'"),
        (TWO_COLUMNS, "path:3 --node-weights f", "--weight-column: 'a'", "from column 'a'"),
        (ACROSS, "path:3 --values f", "--column 1", "from line 2"),
        ("u,y\n1,2\n2,5\n", "path:2 --data f", "--predict: 'u'", "'u' is predicted from 'y'"),
        ("u,at,y\n1,a,2\n2,b,5\n", "g.csv --data f --predict y", "--owner", "by their owners"),
        ("u,v,y\n1,1,2\n2,1,5\n", "path:2 --data f --predict y", r"--ridge [\d.]+", "2 features"),
    ],
)  # fmt: skip
def test_an_advised_flag_works(cli, content, line, advice, outcome):
    write(content)
    Path("g.csv").write_text("source,target\na,b\n")
    flag = re.search(advice, said(cli, line)[1])[0].replace(": ", " ")
    code, text = said(cli, f"{line} {flag} {'at' * (flag == '--owner')}")
    assert code != 2, text
    assert outcome in text


@pytest.mark.parametrize(
    ("content", "line", "flag"),
    [
        (RING, "f --format gml", "--format gml"),
        (RING, "f --format arrays", "--format arrays"),
        (RING, "f --contacts once", "--contacts once"),
        (RING, "f --format edges:sheet=a", ":sheet=a"),
        ("graph {0--1}", "f --radius 1", "--radius 1"),
        ("1 1:2\n2 1:3\n", "path:2 --data f --predict y", "--predict y"),
    ],
)
def test_a_flag_that_is_blamed_may_be_left_out(cli, content, line, flag):
    write(content)
    code, text = said(cli, line)
    assert code == 2
    assert re.search(rf"(?i)(leave out|drop|check) -*{re.search('[a-z]+', flag)[0]}", text)
    assert said(cli, line.replace(flag, ""))[0] != 2


@pytest.mark.parametrize("option", ["--target f", "--variant neighbour:probabilities=f"])
@pytest.mark.parametrize(
    ("content", "advice", "mended"),
    [
        (TWO_COLUMNS, "Keep the ids and only one of: 'a', 'b'", "id,a\n0,1\n1,2\n2,6\n"),
        (ACROSS, "Keep one row", "0,1,2\n1.5,2.5,5.0\n"),
    ],
)
def test_a_table_that_no_flag_reaches_is_to_be_mended(cli, option, content, advice, mended):
    write(content)
    assert advice in said(cli, f"path:3 {option}")[1]
    write(mended)
    assert said(cli, f"path:3 {option}")[0] != 2


@pytest.mark.parametrize(
    "content",
    [
        "0 1 1\n1 2 2\n2 3 1\n3 0 1\n",
        "4 4\n0 1 1\n1 2 2\n2 3 1\n3 0 1\n",
        "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n",
        npz(P=np.eye(2), Q=np.eye(2)),
        SQUARE,
    ],
)
def test_a_second_file_of_edges_is_advised_no_flag_of_the_first(cli, content):
    write(content)
    assert not re.search(
        "--format|--radius", said(cli, "cycle:4 --variant pairwise:probabilities=f")[1]
    )


def test_a_byte_order_mark_is_not_to_be_overruled(cli):
    write(b"\xef\xbb\xbfa b\nb \xe9\n")
    assert "Save it as UTF-8" in said(cli, "f --encoding cp1252")[1]


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        ([1, 2, 3], {}),
        ([1, 2, 0], {}),
        ([1, 0, 0], {}),
        ([1, 2, -1], {}),
        ([1, 2, None], {}),
        ([1, 2, "much"], {}),
        ([1, 2, 3], {"directed": True}),
    ],
)
def test_weights_are_advised_just_where_they_can_be_used(caplog, weights, options):
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    network = gossip.read_network(graph, **options)
    is_advised = "probabilities=weights" in caplog.text
    try:
        gossip.simulate(network, variant="pairwise:probabilities=weights", steps=0, engine="agents")
    except gossip.InputError:
        assert not is_advised
    else:
        assert is_advised


def test_weights_are_dropped_without_advice_if_the_method_has_no_use_for_them(caplog):
    gossip.read_network(nx.karate_club_graph(), uses_weights=None)
    assert caplog.text.rstrip().endswith("Dropped edge weights.")
