"""Vectors as values: a coordinate at a time, side by side, and whole."""

import numpy as np
import pytest

import gossip
from gossip import Event, InputError, Links
from tests.support import assert_reproduced, on_both

VALUES = np.random.default_rng(0).normal(size=(6, 5))
BAD = Links(latency="exponential:0.1", loss=0.3, duplicate=0.1)


@pytest.mark.long
@pytest.mark.parametrize("variant", ["pairwise", "momentum", "synchronous", "chebyshev"])
def test_coordinates_side_by_side_go_as_each_would_alone(variant):
    options = {"variant": variant, "tol": 0, "steps": 25}
    run = gossip.simulate("grid:2x3", VALUES, engine="compiled", **options)
    alone = [gossip.simulate("grid:2x3", c, engine="agents", **options) for c in VALUES.T]
    np.testing.assert_allclose(run.x.T, [each.x for each in alone], rtol=1e-13)
    if run.y is not None:
        np.testing.assert_array_equal(run.y.T, [each.y for each in alone])


def test_trials_side_by_side_go_as_each_would_alone():
    trials = gossip.compare(
        "grid:2x3", ["pairwise"], 3, values=VALUES, engine="compiled", jobs=1
    ).trials
    for seed, error in zip(trials["seed"], trials["error"], strict=True):
        assert gossip.simulate("grid:2x3", VALUES, seed=seed).error == pytest.approx(error)


def test_long_vectors_are_measured_in_slabs_and_saved_without_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("gossip.runs.build_run._MOST_NUMBERS_COPIED", 1_000)
    values = np.random.default_rng(0).normal(size=(4, 40_000))
    run = gossip.simulate("cycle:4", values, steps=6, engine="compiled")
    rows, mean = gossip.constraints("cycle:4").A, values.mean(axis=0)
    start = np.sum((values - mean) ** 2)
    np.testing.assert_allclose(run.target, mean, atol=1e-15)
    assert run.error == pytest.approx(np.sum((run.x - mean) ** 2) / start)
    assert run.duality_gap == pytest.approx(np.sum(rows @ run.x * run.y))
    assert run.trace["dual"][-1] == pytest.approx((np.sum(values**2) - np.sum(run.x**2)) / 2)
    assert run.certificate >= run.error
    monkeypatch.setattr("gossip.runs.stored_scenario._MOST_NUMBERS_IN_TEXT", 1_000)
    monkeypatch.setattr(type(run), "scenario", "too long to write out here")
    assert_reproduced(run, tmp_path)
    assert [file.name for file in tmp_path.glob("*.csv")] == ["trace.csv"]
    np.testing.assert_array_equal(gossip.load(tmp_path).targets, run.targets)


def clipped_step(difference, norm, p):
    """No rule for single numbers can do this."""
    length = np.sqrt((difference * difference).sum())
    return -difference / norm * (p.cap / max(length, p.cap))


def clipped(setting):
    rows = setting.edge_equality()
    return gossip.Exchange(
        constraints=rows, whole_vectors=True, step=clipped_step, parameters={"cap": 1}
    )


@pytest.mark.long
def test_an_exchange_sees_whole_vectors():
    run = gossip.simulate("path:2", [[0, 0], [6, 8]], variant=clipped, steps=1)
    np.testing.assert_allclose(run.x, [[0.3, 0.4], [5.7, 7.6]])
    events = [Event("set-value", 2, node=0, value=VALUES[1]), Event("crash", 3, node=2, duration=2)]
    run = on_both("grid:2x3", VALUES, variant=clipped, links=BAD, events=events)
    assert run.status == "converged"
    np.testing.assert_allclose(run.x, [run.c.mean(axis=0)] * 6, atol=1e-5)
    np.testing.assert_allclose(
        run.c + gossip.constraints("grid:2x3").A.T @ run.y, run.x, atol=1e-12
    )


def say(node, link, p):
    return node.x, 0.0


def keep_the_longest(node, link, heard, _, p):
    if (heard * heard).sum() > (node.x * node.x).sum():
        node.x = heard


def test_a_one_way_rule_sees_whole_vectors():
    def longest(setting):
        rules = {"send": say, "receive": keep_the_longest}
        return gossip.OneWay(constraints=setting.edge_equality(), whole_vectors=True, **rules)

    best = VALUES[np.linalg.norm(VALUES, axis=1).argmax()]
    run = gossip.simulate("grid:2x3", VALUES, variant=longest, target=best, engine="agents")
    assert run.status == "converged"
    np.testing.assert_array_equal(run.x, [best] * 6)


@pytest.mark.long
def test_compiled_assignments_copy_as_numpys_do_and_check_the_length():
    def start(node, net):
        node.x += 1
        node.x = node.x[::-1]
        node.spare = 2.0
        node.x = node.x * node.spare
        if net.p.spoils:
            node.short = node.x

    def shuffling(setting, spoils: int = 0):
        fields = {"spare": setting.coordinates, "short": 2}
        details = {"fields": fields, "start": start, "parameters": {"spoils": spoils}}
        return gossip.Protocol(constraints=setting.edge_equality(), whole_vectors=True, **details)

    run = on_both("grid:2x3", VALUES, variant=shuffling, time=0)
    np.testing.assert_array_equal(run.x, 2 * (VALUES + 1)[:, ::-1])
    with pytest.raises(InputError, match="length of the field"):
        gossip.simulate(
            "grid:2x3", VALUES, variant=gossip.variant()(shuffling)(spoils=1), engine="compiled"
        )


@pytest.mark.parametrize(
    ("variant", "links", "size"),
    [
        ("pairwise", None, 32 + 5 * 64),
        ("pairwise", Links(loss=0.1), 32 + 2 * 5 * 64 + 32),
        ("pairwise:protocol=naive", Links(loss=0.1), 32 + 5 * 64),
        ("path:length=4", None, 32 + 5 * 64 + 2 * 64 + 32 + 8 * 32),
        ("push-sum", None, 32 + 6 * 64),
        ("flow-updating", None, 32 + 2 * 5 * 64),
        ("synchronous", None, 32 + 5 * 64),
        ("gradient-tracking", None, 32 + 2 * 5 * 64),
        ("choco:k=2", None, 32 + 2 * (64 + 3)),
        ("choco:compress=qsgd,levels=3", None, 32 + 64 + 5 * (1 + 2)),
    ],
)
def test_bits_follow_the_documented_rule(variant, links, size):
    run = gossip.simulate(
        "grid:2x3", VALUES, variant=variant, links=links, steps=4, engine="agents"
    )
    assert run.bits == run.summary()["bits"] == size * run.messages > 0
    np.testing.assert_array_equal(run.trace["bits"], size * run.trace["messages"])


def test_a_protocols_bits_are_those_of_its_fields():
    def talker(setting, whole: int = 0):
        fields = {"a": float, "hops": int, "b": 3}
        details = {"message_fields": fields, "wake": lambda node, net: net.send(net.links[0])}
        return gossip.Protocol(constraints=setting.edge_equality(), whole_vectors=whole, **details)

    for whole, size in ((0, 32 + 32 + 4 * 5 * 64), (1, 32 + 32 + 4 * 64)):
        variant = gossip.variant()(talker)(whole=whole)
        assert gossip.simulate("grid:2x3", VALUES, variant=variant, steps=1).bits == size


def test_bits_are_a_cost_of_comparisons():
    result = gossip.compare("grid:2x3", ["pairwise"], 3, values=VALUES, cost="bits", jobs=1)
    np.testing.assert_array_equal(result.trials["bits"], 352 * result.trials["messages"])
    assert result.results[0]["median_bits"] == 352 * result.results[0]["median_messages"]
    assert result.curves()["bits"].max() == result.trials["bits"].max()


def test_a_signal_on_sound_links_costs_no_more_bits():
    still = gossip.simulate("path:3", [1, 5, 2], steps=10, tol=0)
    moving = gossip.simulate("path:3", signal=[[1, 5, 2]] * 2, steps=10, tol=0)
    assert still.bits == moving.bits == 20 * (32 + 64)


def keeps(node, p):
    old = node.x
    node.x = node.x / 2
    node.last = old


def swaps(node, p):
    node.x, node.last = node.last, node.x


def scales(node, p):
    half = node.x
    half /= 2
    node.last = half


def copies(node, p):
    old, short = node.x + 0, node.x
    node.x = short / 2
    node.last = old
    node.x += node.last


def settling_by(rule, *, whole_vectors):
    def own(setting):
        options = {"to": "rounds", "fields": ["last"], "whole_vectors": whole_vectors}
        options |= {"send": lambda node, link, p: (0.0, 0.0), "receive": lambda *heard: None}
        return gossip.OneWay(constraints=setting.edge_equality(), settle=rule, **options)

    return gossip.simulate("path:2", [[2, 4], [6, 8]], variant=own, steps=1, engine="agents")


@pytest.mark.parametrize("rule", [keeps, swaps, scales])
def test_a_second_name_for_a_whole_vector_is_not_taken_for_its_old_value(rule):
    line = rule.__code__.co_firstlineno + 1
    with pytest.raises(gossip.InputError, match=rf"line {line}: node.x is .* Write node.x \+ 0"):
        settling_by(rule, whole_vectors=True)
    assert settling_by(rule, whole_vectors=False).steps == 1


@pytest.mark.parametrize("whole_vectors", [False, True])
def test_adding_zero_keeps_the_old_value(whole_vectors):
    assert settling_by(copies, whole_vectors=whole_vectors).x.tolist() == [[3, 6], [9, 12]]


def test_a_step_of_the_wrong_length_is_refused():
    def own(setting):
        options = {"whole_vectors": True, "step": lambda difference, norm, p: difference[:2]}
        return gossip.Exchange(constraints=setting.edge_equality(), **options)

    with pytest.raises(gossip.InputError, match="wrong length"):
        gossip.simulate("path:2", "gaussian:dim=3", variant=own, engine="agents")


def test_a_vector_longer_than_a_strip_is_mixed_whole():
    values, same = np.random.default_rng(0).normal(size=(6, 300)), np.eye(6)
    W = (same + np.roll(same, 1, 0) + np.roll(same, -1, 0)) / 3
    options = {"variant": "synchronous", "steps": 40, "tol": 0, "record_every": 20}
    run = gossip.simulate("cycle:6", values, engine="compiled", **options)
    np.testing.assert_allclose(run.x, np.linalg.matrix_power(W, 40) @ values, atol=1e-14)
    assert run.messages == 40 * 12
