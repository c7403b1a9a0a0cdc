import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network
from gossip.inputs.signals.signal import Signal, read_signal

NUMBERED, NAMED = read_network("path:3"), read_network(nx.path_graph("abc"))
ROWS = [[5, 6, 7], [5, 8, 7], [5, 8, 7], [5, 8, 7]]


def states(signal):
    """The values from time 0 and from each time of the signal."""
    found, values = {0: signal.first.tolist()}, signal.first.copy()
    for time, start, stop in zip(signal.times, signal.starts, signal.starts[1:], strict=False):
        values[signal.nodes[start:stop]] = signal.values[start:stop]
        found[time] = values.tolist()
    return found


EXPECTED = {0: [5, 6, 7], 1: [5, 8, 7], 3: [5, 8, 7]}


def test_arrays_frames_and_mappings_give_the_same_signal(tmp_path):
    frame = pd.DataFrame(ROWS, columns=list("abc"))[["c", "a", "b"]]
    np.save(tmp_path / "signal.npy", ROWS)
    sources = [
        *(ROWS, np.array(ROWS), tmp_path / "signal.npy", read_signal(NAMED, ROWS)),
        *(frame, frame[::-1], frame.to_dict("list"), dict(frame.items())),
        frame.set_index(pd.date_range("2024-03-01", periods=4, freq="5min", tz="UTC")),
        frame.reset_index(names="time").melt("time", var_name="node"),
        frame.reset_index(names="time").set_axis(list("wxyz")),
    ]
    for source in sources:
        signal = read_signal(NAMED, source)
        assert states(signal) == EXPECTED
        assert signal.nodes.tolist() == [1]


@pytest.mark.parametrize(
    "text",
    [
        "5,6,7\n5,8,7\n5,8,7\n5,8,7",
        "2,0,1\n7,5,6\n7,5,8\n7,5,8\n7,5,8",
        "# 2 0 1\n7 5 6\n7 5 8\n7 5 8\n7 5 8",
        ",0,1,2\n0,5,6,7\n1,5,8,7\n3,5,8,7",
        "0,5,6,7\n1,5,8,7\n3,5,8,7",
        "Speeds\n\nt;2;1;0\n3;7;8;5,0\n0,5;7;6;5\n1;7;8;5",
        "date,time,0,1,2\n31/01/2024,23:00,5,6,7\n01/02/2024,0:00,5,8,7\n01/02/2024,2:00,5,8,7",
        "date,0,1,2\n31 Jan 2024,5,6,7\n1 Feb 2024,5,8,7\n3 Feb 2024,5,8,7",
        "day,0,1,2\n20240131,5,6,7\n20240201,5,8,7\n20240203,5,8,7",
        "time,0,1,2\n1700000000,5,6,7\n1700000300,5,8,7\n1700000900,5,8,7",
        "sensor,time,speed\n1,1,8\n0,0,5\n1,0,6\n2,0,7\n2,3,7",
        "0 0 5\n0 1 6\n0 2 7\n1 0 5\n1 1 8\n1 2 7\n3 0 5\n3 1 8\n3 2 7",
    ],
)
def test_every_table_gives_the_same_signal(write, text):
    assert states(read_signal(NUMBERED, write(text))) == EXPECTED


def test_values_may_equal_the_header_of_ids(write):
    assert states(read_signal(NUMBERED, write("0,1,2\n0,1,2\n0,1,3"))) == {
        0: [0, 1, 2],
        1: [0, 1, 3],
    }


def test_ids_may_be_written_as_floats_unless_they_could_be_a_ramp(write):
    sensors = read_network(nx.path_graph([31, 17]))
    assert states(read_signal(sensors, write("17.0 31.0\n1.0 2.0"))) == {0: [2, 1]}
    assert states(read_signal(NUMBERED, write("0.0 1.0 2.0"))) == {0: [0, 1, 2]}


def test_the_notice_says_how_time_and_missing_rows_were_taken(write, caplog):
    rows = "date,id,value\n2024-01-01,a,5\n2024-01-01,b,6\n2024-01-01,c,7\n2024-01-08,b,8"
    assert states(read_signal(NAMED, write(rows))) == {0: [5, 6, 7], 1: [5, 8, 7]}
    assert "a list of changes" in caplog.text
    assert "from 2024-01-01T00:00:00, in units of the usual gap of 604800 seconds" in caplog.text


@pytest.mark.parametrize("shape", [(6, 4), (6, 4, 2), (1, 4)])
@pytest.mark.parametrize("last_repeats", [False, True])
def test_changes_are_those_of_the_rows_and_can_be_saved(shape, last_repeats):
    random = np.random.default_rng(0)
    rows = random.integers(2, size=shape).astype(float)
    rows = np.concatenate([rows, rows[-1:]]) if last_repeats else rows
    signal = read_signal(read_network("path:4"), rows)
    assert all(values == rows[int(time)].tolist() for time, values in states(signal).items())
    assert max(states(signal)) == len(rows) - 1
    assert (
        len(signal.nodes)
        == (rows[1:] != rows[:-1]).reshape(-1, int(np.prod(shape[2:]))).any(1).sum()
    )
    order = random.permutation(len(signal.changes().times))
    again = Signal.of_changes(4, *(column[order] for column in signal.changes()))
    np.testing.assert_equal(vars(again), vars(signal))


def test_dropped_nodes_are_ignored(write):
    network = read_network(
        nx.union(nx.empty_graph("z"), nx.path_graph("abc")), largest_component=True
    )
    files = write("a,z,b,c\n5,NA,6,7", "wide"), write("t,id,x\n0,z,\n0,a,5\n0,b,6\n0,c,7", "long")
    for source in ([[0, 5, 6, 7]], [[5, 6, 7]], {"z": [], "a": [5], "b": [6], "c": [7]}, *files):
        assert states(read_signal(network, source)) == {0: [5, 6, 7]}


def test_a_signal_shares_the_clock_of_a_trace(read, write):
    dated = read("u,v,time\n0,1,2024-01-01 10:00\n1,0,2024-01-01 11:00", contacts=True)
    stamped = read("u,v,time\n0,1,1700000000\n1,0,1700000900", contacts=True)
    rows = [(f"2024-01-01 {hour}", k) for k, hour in enumerate(["08:00", "09:00", "10:01"])]
    wide = write("time,0,1\n" + "\n".join(f"{time},{k},0" for time, k in rows), "wide")
    long = write("time,id,x\n" + "".join(f"{time},0,{k}\n{time},1,0\n" for time, k in rows), "long")
    for dates in (wide, long):
        assert states(read_signal(dated, dates, shares_clock=True)) == {0: [1, 0], 60: [2, 0]}
    stamps = write("time,0,1\n1700000000,1,0\n1700000300,2,0")
    assert states(read_signal(stamped, stamps, shares_clock=True)) == {
        0: [1, 0],
        1700000300: [2, 0],
    }
    with pytest.raises(InputError, match="not written like the contact trace's"):
        read_signal(stamped, wide, shares_clock=True)


LONG = "time,node,value\n0,a,1\n0,b,2\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("t,a,b,c\n0,1,2,3\n-1,1,2,3", "line 3: the time -1 is negative"),
        ("t,a,b,c\n0,1,2,3\nnoon,1,2,3", "line 3: 'noon' cannot be read as a time"),
        ("t,a,b,c\n1,1,2,3\n1,1,2,4", "line 3: each node has two values at time 1"),
        ("a,b,c\n1,2,3\n1,,3", "line 3: the value of node 'b' at time 1 is empty"),
        ("a,b,c\n1,2,3\n,,\n1,2,4", "line 3: this row's cells are empty"),
        ("a,b,q\n1,2,3", "missing for node 'c'; the network has no node 'q'"),
        ("a,a,b,c\n1,1,2,3", "node 'a' is named twice"),
        ("773869,767541,767542\n64.3,67,67.1", "no node '773869'"),
        ("0,1,2\n1.0,2.0,3.0", "no node '0', '1', '2'"),
        ("1,2\n3,4", "2 columns for 3 nodes"),
        ("node,value\na,1\nb,2\nc,3", "a row for each node"),
        (LONG + "1,c,3", "node 'c' has no value at time 0"),
        (LONG + "0,c,3\n1,a,4\n1,c,5", "node 'b' has no value at time 1"),
        (LONG + "0,c,3\n0,q,4", "line 5: the network has no node 'q'"),
        (LONG + "0,c,3\n0,c,4", "line 5: node 'c' has two values at time 0"),
        ([[1, 2, 3], [1, 2]], "equal rows"),
        ([[1, 2, np.inf]], "node 'c' at time 0"),
        (np.ones((3, 5)), "Transpose"),
        ({"a": [1], "b": [1], "c": [1, 2]}, "series of node 'c'"),
        (Signal.of_changes(1, [0], [0], [1]), "has 1 node"),
    ],
)
def test_a_bad_signal_is_refused_by_name(write, source, cause):
    with pytest.raises(InputError, match=cause):
        read_signal(NAMED, write(source) if isinstance(source, str) else source)


@pytest.mark.parametrize(
    ("times", "nodes"),
    [
        ([0, 1, 1], [0, 1, 0]),
        ([0, 0, 0], [0, 1, 1]),
        ([0, 0, 1], [0, 1, 2]),
        ([0, 0, -1], [0, 1, 0]),
        ([0, 0], [0, 1]),
    ],
)
def test_bad_changes_are_refused(times, nodes):
    with pytest.raises(InputError, match="signal"):
        Signal.of_changes(2, times, nodes, [1, 2, 3])
