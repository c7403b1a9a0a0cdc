"""Each lesson's runs show what its text says of them, at every position of its control."""

import numpy as np
import pytest

from gossip.views.lab import lessons


def steps(take):
    return [film.steps for film in take.films]


def test_the_sum_never_changes_whatever_the_order():
    lesson = lessons.two_nodes_meet()
    for take in lesson.takes.values():
        x = take.films[0].frames["x"]
        assert x.sum(axis=1) == pytest.approx(288)
        assert "stays at 288" in take.paragraphs[0]
        assert x[-1] == pytest.approx(48, abs=0.1)
    assert lesson.choices[:2] == [f"The median, {np.median(x[0]):g}", lesson.answer]
    assert len({take.films[0].steps for take in lesson.takes.values()}) == 3


def test_shape_sets_speed():
    lesson = lessons.shape_sets_speed()
    for take in lesson.takes.values():
        assert all(f"{count:,}" in take.paragraphs[0] for count in steps(take))
        assert max(steps(take)) == take.films[-1].steps
    assert lesson.answer == "Barbell"
    complete, grid, cycle, barbell = (
        f.assembly.prediction.rate.lambda2 for f in lesson.takes["16"].films
    )
    assert complete > grid > barbell > cycle


def test_the_dual_climbs_and_the_gap_closes():
    for take in lessons.the_dual_view().takes.values():
        frames = take.films[0].frames
        assert np.diff(frames["dual"]).min() > -1e-9
        optimum = np.var(frames["x"][0]) * 9 / 2
        assert (frames["dual"][-1], frames["primal"][-1]) == pytest.approx((optimum,) * 2, rel=1e-4)
        assert frames["duality_gap"][0] == 0
        assert frames["duality_gap"].min() < -1


def test_the_neighbour_average_costs_more_messages_even_where_it_saves_steps():
    lesson = lessons.two_ways_to_agree()
    for name, take in lesson.takes.items():
        edge, average = take.films
        assert 2 * edge.frames["messages"][-1] < average.frames["messages"][-1]
        assert (average.steps < edge.steps) == (name == "complete")
        assert edge.frames["x"][-1] == pytest.approx(average.frames["x"][-1], abs=0.2)
    assert lesson.answer == "Edge equality"


def test_only_the_dual_protocol_survives_loss():
    for loss, take in lessons.lose_messages().takes.items():
        naive, dual = (film.frames["x"] for film in take.films)
        assert np.ptp(naive[-1]) < 0.02
        assert (abs(naive[-1].mean() - naive[0].mean()) > 2) == (loss != "0%")
        assert dual[-1] == pytest.approx(dual[0].mean(), abs=0.01)


def test_each_remedy_helps_only_where_the_text_says():
    pytest.importorskip("cvxpy")
    takes = lessons.going_faster().takes
    uniform, accelerated, optimal = steps(takes["barbell"])
    assert 2 * max(optimal, accelerated) < uniform
    rows = takes["barbell"].films[2].assembly.method.constraints
    assert rows.edges[rows.probabilities.argmax()] == (5, 6)
    cycle = takes["cycle"].films[2].assembly.method.constraints
    assert cycle.probabilities == pytest.approx(1 / 12, rel=1e-2)
    assert max(steps(takes["complete"])) < 1.2 * min(steps(takes["complete"]))
