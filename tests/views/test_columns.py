import numpy as np
import pytest

import gossip
from gossip.views.text.columns import cells, remarks
from gossip.views.text.summaries import run_summary
from gossip.views.text.words import without_folders


def first_row(comparison):
    headings, row, *_ = cells(comparison, comparison.cost)
    return dict(zip(headings, row, strict=True))


def test_trials_that_all_end_at_a_limit_are_compared_by_their_errors():
    result = gossip.compare("path:3", ["pairwise"], 5, values=[24, 0, 0], steps=3)
    row = first_row(result)
    assert (row["ended"], row["median messages"]) == ("5 step-limit", "6")
    assert float(row["median error"]) == pytest.approx(np.median(result.trials["error"]), rel=0.005)
    assert ("∞" in result.table(), remarks(result)) == (False, [])


def test_one_trial_has_no_interval_and_the_tracking_error_of_its_run():
    signal = np.outer(np.arange(9), [0, 1, 3])
    row = first_row(gossip.compare("path:3", ["pairwise"], 1, signal=signal))
    lines = dict(run_summary(gossip.simulate("path:3", signal=signal)).lines)
    assert "5%–95%" not in row
    assert lines["tracking error"].startswith(row["tracking error"] + ",")


@pytest.mark.parametrize(
    ("variant", "short"),
    [
        ("rules/mine/w.py:rule,F=1", "w.py:rule,F=1"),
        (r"C:\rules\w.py:rule", "w.py:rule"),
        ("choco:compress=rules/w.py:f,bits=8", "choco:compress=w.py:f,bits=8"),
        ("custom:rows/a.csv", "custom:rows/a.csv"),
    ],
)
def test_a_users_variant_is_named_without_its_folder(variant, short):
    assert without_folders(variant) == short
