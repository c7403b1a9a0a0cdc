"""Each lesson's runs show what its text says of them."""

import numpy as np
import pytest

from gossip.views.lab import lessons


def rates(lesson):
    return [film.experiment.rate for film in lesson.films]


def test_the_sum_never_changes():
    lesson = lessons.two_nodes_meet()
    x = lesson.films[0].frames["x"]
    assert x.sum(axis=1) == pytest.approx(288)
    assert "stays at 288" in lesson.paragraphs[1]
    assert x[-1] == pytest.approx(48, abs=0.1)


def test_shape_sets_speed():
    lesson = lessons.shape_sets_speed()
    steps = [film.steps for film in lesson.films]
    assert steps == sorted(steps)
    assert all(f"{count:,}" in lesson.paragraphs[0] for count in steps)
    complete, grid, cycle, barbell = (rate.lambda2 for rate in rates(lesson))
    assert complete > grid > barbell > cycle


def test_the_dual_climbs_and_the_gap_closes():
    frames = lessons.the_dual_view().films[0].frames
    assert np.diff(frames["dual"]).min() > -1e-9
    optimum = np.var(frames["x"][0]) * 9 / 2
    assert (frames["dual"][-1], frames["primal"][-1]) == pytest.approx((optimum,) * 2, rel=1e-4)
    assert frames["duality_gap"][0] == 0
    assert frames["duality_gap"].min() < -1


def test_the_neighbour_average_is_slower():
    edge, average = lessons.two_ways_to_agree().films
    assert 2 * edge.steps < average.steps
    assert edge.frames["x"][-1] == pytest.approx(average.frames["x"][-1], abs=0.2)


def test_only_the_dual_protocol_survives_loss():
    naive, dual = (film.frames["x"] for film in lessons.lose_messages().films)
    assert np.ptp(naive[-1]) < 0.01
    assert abs(naive[-1].mean() - naive[0].mean()) > 5
    assert dual[-1] == pytest.approx(dual[0].mean(), abs=0.01)


def test_both_remedies_are_faster():
    pytest.importorskip("cvxpy")
    lesson = lessons.going_faster()
    uniform, optimal, accelerated = lesson.films
    assert 2 * max(optimal.steps, accelerated.steps) < uniform.steps
    rows = optimal.experiment.method.constraints
    assert rows.edges[rows.probabilities.argmax()] == (5, 6)
