import math
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gossip.core.errors import InputError

tenths = st.lists(st.tuples(st.integers(-30, 30), st.integers(-30, 30)), min_size=2, max_size=12)


def as_text(points):
    return "".join(f"{i} {x / 10} {y / 10}\n" for i, (x, y) in enumerate(points))


def within(points, squared):
    """In whole tenths, so that the comparison is exact."""
    pairs = combinations(enumerate(points), 2)
    return [
        (i, j) for (i, p), (j, q) in pairs if (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 <= squared
    ]


@given(tenths, st.integers(0, 40))
def test_nodes_within_the_radius_are_joined(read, points, radius):
    assert read(as_text(points), radius=radius / 10).edge_labels() == within(points, radius**2)


def test_rounding_does_not_part_nodes_at_exactly_the_radius(read):
    assert read("a 0.1 0\nb 0.4 0\nc 0.7000001 0", radius=0.3).edge_labels() == [("a", "b")]


@given(tenths)
def test_auto_is_the_smallest_radius_that_connects(read, points):
    for squared in sorted({round(math.dist(p, q) ** 2) for p, q in combinations(points, 2)}):
        graph = nx.Graph(edges := within(points, squared))
        if len(graph) == len(points) and nx.is_connected(graph):
            break
    assert read(as_text(points), radius="auto").edge_labels() == edges


def test_degrees_are_measured_in_kilometres_along_the_earth(read):
    # A degree of the equator is 111.2 km, also across the date line.
    text = "Site,Latitude,Longitude,load\nwest,0,179.5,3\neast,0,-179.5,4"
    assert read(text, radius=111).m == 0
    network = read(text, radius=111.3)
    assert network.edge_labels() == [("west", "east")]
    assert network.positions.tolist() == [[179.5, 0], [-179.5, 0]]
    assert network.node_attributes["load"].tolist() == [3, 4]


def test_height_counts_when_a_column_is_named_z(read):
    assert read("x y z\n0 0 0\n0 0 2\n0 1 0", radius=1).edge_labels() == [(0, 2)]


def test_a_row_of_totals_is_no_node(read):
    assert read("id,x,y\na,1,2\nb,3,4\nTotal,4,6", radius=9).labels == ["a", "b"]
    assert read("id,x,y\na,1,2\nb,3,4\nTotal,4,5", radius=9).n == 3


@pytest.mark.parametrize(
    ("text", "radius", "complaint"),
    [
        ("a 0 0\nb 1 1\na 2 2", 1, "line 3: the id 'a'"),
        ("id,x,y\na,0,0\nb,1,", 1, "line 3: column 'y'"),
        ("1 0 0 5\n2 1 1 6", 1, "Name them in a header"),
        ("id,lat,lon\na,95,0", 1, "line 2"),
        ("a 0 0", -1, "--radius"),
    ],
)
def test_bad_positions_are_refused(read, text, radius, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, radius=radius)
