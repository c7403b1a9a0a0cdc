"""The limits on memory, against what tracemalloc sees."""

import tracemalloc

import numpy as np
import pytest

import gossip

ENGINES = "agents", "compiled"
LIMIT = 40_000_000


def send_to_all(node, net):
    for link in net.links:
        net.send(link)


def protocol(**declared):
    @gossip.variant()
    def greeting(setting):
        return gossip.Protocol(constraints=setting.edge_equality(), wake=send_to_all, **declared)

    return greeting


def counts_a_resize_twice():
    """NumPy 2.5 reports an array that grows in place as if the old and the new were both there."""
    np.ones(100_000).resize(200_000, refcheck=False)
    return tracemalloc.get_traced_memory()[1] > 8 * 250_000


def peak_until_refused(words, *arguments, **options):
    tracemalloc.start()
    try:
        is_peak_true = not counts_a_resize_twice()
        with pytest.raises(gossip.InputError, match=words) as refusal:
            gossip.simulate(*arguments, theory=False, **options)
        assert refusal.traceback  # which keeps the engine's arrays alive
        held, peak = tracemalloc.get_traced_memory()
        return peak if is_peak_true else held
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("load", "advice"),
    [(float, "Lower the latency"), (5_000, "Shorten their field load, of 40 kB")],
)
def test_waiting_messages_are_refused_near_their_limit_and_not_past_it(
    load, advice, engine, monkeypatch
):
    monkeypatch.setattr("gossip.engines.limits.QUEUE_BYTES", LIMIT)
    variant = protocol(message_fields={"load": load})
    options = {"variant": variant, "links": gossip.Links(latency=1000), "engine": engine}
    gossip.simulate("complete:40", time=0.1, **options)  # compiles
    peak = peak_until_refused(advice, "complete:40", time=900, **options)
    assert 0.5 * LIMIT < peak < 1.1 * LIMIT


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("group", ["fields", "link_fields"])
def test_array_fields_that_cannot_fit_are_refused_before_one_is_allocated(group, engine):
    variant = protocol(**{group: {"history": 10_000_000}})
    with pytest.raises(gossip.InputError):
        gossip.simulate("grid:300x300", variant=variant, engine=engine)  # imports
    peak = peak_until_refused("is for history", "grid:300x300", variant=variant, engine=engine)
    assert peak < 8 * 10_000_000
