"""Headers, counts and punctuation that other programs put around an edge list."""

import io

import networkx as nx
import pytest

import gossip
from gossip.core.errors import InputError

EDGES = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 3)]
PATH = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]


def rows(pattern):
    return "".join(pattern.format(*edge, i=i) + "\n" for i, edge in enumerate(EDGES, 1))


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("SOURCE_FORUM\tTARGET_FORUM\tPOST\n", "n{}\tn{}\tp{i}"),
        ("year,carrier,originAirport,destinationAirport\n", "2020,AA,n{},n{}"),
        ("start time,end time,start station,end station\n", "9:0{i},9:1{i},n{},n{}"),
        ("start,end,from_station,to_station\n", "9:0{i},9:1{i},n{},n{}"),
        ("Year,City1,City2\n", "2020,n{},n{}"),
        ('"V1","V2"\n', '"n{}","n{}"'),
        ("Gene A,Gene B\n", "n{},n{}"),
        ("0,1\n", "n{},n{}"),
        ('"","person","friend"\n', '"{i}0","n{}","n{}"'),
        ("", "n{} -> n{}"),
        ("", "('n{}', 'n{}', {{'weight': 2}})"),
    ],
)
def test_the_ends_are_found(read, header, pattern):
    assert read(header + rows(pattern)).edge_labels() == [(f"n{a}", f"n{b}") for a, b in EDGES]


@pytest.mark.parametrize(
    "text",
    [
        "5\n6\n" + rows("{} {}"),
        "7 6\n" + rows("{} {} 1"),
        "9 9 6\n" + rows("{} {} 0.5"),
        rows("{} {}") + "EOF",
        rows("{} - {} 0.5"),
        rows("[{},{}],"),
    ],
)
def test_counts_and_punctuation_are_no_nodes(read, text):
    network = read(text)
    assert (network.n, network.edge_labels()) == (5, EDGES)


@pytest.mark.parametrize(
    "text",
    ["n1 n2\nn3 n4\nn4 n5", "Bay,Cove\nNorth Start,North End\nPort,Quay", "0 1\na b\nb c"],
)
def test_labels_that_resemble_a_header_stay(read, text):
    assert read(text).m == 3


@pytest.mark.parametrize("writer", [nx.write_edgelist, nx.write_adjlist])
def test_a_grid_keeps_its_tuples(read, writer):
    writer(grid := nx.grid_2d_graph(2, 3), text := io.BytesIO())
    network = read(text.getvalue(), "grid." + writer.__name__.removeprefix("write_"))
    assert set(map(frozenset, network.edge_labels())) == {
        frozenset(map(str, edge)) for edge in grid.edges
    }


@pytest.mark.parametrize(
    "text",
    [
        str(PATH),
        str([[bool(cell) for cell in row] for row in PATH]).lower(),
        "4\n" + "\n".join(" ".join(map(str, row)) for row in PATH),
        "\n".join(",".join(str(bool(cell)).upper() for cell in row) for row in PATH),
        '{"elements": [{"data": {"id": 0}}, {"data": {"id": 1}}, {"data": {"id": 2}},'
        '{"data": {"id": 3}}, [0, 1], [1, 2], {"data": {"source": 2, "target": 3}}]}',
    ],
)
def test_other_spellings_of_a_path(read, text):
    assert read(text).edge_labels() == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("contacts.dat", rows("140 {} {}"), "source=2,target=3"),
        ("tagged.txt", rows("e {} {}"), "source=2,target=3"),
        ("counted.txt", "3\n1 20 7\n2 30 1\n3 40 9", "--radius"),
        ("repeated.txt", "1 20.5 7\n2 30.5 1\n2 40.5 9", "--radius"),
        ("marks.csv", ",a,b,c\na,,x,\nb,x,,x\nc,,x,", "no square matrix"),
        ("square.graph", "4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("pair.tgf", "1 A\n2 B\n#\n1 2", "Trivial Graph Format"),
        ("long.adjlist", "a 1\nb {'weight': 2}\nb 0", "line 2: attributes"),
    ],
)
def test_what_only_resembles_an_edge_list_is_refused(read, name, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, name)


def test_a_doubt_is_put_in_the_notice(read, caplog):
    assert read("5 6\n" + rows("{} {}"), format="edges:header=yes").m == 6
    assert read("4 3\n1 2\n2 3\n1 4").m == 4
    assert "if it counts nodes and edges" in caplog.text
    assert read("from,to\na,b\nc,NA").n == 4
    assert "'NA' is taken for a node" in caplog.text


@pytest.mark.parametrize("header", ["stop_id,stop_lat,stop_lon", "id,latitude_deg,longitude_deg"])
def test_degrees_are_known_inside_a_longer_name(read, header):
    network = read(f"{header}\nA,50,8\nB,51,8\nC,52,8", radius=120)  # a degree is 111 km
    assert network.edge_labels() == [("A", "B"), ("B", "C")]


@pytest.mark.parametrize("title", ["3", "NAME: line\nDIMENSION: 3\nNODE_COORD_SECTION"])
def test_positions_between_a_count_and_an_end_mark(read, title):
    network = read(f"{title}\n1 0 0\n2 1 0\n3 2 0\nEOF", radius=1)
    assert network.edge_labels() == [(1, 2), (2, 3)]


def test_a_row_number_is_not_taken_for_the_ids(write):
    def values(header):
        table = write(f"{header}\n1,2,30\n2,3,10\n3,1,20", "values.csv")
        return gossip.simulate(nx.path_graph([1, 2, 3]), table, column="v", tol=0, steps=0).x

    assert values("No.,mote id,v").tolist() == [20, 30, 10]
    with pytest.raises(InputError, match="could each be the ids"):
        values("rank,sensor,v")
