import re
from datetime import datetime

import networkx as nx
import numpy as np
import pytest

from gossip.core.errors import InputError
from gossip.inputs.networks.sources import read_network
from gossip.network.graph import Network

MEETINGS = [(20, 1, 2), (40, 3, 2), (40, 1, 3), (100, 2, 1), (160, 3, 4)]
ROWS = {
    "sociopatterns": "{t}\t{i}\t{j}\tMED\tNUR",
    "terse": "{t} {i} {j}",
    "snap": "{i} {j} {t}",
    "konect": "% asym positive\n|{i} {j} 1 {t}",
    "one": "{t}.00 CONN {i} {j} up\n{end}.00 CONN {j} {i} down",
    "intervals": "a,b,start,end\n|{i},{j},{t},{end}",
    "bare intervals": "{i} {j} {t} {end}",
    "named": "Time (s);u;v;rssi\n|{t},0;{i};{j};-70",
    "networkx": "{i} {j} {{'weight': 7, 'time': {t}}}",
}


def written(form, meetings):
    head, _, row = form.rpartition("|")
    return head + "\n".join(row.format(t=t, i=i, j=j, end=t + 15) for t, i, j in meetings)


def meetings_of(network):
    contacts, labels, ends = network.contacts, np.array(network.labels), network.ends.ravel()
    starters, others = labels[ends[contacts.starters]], labels[ends[contacts.starters ^ 1]]
    return list(zip(contacts.times.tolist(), starters.tolist(), others.tolist(), strict=True))


@pytest.mark.parametrize("form", ROWS.values(), ids=ROWS)
@pytest.mark.parametrize("directed", [False, True])
def test_every_form_gives_the_same_meetings(read, form, directed):
    network = read(written(form, MEETINGS), contacts=True, directed=directed)
    assert meetings_of(network) == MEETINGS
    assert (network.m, network.contacts.origin) == (4 + directed, None)


@pytest.mark.parametrize("name", ["terse", "one", "named"])
def test_a_trace_read_in_bulk_is_the_same(read, name, monkeypatch):
    monkeypatch.setattr("gossip.inputs.networks.file.HEAD", 12_000)
    meetings = [(1000 + 20 * k, k % 7, (k + 1 + k % 5) % 7) for k in range(3_000)]
    text = written(ROWS[name], meetings).replace("\n21000", "\n# a pause\n21000")
    assert meetings_of(read(text, contacts=True)) == meetings


def test_rows_are_sorted_stably_and_self_meetings_counted(read, caplog):
    rows = [MEETINGS[k] for k in (4, 1, 0, 2, 3)]
    network = read(written("from,to,time\n|{i},{j},{t}", [*rows, (5, 2, 2)]), contacts=True)
    assert meetings_of(network) == MEETINGS
    assert "5 meetings from time 20 to 160. Dropped 1 self-meeting. " in caplog.text


@pytest.mark.parametrize(
    ("late", "early", "origin"),
    [
        ("2024-03-13T00:30", "2024-03-12 23:00:00.0", "2024-03-12T23:00:00"),
        ("13/03/2024 00:30", "12/03/2024 23:00", "2024-03-12T23:00:00"),
        ("3/13/2024 12:30 AM", "3/12/2024 11:00 PM", "2024-03-12T23:00:00"),
        ("02.03.2024 0:30", "01.03.2024 23:00", "2024-03-01T23:00:00"),
        ("2024-03-31T03:30+02:00", "2024-03-31T01:00+01:00", "2024-03-31T01:00:00+01:00"),
        ("10:30", "9:00", "09:00:00"),
    ],
)
@pytest.mark.parametrize("form", ["a,b,sent\n|{i},{j},{t}", "{t} {i} {j}"])
def test_dates_count_seconds_from_the_first(read, form, late, early, origin):
    head, _, row = form.rpartition("|")
    if not head:  # spaces part a date from its time, so every row needs as many
        late, early = (re.sub(r"(?<=\d)T", " ", each) for each in (late, early))
    text = head + "\n".join([row.format(t=late, i=1, j=2), row.format(t=early, i=2, j=3)])
    network = read(text, contacts=True)
    assert meetings_of(network) == [(0, 2, 3), (5400, 1, 2)]
    assert network.contacts.origin == origin


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u,v,time\n1,2,3\n2,3,-1", "line 3: at the edge '2' - '3', the time -1 is negative"),
        ("u,v,time\n1,2,3\n2,3,soon", "line 3: .*'soon' cannot be read as a time"),
        ("u,v,time\n1,2,3\n2,3,", "line 3: .*the time is missing"),
        ("u,v,date\n1,2,2024-02-28\n2,3,2024-02-30", "line 3: .*'2024-02-30' cannot be read"),
        ("u,v,date\n1,2,03/03/2024\n2,3,01/02/2024", "line 3: .*'01/02/2024' may have the day or"),
        ("u,v,date\n1,2,2024-02-28T10:00Z\n2,3,2024-02-28T11:00", "a time zone, or none"),
        ("1 2\n2 3", "has no times"),
        ("% asym positive\n1 2 4\n2 3 9", "has no times"),
        ("1 2 {'weight': 4}\n2 3 {'weight': 9}", "has no times"),
        ("graph { 1 -- 2 }", "has no times"),
    ],
)
def test_bad_times_are_refused_by_name(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, contacts=True)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("u,v,zeit\n1,2,7\n2,3,4", [[(4, 2, 3), (7, 1, 2)]]),
        ("1 2 5 9\n2 3 4 7", [[(4, 2, 3), (5, 1, 2)], [(7, 2, 3), (9, 1, 2)]]),
        (
            "0 1 2\n1 2 3\n2 3 1",
            [[(0, 1, 2), (1, 2, 3), (2, 3, 1)], [(1, 2, 3), (2, 0, 1), (3, 1, 2)]],
        ),
    ],
)
def test_a_doubtful_time_is_refused_with_flags_that_work(read, text, readings):
    with pytest.raises(InputError) as refusal:
        read(text, contacts=True)
    flags = re.findall(r"--format (\S+)", str(refusal.value))
    assert [meetings_of(read(text, contacts=True, format=each)) for each in flags] == readings


def test_rows_with_one_end_are_no_meetings(read):
    assert meetings_of(read("source,target,time\n1,,5\n2,,6", contacts=True)) == []


def test_the_end_of_an_interval_is_no_weight(read):
    assert not read("1 2 5 9\n2 3 4 7", contacts=True, format="edges:time=3").edge_attributes


def test_a_file_with_times_names_the_flag_and_no_other_does(read, caplog):
    for form in ("a,b,time\n|{i},{j},{t}", "{i} {j} 1600000{t:03}", "% sym x\n|{i} {j} 1 {t}"):
        assert read(written(form, MEETINGS)).contacts is None
        assert "--contacts once" in caplog.messages[-1]
    read("a b 0.5\nb c 2\nc a 1")
    assert "--contacts" not in caplog.messages[-1]


def test_each_spell_of_a_dynamic_graph_is_a_meeting(read):
    text = """<gexf><graph mode="dynamic"><edge source="1" target="2" start="4" end="9"/>
    <edge source="3" target="2"><spells><spell start="1"/><spell start="7"/></spells></edge>
    </graph></gexf>"""
    assert meetings_of(read(text, contacts=True)) == [(1, 3, 2), (4, 1, 2), (7, 3, 2)]


def test_a_multigraph_s_edges_are_meetings():
    graph = nx.MultiDiGraph((i, j, {"time": t}) for t, i, j in MEETINGS)
    assert sorted(meetings_of(read_network(graph, contacts=True))) == sorted(MEETINGS)
    dated = nx.MultiGraph((1, 2, {"time": datetime(2024, 1, day)}) for day in (2, 1))
    assert meetings_of(read_network(dated, contacts=True, directed=True)) == [
        (0, 1, 2),
        (86400, 1, 2),
    ]
    dated.add_edge(2, 3)
    with pytest.raises(InputError, match="'2' - '3', the time is missing"):
        read_network(dated, contacts=True)
    for source in ("cycle:3", nx.path_graph(3), [graph]):
        with pytest.raises(InputError, match="no times"):
            read_network(source, contacts=True)


def test_meetings_follow_their_edges_into_smaller_networks(read):
    rows = "u,v,weight,time\n8,9,1,0\n1,2,0,5\n" + written("{i},{j},1,{t}", MEETINGS)
    network = read(rows, contacts=True, drop_nonpositive=True, largest_component=True)
    assert meetings_of(network) == MEETINGS
    assert meetings_of(network.with_edges(np.array([3, 0]))) == [MEETINGS[k] for k in (0, 3, 4)]


def test_records_with_times_are_meetings():
    times, *ends = np.array(MEETINGS).T
    pairs = np.transpose(ends).astype(np.int32)
    network = Network.from_records(range(5), pairs).with_meetings(pairs, times, "2024-01-01")
    assert (meetings_of(network), network.contacts.origin) == (MEETINGS, "2024-01-01")
    with pytest.raises(InputError, match="of 0 or more"):
        network.with_meetings(pairs[:1], [-1], None)
