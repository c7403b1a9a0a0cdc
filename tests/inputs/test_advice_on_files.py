"""A refused file is edited, or read with other options, as its refusal says."""

import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gossip
from gossip import Data, InputError
from gossip.inputs.data.fits import local_fits
from gossip.inputs.networks.measured import Measured
from gossip.inputs.signals.signal import read_signal
from gossip.inputs.values.node_values import node_values

TABLE = "from,to\n1,2\n2,3\n"
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 1\n"
GML = """graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]
edge [ source 1 target 2 weight 5 ] edge [ source 2 target 3 ] ]"""
GRAPHML = """<graphml><graph><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"/><edge source="2" target="3"/></graph></graphml>"""
JSON = '{"links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]}'
PAJEK = "*Vertices 3\n1 a\n2 b\n*Edges\n1 2\n2 3\n"
TRACE = "from,to,day,time\n1,2,Mon,10:00\n2,3,Tue,09:00\n"
DATED = "from,to,time\n1,2,2024-03-14T10:00Z\n2,3,2024-03-15T10:00Z\n"
NS2 = '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 1 "$node_(0) setdest 5 5 2"\n'
MIXING = "0.5 0.5 0\n0.5 0.25 0.25\n0 0.25 0.75\n"
TIMED, NEAR = {"contacts": True}, {"radius": 200}
DELAYS = {"measured": Measured(["rtt"])}


@pytest.mark.parametrize(
    ("advice", "sound", "right", "wrong", "options"),
    [
        ("Give a real one", MARKET, "real", "complex", {}),
        ("or symmetric in place of general", MARKET, "symmetric", "symetric", {}),
        ("Add that line", MARKET, "3 3 2\n2 1 1\n3 2 1\n", "", {}),
        ("Correct the banner", MARKET, "3 3", "3 4", {}),
        ("or correct the header", MARKET, "3 3 2", "3 3 5", {}),
        ("Count from 1", MARKET, "2 1 1\n3 2 1", "1 0 1\n2 1 1", {}),
        ("Give it one", GML, "id 3", "x 3", {}),
        ("Rename one", GML, "id 3", "id 2", {}),
        ("Correct it", GML, "weight 5", 'weight "five"', {}),
        ("Give it both", GML, "target 3", "", {}),
        ("Add that node", GML, "node [ id 3 ]", "", {}),
        ("Check quotes and brackets", GML, "id 1 ]", "id ] 1", {}),
        ("Replace it with edges", GRAPHML, '<edge source="2" target="3"/>', "<hyperedge/>", {}),
        ("Export it again", GRAPHML, "</graph>", "", {}),
        ("Correct it there", JSON, "2},", "2}", {}),
        ("Give each link a source and a target", JSON, '"target": 3', '"goal": 3', {}),
        ("Correct the DOT", "graph {1 -- 2 -- 3}", "-- 3", "-- =", {}),
        ("Add its >", "graph {1 -- 2 -- <c>}", "<c>", "<c", {}),
        ("Add the other", PAJEK, "2 3", "2", {}),
        ("Keep one", PAJEK, "2 b", "2 b\n2 c", {}),
        (r"or the number after \*Vertices", PAJEK, "Vertices 3", "Vertices 2", {}),
        ("Check its quotes", TABLE, "2,3", '"2,3', {}),
        ("Add the data", TABLE, "1,2\n2,3\n", "", {}),
        ("Use just one", "from;to;weight\n1;2;0.5\n2;3;0.25", "0.25", "0,25", {}),
        ("put quotes around it if it is one label", "a,b\nb,c\nc,a", "c,a", "c a x", {}),
        ("Make the row sum to 1", MIXING, "0.75", "0.7", {"mixes": True}),
        ("Keep one", "1 2 0.5\n2 3 0.5", "\n", "\n1 2 0.25\n", {"mixes": True}),
        ("Give every edge a number", "from,to,rtt\n1,2,5\n2,3,6", "6", "", DELAYS),
        ("name that column in a header", "from,to,rtt\n1,2,7\n2,3,7",
         "from,to,rtt\n", "", DELAYS),
        ("Correct it", TRACE, "Tue", "Die", TIMED),
        ("Give every date a time zone", DATED, "15T10:00Z", "15T10:00", TIMED),
        ("Write all times as numbers, or all as dates", DATED, "2024-03-15T10:00Z", "soon", TIMED),
        ("Count the times from 0", "from,to,time\n1,2,0\n2,3,6", ",0", ",-5", TIMED),
        ("Give degrees", "id,lat,lon\na,50,8\nb,51,8\nc,52,8", "52", "5200", NEAR),
        ("Scale them down", "id,x,y\na,0,0\nb,150,0\nc,300,0", "300", "3e200", NEAR),
    ],
)  # fmt: skip
def test_a_file_that_is_edited_as_advised_is_read(read, advice, sound, right, wrong, options):
    with pytest.raises(InputError, match=advice):
        read(sound.replace(right, wrong), **options)
    assert read(sound, **options).n == 3


@pytest.mark.parametrize(
    ("advice", "sound", "right", "wrong"),
    [
        ("in plain numbers", NS2, "5 5 2", "$x 5 2"),
        ("is negative. Correct it", NS2, "5 5 2", "5 5 -2"),
        ("Give each time all its coordinates", "0 0 0 9 5 5\n", " 5\n", "\n"),
        ("Correct the time", "0 0 0 4 1 1 9 5 5\n", " 9 ", " 3 "),
    ],
)
def test_tracks_that_are_edited_as_advised_are_followed(read, advice, sound, right, wrong):
    with pytest.raises(InputError, match=advice):
        read(sound.replace(right, wrong), "a.movements", radius=1)
    assert read(sound, "a.movements", radius=1).tracks.at(9).tolist() == [[5, 5]]


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for each in files.items():
            archive.writestr(*each)
    return stream.getvalue()


def saved(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


PATH = nx.to_numpy_array(nx.path_graph(3))
GEXF = """<gexf><graph><edge source="1" target="2" start="1"/>
<edge source="2" target="3" start="2"/></graph></gexf>"""


@pytest.mark.parametrize(
    ("advice", "refused", "exported"),
    [
        ("Save it as xlsx or CSV", zipped(mimetype=""), TABLE),
        ("give the one file to read", zipped(a=TABLE, b=TABLE), TABLE),
        ("Fetch it again", gzip.compress(TABLE.encode())[:-9], gzip.compress(TABLE.encode())),
        ("Save it as GraphML", b"\x80\x04.", GRAPHML),
        ("Export it as Pajek or GraphML", "DL n=3\ndata:\n", PAJEK),
        ("Export it as GEXF or GraphML", "nodedef>name\n1\n", GEXF),
        ("Keep only its node pairs", "p edge 3 2\ne 1 2\ne 2 3\n", "1 2\n2 3\n"),
        ("Save it with numpy.savetxt or numpy.save", str(PATH), saved(PATH)),
        ("Save an array of numbers", saved(PATH.astype(object)), saved(PATH)),
        ("Use 0 for no edge", saved(np.where(PATH, 1, np.inf)), saved(PATH)),
        ("rows of two ends and perhaps a weight", saved(np.ones((5, 4))), saved(np.eye(4, 2) + 1)),
    ],
    ids=lambda each: each if isinstance(each, str) and each[0].isupper() else "",
)
def test_a_file_that_is_saved_anew_as_advised_is_read(read, advice, refused, exported):
    with pytest.raises(InputError, match=advice):
        read(refused)
    assert read(exported).m > 0


@pytest.mark.parametrize(
    ("advice", "content", "refused", "followed"),
    [
        ("Write where=COLUMN:VALUE", "a 1 2\na 2 3\nb 3 4", "where=a", "where=1:a"),
        ("Choose from: 'a', 'b'", "a 1 2\na 2 3\nb 3 4", "where=1:c", "where=1:a"),
        ("or lines=9- for the rest", "7 8\n1 2\n2 3", "lines=2", "lines=2-"),
        ("Choose others", "7 8\n1 2\n2 3", "lines=9-", "lines=2-"),
        ("table=2 from line 4", f"p,q\n7,8\n\n{TABLE}", "table=3", "table=2"),
        ("Write 2 or 3", "k,n,n\n7,1,2\n8,2,3", "source=n,target=n", "source=2,target=3"),
        ("Name both ends", TABLE, "source=1", "source=1,target=2"),
        ("Name two", TABLE, "source=1,target=1", "source=1,target=2"),
        ("double quotes around a value", '"a,b" 1 2\n"a,b" 2 3', "where=1:a,b", 'where=1:"a,b"'),
        ("lines=2- if it is a title", "a x\na,b\nb,c", "", "lines=2-"),
        ("Name its rows and ends", "a c +0 +9 1 2 50\na c +0 +9 2 1 50\na r +0 +9 1 2 1\n"
         "a c +12 +20 2 3 50\na r +12 +20 2 3 1", "", "lines=1-5,source=5,target=6"),
    ],
)  # fmt: skip
def test_a_format_that_is_changed_as_advised_gives_the_path(
    read, advice, content, refused, followed
):
    with pytest.raises(InputError, match=advice):
        read(content, format=f"edges:{refused}")
    assert sorted(read(content, format=f"edges:{followed}").degrees) == [1, 1, 2]


def test_a_code_page_that_is_named_as_advised_spells_the_labels(read, caplog):
    content = "Győr,Pécs\nPécs,Győr".encode("cp1250")
    assert "Győr" not in read(content).labels
    assert "name the encoding with --encoding" in caplog.text
    assert "Győr" in read(content, encoding="cp1250").labels


def test_moving_nodes_that_pass_for_fixed_ones_are_named(read, caplog):
    content = "event-id,time,x,y,tag\n1,0,0,0,7\n2,2,4,0,7\n3,0,1,1,8"
    assert read(content, radius=9).n == 3
    assert "If the nodes move, give --format tracks:node=N" in caplog.text
    moving = read(content, radius=9, format="tracks:node=5")
    assert moving.tracks.at(1).tolist() == [[2, 0], [1, 1]]


PAIR = gossip.read_network("path:2")
X, T = np.array([[1.0], [2], [3], [4]]), np.arange(4.0)


def values(source):
    return node_values(PAIR, source)


def signal(source):
    return read_signal(PAIR, source)


def fits(source):
    return local_fits(PAIR, source)


def weights(source):
    return gossip.rate(PAIR, node_weights=source)


def meetings(source):
    return gossip.read_network(source, contacts=True)


WORDS = pd.DataFrame({"u": X[:, 0], "kind": list("abba")})
WIDE, SAME = np.random.default_rng(0).normal(size=(500, 201)), np.tile(np.eye(2), (2, 1, 1))


@pytest.mark.parametrize(
    ("advice", "read", "refused", "followed"),
    [
        ("pass networkx.Graph", gossip.read_network, [(0, 1)], nx.Graph([(0, 1)])),
        ("numpy.array", gossip.read_network, PATH.tolist(), PATH),
        ("Use 0 for no edge", gossip.read_network, np.where(PATH, 1, np.nan), PATH),
        ("Give a sequence in node order or a mapping", values, 3, {0: 3, 1: 3}),
        ("Give exactly one per node", values, [1, 2, 3], [1, 2]),
        ("Give exactly one per node", values, {0: 1, 2: 1}, {0: 1, 1: 1}),
        ("Write them as 1,2.5,-3", values, "1,2;5", "1,2.5"),
        ("Keep one row for each", values, pd.Series([1, 2, 3], [0, 1, 1]), pd.Series([1, 2])),
        ("Transpose", signal, np.ones((2, 3)), np.ones((3, 2))),
        ("exactly one series", signal, {0: [1]}, {0: [1], 1: [2]}),
        ("one vector, for each time", signal, {0: [1], 1: [2, 3]}, {0: [1, 1], 1: [2, 3]}),
        ("Give gossip.Data", fits, (X, T), Data(X, T)),
        ("Give all the same", fits, Data(pd.DataFrame(X, T + 1), pd.Series(T)),
         Data(pd.DataFrame(X), pd.Series(T))),
        ("Leave out the owners", fits, Data(X.reshape(2, 2, 1), T.reshape(2, 2), [0, 1]),
         Data(X.reshape(2, 2, 1), T.reshape(2, 2))),
        ("or drop the row", fits, Data(X, [0, 1, 2, np.nan]), Data(X[:3], T[:3])),
        ("or drop its rows", fits, Data(X, T, [0, 1, 1, 7]), Data(X[:3], T[:3], [0, 1, 1])),
        ("Rescale them", fits, Data(1e200 * X, T), Data(X, T)),
        (r"Give \(B \+ B'\) / 2", weights, np.tile([[2, 1], [0, 2]], (2, 1, 1)),
         np.tile([[2, 0.5], [0.5, 2]], (2, 1, 1))),
        ("Add to its diagonal", weights, np.ones((2, 2, 2)), np.ones((2, 2, 2)) + np.eye(2)),
        ("pass networkx.Graph", gossip.read_network, np.array([[0, 1], [1, 2], [2, 3]]),
         nx.Graph(list(np.array([[0, 1], [1, 2], [2, 3]])))),
        ("Give a NetworkX graph, a spec", gossip.read_network, 20, "cycle:20"),
        ("Give rows of cells", meetings, [(0.5, 1, 2), 7], [(0.5, 1, 2)]),
        ("Give at least one", meetings, pd.DataFrame(columns=["time", "source", "target"]),
         pd.DataFrame([(0.5, 1, 2)], columns=["time", "source", "target"])),
        ("Give a column for each node", signal, np.ones((4, 3)), np.ones((4, 2))),
        ("give equal rows of real numbers", signal, [[1, 2], [3]], [[1, 2], [3, 4]]),
        ("Give all the same", signal, {0: pd.Series([1], [0]), 1: pd.Series([2], [5])},
         {0: pd.Series([1], [0]), 1: pd.Series([2], [0])}),
        ("Code it as numbers", fits, Data(WORDS, T), Data(WORDS.assign(kind=[0, 1, 1, 0]), T)),
        ("or drop it", fits, Data(WORDS, T), Data(WORDS[["u"]], T)),
        ("Keep fewer", fits, Data(WIDE, WIDE[:, 0]), Data(WIDE[:, :200], WIDE[:, 0])),
        ("Replace them", weights, np.where(SAME, 1, np.nan), SAME),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)  # fmt: skip
def test_an_object_that_is_changed_as_advised_is_read(advice, read, refused, followed):
    with pytest.raises(InputError, match=advice):
        read(refused)
    assert read(followed) is not None
