import json

import numpy as np
import pytest

import gossip
from gossip import Event, InputError, Links
from gossip.cli.main import main
from tests.support import assert_reproduced, on_both

ORDER = {"order": "round-robin"}


def test_the_nodes_wake_in_their_order_at_even_intervals():
    records = []
    gossip.simulate("cycle:5", variant="push-sum", steps=12, log=records.append, **ORDER)
    sent = [record for record in records if record["event"] == "sent"]
    assert [record["from"] for record in sent] == [k % 5 for k in range(12)]
    assert [record["time"] for record in sent] == pytest.approx(np.arange(1, 13) / 5)


def test_on_a_star_the_leaves_meet_the_centre_one_by_one():
    run = gossip.simulate("star:4", [0, 0, 8, 16], steps=4, snapshots=[1], **ORDER)
    x = run.snapshots.x[0].copy()
    for leaf in (1, 2, 3):
        x[[0, leaf]] = x[[0, leaf]].mean()
    assert run.x.tolist() == x.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"values": "gaussian:dim=2"},
        {"links": Links(loss=0.2, latency=0.1), "events": [Event("crash", 1, node=0, duration=2)]},
    ],
)
def test_both_engines_reach_the_average_and_the_saved_scenario_repeats_it(options, tmp_path):
    run = on_both("petersen", **options, **ORDER)
    np.testing.assert_allclose(run.x - run.c.mean(axis=0), 0, atol=1e-4)
    assert run.rate.note == "No rate is guaranteed when nodes wake in a fixed order."
    assert_reproduced(run, tmp_path)


def test_it_works_from_a_flag_in_a_comparison_and_in_a_replay(capsys, tmp_path):
    steps = gossip.simulate("petersen", **ORDER).steps
    page = tmp_path / "page.html"
    with pytest.raises(SystemExit, match="0"):
        main(["run", "petersen", "--order", "round-robin", "--json", "--html", str(page)])
    assert json.loads(capsys.readouterr().out)["steps"] == steps
    assert '"status":"converged"' in page.read_text(encoding="utf-8")
    assert gossip.compare("petersen", ["pairwise"], 3, **ORDER).trials["steps"][0] == steps


def test_a_method_in_rounds_is_refused():
    with pytest.raises(InputError, match="Drop --order round-robin"):
        gossip.simulate("petersen", variant="synchronous", **ORDER)
