import networkx as nx
import numpy as np
import pytest

from gossip.core.errors import InputError
from gossip.inputs.networks.measured import Measured
from gossip.inputs.networks.sources import read_network

TABLE = """src,dst,pdr,delay
a,b,0.5,1
b,a,1,
a,b,1,3
b,c,0.25,4
c,b,0.5,6
c,a,0.5,7
a,c,0,
c,d,0,8
"""


def by_arc(network, name):
    values = network.by_direction[name].tolist()
    forth = {(i, j): each[0] for (i, j), each in zip(network.edge_labels(), values, strict=True)}
    back = {(j, i): each[1] for (i, j), each in zip(network.edge_labels(), values, strict=True)}
    assert not network.directed or all(first == second for first, second in values)
    return {
        f"{i}{j}": value for (i, j), value in (forth if network.directed else forth | back).items()
    }


def test_repeats_are_averaged_and_one_direction_stands_in_for_the_other(read, caplog):
    network = read(TABLE, measured=Measured(["delay"]))
    expected = {"ab": 2, "ba": 2, "bc": 4, "cb": 6, "ca": 7, "ac": 7, "cd": 8, "dc": 8}
    assert by_arc(network, "delay") == expected
    assert "'delay' are averaged" in caplog.text
    assert "Dropped" not in caplog.text
    del expected["dc"]
    assert by_arc(read(TABLE, measured=Measured(["delay"]), directed=True), "delay") == expected


def test_links_that_do_not_deliver_both_ways_are_left_out_first(read, caplog):
    network = read(TABLE, measured=Measured(delivery="pdr"), largest_component=True)
    assert by_arc(network, "pdr") == {"ab": 0.75, "ba": 1, "bc": 0.25, "cb": 0.5}
    assert (network.directed, network.dropped.nodes) == (False, ["d"])
    assert "1 edge on which nothing" in caplog.text
    assert "Left out 1 link on which only one direction" in caplog.text


@pytest.mark.parametrize("directed", [False, True])
def test_a_one_way_method_keeps_one_way_links(read, directed, caplog):
    measured = Measured(["delay"], "pdr", keeps_one_way=True)
    network = read(TABLE, measured=measured, directed=directed)
    assert by_arc(network, "pdr") == {"ab": 0.75, "ba": 1, "bc": 0.25, "cb": 0.5, "ca": 0.5}
    assert by_arc(network, "delay") == {"ab": 2, "ba": 2, "bc": 4, "cb": 6, "ca": 7}
    assert ("taken as directed" in caplog.text) != directed


def test_values_hold_both_ways_where_the_source_has_no_directions(write):
    multigraph = nx.MultiGraph([(0, 1, {"weight": 0.25}), (1, 0, {"weight": 0.75})])
    graph = nx.Graph([(0, 1, {"weight": 0.5})])
    table = write("source,target,weight\n0,1,0.5")
    for source in (table, multigraph, nx.to_numpy_array(graph), read_network(graph)):
        network = read_network(source, measured=Measured(delivery="weight", keeps_one_way=True))
        assert (by_arc(network, "weight"), network.directed) == ({"01": 0.5, "10": 0.5}, False)
        assert read_network(network, measured=Measured(delivery="weight")) is network


def test_a_digraph_and_a_matrix_measure_each_direction():
    ratios = np.array([[7, 0.5, 0], [1, 0, 0.25], [0, 0, 0]])
    for source in (ratios, nx.DiGraph(ratios)):
        network = read_network(source, measured=Measured(delivery="weight"))
        assert by_arc(network, "weight") == {"01": 0.5, "10": 1}
    ones = read_network(1 - np.eye(2), measured=Measured(delivery="weight"))
    assert by_arc(ones, "weight") == {"01": 1, "10": 1}


def test_meetings_on_a_link_that_does_not_deliver_are_left_out(read):
    text = "u,v,time,pdr\na,b,1,1\nb,a,2,0\nb,c,3,1\nc,b,4,1"
    for keeps_one_way, times in ((False, [3, 4]), (True, [1, 3, 4])):
        network = read(text, contacts=True, measured=Measured((), "pdr", keeps_one_way))
        assert network.contacts.times.tolist() == times


@pytest.mark.parametrize(
    ("rows", "measured", "cause"),
    [
        ("a,b,1\nb,c,85", Measured(delivery="x"), "line 3: .*'b' - 'c', 'x' is 85.*percentages"),
        ("a,b,1\nb,c,-1", Measured(["x"]), "line 3: .* 'x' is -1"),
        ("a,b,1\nb,c,slow\nc,d,2", Measured(["x"]), "line 3: .*'slow' is not a number"),
        ("a,b,1\nb,c,", Measured(["x"]), r"no 'x' for the edge \('b', 'c'\)"),
        ("a,b,1", Measured(["y"]), "edge attribute 'y'.* Choose from: x"),
    ],
)
def test_bad_measurements_are_refused_by_name(read, rows, measured, cause):
    with pytest.raises(InputError, match=cause):
        read(f"source,target,x\n{rows}", measured=measured)


def test_a_placeholder_is_never_averaged_in(read):
    text, measured = "from,to,weight\na,b,4\na,b,-1\nb,a,-1", Measured(["weight"])
    with pytest.raises(InputError, match="Pass --drop-nonpositive"):
        read(text, measured=measured)
    assert by_arc(read(text, measured=measured, drop_nonpositive=True), "weight") == {
        "ab": 4,
        "ba": 4,
    }
