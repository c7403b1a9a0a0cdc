import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network
from gossip.inputs.values.node_values import node_values


@pytest.fixture
def joined(write):
    def join(text, labels=(1, 2, 3), **options):
        network = read_network(nx.path_graph(labels))
        return node_values(network, write(text, "values.csv"), **options).tolist()

    return join


@given(st.permutations(range(6)), st.sampled_from(["{}", "{}.0", " {} ", '"{}"']), st.booleans())
def test_rows_are_joined_by_id_in_any_order(joined, order, spelling, has_header):
    rows = "".join(f"{spelling.format(i)},{5 - i}\n" for i in order)
    assert joined("sensor,reading\n" * has_header + rows, range(6)) == [5, 4, 3, 2, 1, 0]


def test_distinct_labels_are_never_merged(joined):
    assert joined("id,v\n1.0,5\n01,6\n1,7", ["1", "1.0", "01"]) == [7, 5, 6]
    with pytest.raises(InputError, match=r"no node '1\.00'"):
        joined("id,v\n1.00,5\n01,6", ["1", "01"])


@pytest.mark.parametrize(
    "text",
    [
        "value,id\n30,3\n10,1\n20,2",
        '"","sensor","reading"\n"1",3,30\n"2",1,10\n"3",2,20',
        ",reading\n3,30\n1,10\n2,20",
        "Readings\nExported,Monday\n\nid,name,reading\n3,c,30\n1,a,10\n2,b,20",
        "id,reading\n,kg\n3,30\n1,10\n2,20\nTotal,60",
        "sensor reading\n3 30\n1 10\n2 20",
    ],
)
def test_the_columns_of_ids_and_values_are_found(joined, text):
    assert joined(text) == [10, 20, 30]


def test_several_numeric_columns_need_a_choice(joined):
    text = "site,2023,kind,2024\na,1,x,2\nb,3,y,4"
    with pytest.raises(InputError, match="--column: '2023', '2024'"):
        joined(text, "ab")
    with pytest.raises(InputError, match="--weight-column"):
        joined(text, "ab", what="node weights")
    assert joined(text, "ab", column="2024") == [2, 4]
    assert joined(text, "ab", column="2024,2023") == [[2, 1], [4, 3]]
    assert joined("site,2023,2024\na,1,2\nb,3,4", "ab", column="2023") == [1, 3]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("id,v\n1,1\n2,2", "missing for node 3"),
        ("id,v\n1,1\n2,2\n3,3\n9,9", r"no node '9' \(line 5\)"),
        ("id,v\n1,1\n2,2\n3,3\n2.0,2", r"repeated: '2.0' \(line 5\)"),
        ("id,v\n1,1\n2,\n3,3", "line 3: .*at node 2"),
        ("id,v\n1,1\n2,2\n3,high", "line 4: 'high'"),
        ("1,high\n2,2\n3,3", "line 1: 'high'"),
        ("5\n6\n7", "never by row order"),
        ("0,3\n1,1\n2,2", "missing for node 3"),
        ("sensor,reading\n0,3\n1,1\n2,2", "missing for node 3"),
        ("id,v\n1,1,5\n2,2,5\n3,3,5", "line 2: 3 cells"),
        ("id;v\n1;1.500\n2;2.250\n3;3", "line 2: .*--decimal"),
    ],
)
def test_faults_are_named(joined, text, complaint):
    with pytest.raises(InputError, match=complaint):
        joined(text)


def test_rows_of_dropped_nodes_are_no_error(read, write, caplog):
    network = read("a b\nb c\nx y", largest_component=True)
    assert node_values(network, write("id,v\nx,\nc,3\nb,2\na,1")).tolist() == [1, 2, 3]
    assert "Dropped 1 row outside" in caplog.messages[-1]


def test_a_table_may_use_the_ids_or_the_labels_of_a_file_that_has_both(read, write):
    nodes = "".join(f'node [ id {i} label "{name}" load {i} ]' for i, name in enumerate("abc"))
    network = read(f"graph [ {nodes} edge [ source 1 target 2 ] ]", largest_component=True)
    assert node_values(network, write("id,v\n2,7\n1,6\n0,5")).tolist() == [6, 7]
    assert node_values(network, write("id,v\nc,7\nb,6\na,5")).tolist() == [6, 7]
    assert node_values(network, "load").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        ("3,1,2\n30,10,20", None, [10, 20, 30]),
        ("Speeds\n3,1,2\n30,10,20\n33,11,22", "2", [11, 22, 33]),
        ("day,3,1,2\nMon,30,10,20\nTue,33,11,22", "Tue", [11, 22, 33]),
        (",1,2,3\n0,10,20,30\n1,11,22,33", "1,2", [[10, 11], [20, 22], [30, 33]]),
        ("1,2,3\n2,5,6\n3,7,8", "3", [3, 6, 8]),
    ],
)
def test_ids_may_run_across_the_header(joined, text, column, values):
    assert joined(text, column=column) == values


def test_one_of_several_rows_under_the_ids_must_be_chosen(joined):
    with pytest.raises(InputError, match=r"line 1: the ids run across .* --column 1 for the first"):
        joined("3,1,2\n30,10,20\n33,11,22")
    with pytest.raises(InputError, match="columns are missing for node 4"):
        joined("3,1,2\n30,10,20", [1, 2, 3, 4])
