"""What a reader decides, says and refuses."""

import pickle
import subprocess
import sys
import zipfile

import pytest

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network

GRAPHML = "<graphml><graph>\n{}\n</graph></graphml>"


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1 01\n01 1.0", [("1", "01"), ("01", "1.0")]),
        ("9007199254740993 9007199254740992", [(9007199254740993, 9007199254740992)]),
        ("1.1 1.10\n1.10 2", [("1.1", "1.10"), ("1.10", "2")]),
        ("u v\nv w", [("u", "v"), ("v", "w")]),
        ("hub 1\nhub 2", [("hub", "1"), ("hub", "2")]),
        ("a 1\n1 2\n2 3", [("a", "1"), ("1", "2"), ("2", "3")]),
        ("a b\n1 2\n2 a", [("a", "b"), ("1", "2"), ("2", "a")]),
        ("3\n0 1\n1 2", [(0, 1), (1, 2)]),
        ("a b\nb c\nu v\nd c", [("a", "b"), ("b", "c"), ("u", "v"), ("d", "c")]),
        (
            "Source,Target,Id,Label,Weight\n" + "1,2,0,,1\n2,3,1,,1\n" * 2 + "1,2,2,,1",
            [(1, 2), (2, 3)],
        ),
        ("1 2\n2 3", [(1, 2), (2, 3)]),
        ("1 2 5\n2 3 7\n3 1 4", [(1, 2), (2, 3), (3, 1)]),
        ("1 2\n2 3 0.5\n1 3", [(1, 2), (2, 3), (1, 3)]),
        ("0 1 1\n1 0 0\n1 0 0", [(0, 1), (0, 2)]),
        ("a,b\n1,2\n2,3", [(1, 2), (2, 3)]),
        ("id,node1,node2\ne1,a,b\ne2,b,c", [("a", "b"), ("b", "c")]),
        ("from,to\n#a,#b\nc,#a", [("#a", "#b"), ("c", "#a")]),
        ("New York,Boston\nBoston,Salt Lake", [("New York", "Boston"), ("Boston", "Salt Lake")]),
        ("% bip\n1 1\n2 1", [("L1", "R1"), ("L2", "R1")]),
        ("%bipartite unweighted\n1,1", [("L1", "R1")]),
        ("%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1", [(2, 1)]),
        ('[{"source": "a", "target": "b"}]', [("a", "b")]),
        ("*Vertices 3 1\n*Matrix\n1 1", [(1, 2), (1, 3)]),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": [[1, "1"]]}', [(1, "1")]),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [[1, 0]]}', [("b", "a")]),
        ('{"nodes": [{"id": 1}, {"id": 0}], "links": [[1, 0]]}', [(1, 0)]),
        ("graph { subgraph s {a b} c -- subgraph s {} }", [("c", "a"), ("c", "b")]),
        ("graph,tree\ntree,leaf", [("graph", "tree"), ("tree", "leaf")]),
    ],
)
def test_lookalikes_are_told_apart(read, text, edges):
    assert read(text).edge_labels() == edges


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1 0 0\n2 1 0\n3 2 0\n4 0 1\n5 1 1", "--radius.*--format edges"),
        ("1 0.5 2\n2 1.5 3\n3 2 2\n4 1 1", "--radius"),
        ("a 1 2\nb 3 4", "--radius"),
        ("0.5 2.5\n1.5 3\n2.5 1", "--radius"),
        ("name,lat,lon\na,1,2\nb,2,3", "--radius"),
        ("id,value\n1,2\n2,3", "source and target"),
        ("1 2 3 4\n2 3\n3 4", "line 2: .*neighbours"),
        ("Boston Reno\nNew York Boston", "line 2: .*Quote"),
        ("a binds b\nb binds c\nc binds a", "source=1,target=2"),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1", "no square matrix"),
        ("0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 1\n0 0", "line 5"),
        (",a,b,c,d,e\n" + "".join(f"{r},0,1,1,1,1\n" for r in "abcdx"), "'e' matches no"),
        ("from,to,weight\na,b,1\nb,c,heavy", "line 3: 'heavy'"),
        ("from,to,weight\na,b,1\nb,,2", "line 3: .*both ends"),
        ("from,to\na,b\nb,c,d", "line 3: 3 cells"),
        ("*Vertices 2\n*Edges\n1 3", "line 3: '3' is not a vertex"),
        ("*Vertices 2\n*Matrix\n0 1\n1", "line 2: .*3 numbers"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "line 3: two nodes"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3: .*'2'"),
        ("graph [\nnode [ id 1 ]\n", "ends inside"),
        ("graph {\na -- b\nb --", "line 3: expected a name"),
        (GRAPHML.format("<node id='a'>"), "line 3: the XML is broken"),
        (GRAPHML.format("<hyperedge/>"), "line 2: a hyperedge"),
        ('{"nodes": [],\n"links": [}', "line 2: the JSON"),
        (r'[["a", "\ud800"]]', "half a character"),
        ('{"a": 1}', "node-link"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2", "square"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("version https://example.org/v1\noid sha256:0\nsize 9", "LFS"),
        ("", "no data"),
        (pickle.dumps({"a": "b"}), "pickle"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("*Vertices 2000000000\n*Edges\n1 2", "limit"),
        ("*Vertices 40000000\n*Edges\n1 2", "limit"),
        ("%%MatrixMarket matrix coordinate pattern general\n40000000 40000000 1\n1 2", "limit"),
        ("graph [" + "a [ " * 5000, "100 levels"),
        ("graph " + "{" * 5000, "100 levels"),
        ("[" * 5000 + "]" * 5000, "100 levels"),
        ('{"links": [], "a": ' + "[" * 200 + "]" * 200 + "}", "100 levels"),
        (GRAPHML.format("<a>" * 5000), "100 levels"),
        ("graph {{ {0} -- {0} }}".format(f"{{{' '.join(map(str, range(3000)))}}}"), "fan-out"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + GRAPHML.format('<node id="&a;"/>'), "entities"),
    ],
    ids=range(10),
)
def test_input_past_a_limit_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


def test_one_notice_says_what_was_read_and_dropped(read, caplog):
    read("% asym\n1 2 3\n2 1 3\n2 2 1\n2 3 1\n4 4 1", "out.pairs", largest_component=True)
    [message] = caplog.messages
    assert message.endswith(
        "out.pairs as an edge list: 4 nodes (1 isolated), 2 edges. Dropped edge directions "
        "(--directed keeps them), 2 self-loops, 1 parallel edge, "
        "edge weights (probabilities=weights uses them), "
        "1 node outside the largest component. The ends are column 1 and column 2, and the weight "
        "is column 3. The first edge is '1' - '2', of weight 3."
    )


def test_a_doubtful_header_is_an_edge_until_the_user_says(read, caplog):
    text = "person,friend\nAnn,Bob\nBob,Cy"
    assert read(text).m == 3
    assert "edges:header=yes" in caplog.text
    assert read(text, format="edges:header=yes").labels == ["Ann", "Bob", "Cy"]
    assert read("from,to\na,b", format="edges:header=no").m == 2


def test_columns_are_chosen_by_name_or_number(read):
    text = "km,there,here\n2.5,b,a\n4,c,b"
    for choice in ("source=here,target=there,weight=km", "source=3,target=2,weight=1"):
        network = read(text, format=f"edges:{choice}")
        assert network.edge_labels() == [("a", "b"), ("b", "c")]
        assert network.edge_attributes["weight"].tolist() == [2.5, 4]


def test_unknown_options_suggest_the_nearest(read):
    with pytest.raises(InputError, match="Did you mean 'graphml'"):
        read("1 2", format="grapml")
    with pytest.raises(InputError, match="--radius"):
        read("graph { a -- b }", radius=1)
    with pytest.raises(InputError, match="are for files"):
        read_network("cycle:5", radius=1)


@pytest.mark.parametrize(
    "namespace", ["www.gephi.org/gexf", "www.gexf.net/1.1draft", "gexf.net/1.3"]
)
def test_gexf_in_any_namespace(read, namespace):
    network = read(
        f'<gexf xmlns="http://{namespace}"><graph><attributes class="node">'
        '<attribute id="0" title="load" type="float"><default>2</default></attribute></attributes>'
        '<nodes><node id="a"><attvalues><attvalue id="0" value="5"/></attvalues></node>'
        '<node id="b"/><node id="c"/></nodes><edges><edge source="a" target="b"/>'
        '<edge source="b" target="c" weight="3"/></edges></graph></gexf>'
    )
    assert network.node_attributes["load"].tolist() == [5, 2, 2]
    assert network.edge_attributes["weight"].tolist() == [1, 3]


def test_sheets_are_found_by_their_usual_names_or_chosen(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in {"Old": [[7, 8], [8, 9]], "Edges": [[1.0, 2.0], [2, 3]]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert read_network(path).labels == [1, 2, 3]
    assert read_network(path, format="edges:sheet=Old").labels == [7, 8, 9]
    with pytest.raises(InputError, match="Unknown sheet"):
        read_network(path, format="edges:sheet=New")

    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "entity.xlsx", "w") as new:
        for name in old.namelist():
            entity = b'<!DOCTYPE a [<!ENTITY a "b">]><worksheet'
            new.writestr(name, old.read(name).replace(b"<worksheet", entity))
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_network(tmp_path / "entity.xlsx")


def test_topohub_topologies_by_name():
    package = pytest.importorskip("topohub")
    network, given = read_network("topohub:sndlib/polska"), package.get("sndlib/polska")
    assert network.edge_labels() == [(edge["source"], edge["target"]) for edge in given["edges"]]
    assert network.positions.tolist() == [node["pos"] for node in given["nodes"]]
    with pytest.raises(InputError, match="Did you mean 'sndlib/germany50'"):
        read_network("topohub:sndlib/germany5")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match="'formats' extra"):
        read_network("topohub:sndlib/polska")


def test_importing_the_readers_loads_no_heavy_library():
    heavy = {"networkx", "openpyxl", "numba", "scipy.spatial", "topohub"}
    code = f"import sys, gossip.inputs.networks.sources; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
