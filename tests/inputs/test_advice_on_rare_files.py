"""Files that are damaged, foreign or past a limit are mended as their refusals say."""

import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

import gossip
from gossip import InputError
from gossip.inputs.networks.measured import Measured
from gossip.inputs.signals.signal import read_signal
from gossip.inputs.values.node_values import node_values
from gossip.sda.solver.files import read_system
from tests.inputs.test_advice_on_files import (
    GEXF,
    GML,
    GRAPHML,
    JSON,
    MARKET,
    PAIR,
    PAJEK,
    PATH,
    TABLE,
    saved,
    zipped,
)


def written(save, *arguments, stream=io.BytesIO, **named):
    save(into := stream(), *arguments, **named)
    return into.getvalue()


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return written(book.save)


def with_saved_value(book):
    """As a spreadsheet program saves a formula whose value is 2."""
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped(
        **{
            name: text.replace("<v></v>", "<v>2</v>").replace("<v />", "<v>2</v>")
            for name, text in parts.items()
        }
    )


def locked(archive):
    flags = archive.index(b"PK\1\2") + 8
    return archive[:flags] + b"\1" + archive[flags + 1 :]


BOEING = written(scipy.io.hb_write, scipy.sparse.csc_array(PATH), stream=io.StringIO)
MATLAB = written(scipy.io.savemat, {"A": PATH})
BOOK, FORMULA = workbook([1, 2], [2, 3]), workbook([1, 2], ["=B1", 3])
GRAPH6 = nx.to_graph6_bytes(nx.path_graph(3))
ACCENTS = "from,to\nZoé,Léa\nLéa,Noé\n"
SQUARE = ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"
PAJEK_MATRIX = "*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n"
DELAYS = {"measured": Measured(["rtt"])}
# The advice, the file and options that meet it, and each file or change of options that follows it.
REFUSALS = [
    ("Unpack it first", locked(zipped(a=TABLE)), {}, TABLE),
    ("Give a real, assembled one", BOEING.replace("RUA", "CUA"), {}, BOEING),
    ("Fetch the file again", BOEING[:-30], {}, BOEING),
    ("no Harwell-Boeing header. Check --format", TABLE, {"format": "harwell-boeing"},
     {"format": None}),
    ("a row and a column. Add one", MARKET.replace("2 1 1\n3 2 1", "2\n3"), {}, MARKET),
    ("cut short. Save it again", MATLAB[:-9], {}, MATLAB),
    ("it declares. Save it again", saved(PATH)[:-9], {}, saved(PATH)),
    ("Write it with numpy.save or numpy.savez", TABLE, {"name": "a.npy"}, saved(PATH),
     written(np.savez, PATH)),
    ("or use scipy.sparse.save_npz", saved(np.array(scipy.sparse.csr_array(PATH), object)), {},
     written(scipy.sparse.save_npz, scipy.sparse.csr_array(PATH))),
    ("Save it with save -v7", b"MATLAB 7.3" + MATLAB[10:], {}, MATLAB),
    ("Save the matrix as a variable", written(scipy.io.savemat, {"A": "text"}), {}, MATLAB),
    ("Unpack it, or save it again as xlsx or CSV",
     zipped(**{"[Content_Types].xml": "<", "xl/workbook.xml": "<"}), {}, BOOK, TABLE),
    ("Give each row two, under a header", "a\nb\nc", {}, "source,target\na,b\nb,c"),
    ("Write a plain one, such as 12.5", "from,to,weight\n1,2,3\n2,3,12.5 kg", {},
     "from,to,weight\n1,2,3\n2,3,12.5"),
    ("Keep only the network's", written(np.savez, p=np.ones((4, 5)), q=np.ones((5, 6))), {},
     written(np.savez, p=PATH)),
    ("in a spreadsheet program, and save it again", FORMULA, {}, with_saved_value(FORMULA)),
    ("Give a file with at least one row", "\n", {}, TABLE),
    ("Give a network with at least one", "graph [ ]", {}, GML),
    ("Export it as text", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", {}, TABLE),
    ("Name the encoding with --encoding", ACCENTS.encode("cp1252"), {"encoding": "ascii"},
     {"encoding": "cp1252"}),
    ("a name such as cp1252", ACCENTS.encode("cp1252"), {"encoding": "western"},
     {"encoding": "cp1252"}),
    ("with --decimal , so change one of them", "from;to;weight\n1;2;0.5\n2;3;0.25",
     {"decimal": ","}, {"decimal": "."}, "from;to;weight\n1;2;0,5\n2;3;0,25"),
    ("Give a finite one", "from,to,time\n1,2,0\n2,3,inf", {"contacts": True},
     "from,to,time\n1,2,0\n2,3,4"),
    ("Export the graph as GEXF", "Source,Target,timeset\n1,2,<[1.0]>\n2,3,<[2.0]>",
     {"contacts": True}, GEXF),
    ("time-format=%Y, so change one of them", "from,to,time\n1,2,2024-01\n2,3,2025-01",
     {"contacts": True, "format": "edges:time-format=%Y"}, {"format": "edges:time-format=%Y-%m"}),
    ("Name three", "1 2 5\n2 3 6", {"contacts": True, "format": "edges:source=1,target=2,time=2"},
     {"format": "edges:source=1,target=2,time=3"}),
    ("Name all: --format edges:source=N,target=N,time=N", "7 20 1 2\n7 31 2 3\n7 45 2 3\n7 52 1 2",
     {"contacts": True}, {"format": "edges:source=3,target=4,time=2"}),
    ("Name them source and target in a header, or with --format", "time,weight\n1,2\n2,3", {},
     "source,target\n1,2\n2,3", {"format": "edges:source=1,target=2"}),
    ("Ignore fewer", TABLE, {"format": "edges:ignore=from+to"}, {"format": None}),
    ("Flatten it", JSON.replace("]}", '], "a": ' + "[" * 200 + "]" * 200 + "}"), {}, JSON),
    ("Put it in quotes", JSON.replace("3", "3" * 5000), {}, JSON.replace("3", f'"{"3" * 5000}"')),
    ("half a character. Complete it", JSON.replace("3", r'"\ud83d"'), {},
     JSON.replace("3", r'"\ud83d\ude00"')),
    ("Correct the count", PAJEK.replace("s 3", "s 9000000"), {}, PAJEK),
    (r"write the number of nodes after \*Vertices", PAJEK.replace("s 3", "s"), {"format": "pajek"},
     PAJEK),
    ("as in Pajek. Check --format", TABLE, {"format": "pajek"}, {"format": None}),
    ("not 3 by 3. Complete it", PAJEK_MATRIX[:-3], {}, PAJEK_MATRIX),
    ("in it. Check --format", GRAPHML, {"format": "gexf"}, {"format": None}),
    ("Write their text in place", '<!DOCTYPE graphml [<!ENTITY a "3">]>' + GRAPHML, {}, GRAPHML),
    ("Fetch or export it again", GML[:-1], {}, GML),
    ("Export it as one of those", TABLE, {"format": "graph6"}, GRAPH6,
     nx.to_sparse6_bytes(nx.path_graph(3))),
    ("Export it as one of those", '<svg xmlns="a"/>', {}, GRAPHML, GEXF),
    ("cut short. Export it again", GRAPH6[:-2], {}, GRAPH6),
    ("Download the raw file", "<!DOCTYPE html>\n<html>", {}, TABLE),
    ("git lfs pull", "version https://example.org\noid sha256:0\n", {}, TABLE),
    ("Export GraphML or an edge list", "1\n2\n3\n#\n1 2\n2 3", {"name": "a.tgf"}, GRAPHML,
     {"name": "a.graphml", "content": GRAPHML}, {"name": "a.csv", "content": TABLE}),
    ("Export an edge list", "1 1\n2 {}\n2 1\n3 {}\n3 0", {"format": "neighbours"},
     {"format": None, "content": "1 2 {}\n2 3 {}"}),
    ("with delimiter=.*, or quote the labels", "Old Oak Elm {}\nElm Fir {}", {},
     "Old Oak\tElm\t{}\nElm\tFir\t{}", '"Old Oak" Elm {}\nElm Fir {}'),
    ("positions need --radius", "id,x,y\na,0,0\nb,1,0\nc,2,0", {"format": "coordinates"},
     {"radius": 1}, {"radius": "auto"}),
    ("cells. Complete it", SQUARE.replace("1,0,1", "1"), {"format": "matrix"}, SQUARE),
    ("write 0 for no edge", SQUARE.replace("1,0\nb", "1,inf\nb"), {"format": "matrix"}, SQUARE),
    ("Label both alike", SQUARE.replace("\nc", "\nd"), {"format": "matrix"}, SQUARE),
    ("Correct it, or leave it out", "from,to,rtt\n1,2,5\n2,3,6\n3,2,-6", DELAYS,
     "from,to,rtt\n1,2,5\n2,3,6\n3,2,6", "from,to,rtt\n1,2,5\n2,3,6"),
    ("Pass --drop-nonpositive if that stands for no measurement", "1 2 5\n2 3 6\n1 3 -1",
     {"format": "edges", "measured": Measured(["weight"])}, {"drop_nonpositive": True}),
    ("Pass --separator '<' if it parts them", "1<2\n2<3", {}, {"separator": "<"}),
]  # fmt: skip


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_the_advice_leads_to_the_path_of_three_nodes(read, case):
    advice, content, options, *remedies = case
    refused = {"content": content, **options}
    with pytest.raises(InputError, match=advice):
        read(**refused)
    for remedy in remedies:
        network = read(**refused | (remedy if isinstance(remedy, dict) else {"content": remedy}))
        assert sorted(network.degrees) == [1, 1, 2]


@pytest.mark.parametrize(
    ("advice", "limits", "refused", "mended"),
    [
        ("Save it as CSV", {"files.spreadsheets.MAX_CELLS": 3}, BOOK, TABLE),
        ("Use a smaller file", {"files.table_files.MAX_PARSED_BYTES": 20}, TABLE + "2,3\n" * 9,
         TABLE),
        ("decompress it first", {"files.text.ALWAYS_EXPANDED": 0},
         gzip.compress(TABLE.encode() + b"\n" * 99_999), TABLE + "\n" * 99_999),
        ("List them", {"inputs.networks.readers.dot.MAX_FANNED_EDGES": 0}, "graph {2 -- {1 3}}",
         "graph {2 -- 1; 2 -- 3}"),
    ],
    ids=["cells", "bytes", "expansion", "fan-out"],
)  # fmt: skip
def test_a_file_past_a_limit_fits_as_advised(read, monkeypatch, advice, limits, refused, mended):
    for name, limit in limits.items():
        monkeypatch.setattr(f"gossip.{name}", limit)
    with pytest.raises(InputError, match=advice):
        read(refused)
    assert sorted(read(mended).degrees) == [1, 1, 2]


def test_bytes_of_no_known_code_page_are_read_as_advised(read, monkeypatch):
    monkeypatch.setattr("gossip.files.text._CODE_PAGES", ["ascii"])
    content = "Σοφία,Νίκος\nΝίκος,Ελένη".encode("cp1253")
    with pytest.raises(InputError, match="Name the encoding, as in --encoding"):
        read(content)
    assert "Σοφία" in read(content, encoding="cp1253").labels


def system(file, **style):
    return scipy.sparse.csr_array(read_system({"A": file}, **style)["A"]).toarray().tolist()


def signal(file, **style):
    return read_signal(PAIR, file, **style).first.tolist()


def values(file, **style):
    return node_values(PAIR, file, **style).tolist()


def targets(file, **style):
    return gossip.simulate(PAIR, data=file, steps=0, engine="agents", **style).c.ravel().tolist()


ROW, LONG = "%%MatrixMarket matrix array real general\n1 2\n1\n2\n", "t,id,v\n0,0,1\n0,1,2\n"
ONES = {"X": np.ones((2, 1)), "t": [1, 2]}
STRANGERS = "t,0,1," + ",".join("abcdefghi") + "\n0,1.0,2.0" + ",0.5" * 9
# Each is mended until it gives the numbers 1 and 2.
TABLES = [
    ("Keep one of the two values", system, "5 1:1 1:9 2:2\n", {}, "5 1:1 2:2\n"),
    ("then column:value pairs", system, "5 1:1 2:2\n6 1:1 2", {}, "5 1:1 2:2\n"),
    ("Correct its header", system, MARKET.replace("3 3", "999999999 999999999"), {}, ROW),
    ("Restore it", system, ROW.partition("\n")[2], {"name": "a.mtx"}, ROW),
    ("Save one under that name", system, written(np.savez, P=[[1, 2]], Q=[3]), {},
     written(np.savez, A=[[1, 2]], Q=[3])),
    ("Begin it with one of 'A'", system, "1,2", {"format": "b:lines=1-"}, {"format": "A:lines=1-"}),
    ("Give every node a finite number", values, "id,v\n0,1\n1,inf", {}, "id,v\n0,1\n1,2"),
    ("Ignore the columns that are empty", targets, "u,note,y\n1,NA,1\n1,NA,2",
     {"predict": "y", "format": "data:missing=drop"}, {"format": "data:missing=drop,ignore=note"}),
    ("Name two", targets, "u,at,y\n1,0,1\n1,1,2", {"predict": "y", "owner": "y"}, {"owner": "at"}),
    ("Save the features as X, the targets as t and any owners as owners", targets,
     saved(np.ones((2, 2))), {}, written(np.savez, **ONES),
     written(np.savez, **ONES, owners=[0, 1])),
    ("Correct the id", signal, LONG + "1,l,2", {}, LONG + "1,1,2"),
    ("Give it a row", signal, "t,id,v\n0,0,1\n1,0,2", {"format": "signal:node=id"}, LONG),
    ("Keep one, or choose rows with the option where=", signal,
     "t,id,v,kind\n0,0,1,a\n0,1,2,a\n0,1,9,b", {}, LONG, {"format": "signal:where=kind:a"}),
    ("no column is left for the values. Add one", signal,
     "date,time,id\n2024-03-14,10:00,0\n2024-03-14,10:00,1", {},
     "date,time,id,v\n2024-03-14,10:00,0,1\n2024-03-14,10:00,1,2"),
    ("Give each node one column under its id, and name any times", signal, "5,6,1.5,2", {},
     {"content": "when,0,1\n0,1,2", "format": "signal:time=when"}),
    ("unknown=drop to leave them out", signal, STRANGERS, {}, {"format": "signal:unknown=drop"}),
]  # fmt: skip


@pytest.mark.parametrize("case", TABLES, ids=lambda case: case[0])
def test_the_advice_leads_to_the_numbers(write, case):
    advice, reader, content, options, *remedies = case

    def numbers(content, name="file", **style):
        return np.ravel(reader(write(content, name), **style))

    refused = {"content": content, **options}
    with pytest.raises(InputError, match=advice):
        numbers(**refused)
    for remedy in remedies:
        found = numbers(**refused | (remedy if isinstance(remedy, dict) else {"content": remedy}))
        np.testing.assert_allclose(found, [1, 2])


def test_rows_of_unequal_length_are_evened_out_or_given_their_decimal_mark(write):
    with pytest.raises(InputError, match="Even out the rows, or pass --decimal ,"):
        system(write("1,5\n2\n3"))
    assert system(write("1,5\n2\n3"), decimal=",") == [[1.5], [2], [3]]
    assert system(write("1,5\n2,0\n3,0")) == [[1, 5], [2, 0], [3, 0]]


def test_a_first_row_that_may_be_a_header_is_dropped_as_advised(write, caplog):
    file = write("0,1\n3,4")
    assert system(file) == [[0, 1], [3, 4]]
    assert "pass --header yes" in caplog.text
    assert system(file, header="yes") == [[3, 4]]


def test_a_separator_that_makes_more_sense_is_named(read):
    content = "\n".join(f"Ann {k}|Bob {k // 2} x" for k in range(20))
    with pytest.raises(InputError, match="Pass --separator space if that is what parts the cells"):
        read(content)
    assert read(content, separator="space").edge_labels()[0] == ("Ann", "0|Bob")


def test_rows_are_added_for_the_largest_component(write):
    network = gossip.read_network(nx.Graph([(0, 1), (1, 2), (7, 8)]), largest_component=True)
    outside = "t,id,v\n0,7,5\n0,8,6\n"
    with pytest.raises(InputError, match="Add those"):
        read_signal(network, write(outside), format="signal:node=id")
    whole = read_signal(network, write(outside + "0,0,1\n0,1,2\n0,2,3"), format="signal:node=id")
    assert whole.first.tolist() == [1, 2, 3]


def test_a_signal_is_given_the_times_of_its_trace(write):
    trace = write("from,to,time\n0,1,2024-03-14T10:00\n0,1,2024-03-14T11:00", "trace")
    run = {"graph": trace, "contacts": "once", "engine": "agents"}
    with pytest.raises(InputError, match="Write both as numbers or both as dates"):
        gossip.simulate(signal=write("time,0,1\n2024-03-14T10:00Z,1,3"), **run)
    dated = write("time,0,1\n2024-03-14T10:00,1,3")
    assert gossip.simulate(signal=dated, **run).x.tolist() == [2, 2]
