"""Zero and negative weights, and the reading options in every command."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gossip
from gossip.cli.main import main
from gossip.core.errors import InputError


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 2, st.integers(-2, 2)), min_size=1, max_size=20))
def test_a_zero_never_hides_another_weight(read, records):
    by_pair = {}
    for source, target, weight in records:
        if source != target:
            by_pair.setdefault(frozenset((source, target)), []).append(weight)
    expected = {
        pair: next(iter([w for w in given if w > 0] + [w for w in given if w < 0]), 0)
        for pair, given in by_pair.items()
    }
    text = "from,to,weight\n" + "".join("{},{},{}\n".format(*record) for record in records)
    for drop in (False, True):
        network = read(text, drop_nonpositive=drop)
        pairs = map(frozenset, network.edge_labels())
        assert dict(zip(pairs, network.edge_attributes["weight"], strict=True)) == {
            pair: weight for pair, weight in expected.items() if weight > 0 or not drop
        }


def test_the_notice_counts_them_and_advises_only_what_leaves_edges(read, caplog):
    text = "a b 2\nb c 0\nc d -1\nd a 0"
    read(text)
    assert "zero on 2 edges and negative on 1 edge; pass --drop-nonpositive" in caplog.messages[-1]
    assert read(text, drop_nonpositive=True, largest_component=True).labels == ["a", "b"]
    assert "Dropped 3 edges of zero or negative weight" in caplog.messages[-1]
    read("a b -70\nb c -80")
    assert caplog.messages[-1].endswith("The weight is negative on 2 edges.")


def test_a_second_file_is_not_advised_flags_that_do_not_reach_it(write, caplog):
    def rate(text):
        return gossip.rate("cycle:3", f"pairwise:probabilities={write(text)}")

    with pytest.raises(InputError, match="under a header such as source,target,weight"):
        rate("100 0 1 1\n200 1 2 1\n300 2 0 0")
    assert rate("t source target weight\n100 0 1 1\n200 1 2 1\n300 2 0 0").edges == 3
    assert "--drop-nonpositive" not in caplog.text


@pytest.mark.parametrize("command", ["run", "rate", "compare", "study"])
def test_every_command_takes_the_reading_options(write, capsys, command):
    network = write("9:1:2:1\n9:2:3:1\n9:3:1:0\n", "links.txt")
    values = write("id,v\n1,3\n2,4\n3,8", "values.csv")
    options = {"separator": ":", "format": "edges:source=2,target=3"}
    arguments = [network, "--drop-nonpositive", *(f"--{k}={v}" for k, v in options.items())]
    arguments += {"run": ["--values", values], "compare": ["--trials=1", "--jobs=1"]}.get(
        command, []
    )
    if command == "study":
        keys = "".join(f'{key} = "{value}"\n' for key, value in options.items())
        text = f'version = 1\nnetwork = "links.txt"\ndrop_nonpositive = true\n{keys}'
        arguments = [write(text, "study.toml"), "--jobs=1"]
    with pytest.raises(SystemExit) as ending:
        main([command, *map(str, arguments), "--json"])
    printed = capsys.readouterr()
    assert not ending.value.code
    assert json.loads(printed.out)
    assert "3 nodes, 2 edges" in printed.err
