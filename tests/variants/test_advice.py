"""A user's rule is changed as its refusal says, and then runs."""

import random
from dataclasses import replace
from typing import Annotated

import networkx as nx
import numpy as np
import pytest

import gossip
from gossip import Event, InputError, Links
from tests.engines.test_memory import protocol
from tests.runs.test_advice import DATA, simulate, variant
from tests.variants.test_protocol import runaway

pytestmark = pytest.mark.slow


def flood(node, net):
    for _ in range(int(net.p.letters)):
        net.send(net.links[0])


def flooding(letters):
    def own(setting):
        constraints = setting.edge_equality()
        return gossip.Protocol(constraints=constraints, wake=flood, parameters={"letters": letters})

    return {"variant": own, "engine": "compiled"}


def reply(node, link, message, net):
    if not message.is_reply:
        net.send(link).is_reply = 1


def ask(node, net):
    net.send(net.links[0]).is_reply = 0


def replying(setting):
    return gossip.Protocol(
        constraints=setting.edge_equality(), message_fields=["is_reply"], wake=ask, receive=reply
    )


def relaxed(kind, default=1.0):
    def own(setting, omega=default):
        return gossip.Exchange(
            constraints=setting.edge_equality(), step=overshoot, parameters={"omega": omega}
        )

    own.__annotations__["omega"] = kind
    return gossip.variant()(own)


def overshoot(difference, norm, p):
    return -p.omega * difference / norm


Share = Annotated[float, gossip.Bounds(0, 1)]


@gossip.variant()
def three(setting, a: Share = 1.0, b: Share = 1.0, c: Share = 1.0):
    return gossip.Exchange(
        constraints=setting.edge_equality(), step=overshoot, parameters={"omega": (a + b + c) / 2}
    )


def without_matrices(setting):
    plain = replace(setting, matrices=None).edge_equality()
    return gossip.Exchange(constraints=plain, whole_vectors=True)


def with_matrices(setting):
    return gossip.Exchange(constraints=setting.edge_equality(), whole_vectors=True)


RING = {"graph": nx.cycle_graph(4, nx.DiGraph), "directed": True}
REFUSALS = [
    ("Put more in each message", flooding(999), flooding(9)),
    ("replies come to an end", variant(runaway(letters=1)), variant(replying)),
    ("timers have a delay", variant(runaway(delay=0)), variant(runaway(delay=0.5))),
    ("without --directed", RING | variant(replying), {"directed": False}),
    ("Use setting.edge_equality", DATA | variant(without_matrices), variant(with_matrices)),
    ("Leave it out of fields", variant(protocol(fields=["x", "last"])),
     variant(protocol(fields=["last"]))),
    ("Narrow the range of omega",
     variant(relaxed(Annotated[float, gossip.Bounds(-1e30, 3e30)], 5.0)(omega="best")),
     variant(relaxed(Annotated[float, gossip.Bounds(0, 6)], 5.0)(omega="best"))),
    ("Give the others a number", variant(three(a="best", b="best", c="best")),
     variant(three(a="best", b="best", c=1))),
    ("Bring it down with scale=", {"graph": nx.Graph([(0, 1, {"ns": 1e19})]), "values": [0, 1],
     "links": Links(latency="edge:ns")}, {"links": Links(latency="edge:ns,scale=1e-20")}),
    ("Let it rise", {"topology": lambda network, rng: iter(lambda: (0, [(0, 1)]), None)},
     {"topology": lambda network, rng: ((time, [(0, 1)]) for time in range(99))}),
]  # fmt: skip


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_a_refused_rule_runs_as_advised(case):
    advice, refused, *remedies = case
    briefly = {"time": 9, "tol": 0}
    with pytest.raises(InputError, match=advice):
        simulate(**briefly | refused)
    for remedy in remedies:
        assert simulate(**briefly | refused | remedy).succeeded


def test_an_option_is_given_a_range_or_a_number():
    advice = r"Annotate it as in Annotated\[float, gossip.Bounds\(0, 2\)\], or give a number"
    with pytest.raises(InputError, match=advice):
        relaxed(float)(omega="best")
    ranged = relaxed(Annotated[float, gossip.Bounds(0, 2)])
    assert simulate(variant=ranged(omega="best")).status == "converged"
    assert simulate(variant=relaxed(float)(omega=1.2)).status == "converged"


def draws_its_own(node, net):
    node.x += random.random()


def draws_from_the_run(node, net):
    node.x += net.random()


def test_a_rule_that_draws_as_advised_is_fixed_by_the_seed(caplog):
    def ends(wake):
        def own(setting):
            return gossip.Protocol(constraints=setting.edge_equality(), wake=wake)

        return simulate(variant=own, time=5, tol=0).x.tolist()

    assert ends(draws_from_the_run) == ends(draws_from_the_run)
    assert not caplog.text
    assert ends(draws_its_own) != ends(draws_its_own)
    assert "call net.random() or net.normal()" in caplog.text


def halved(vector, net):
    return vector / 2


def test_a_compressor_is_given_its_cost(caplog):
    whole = simulate(variant=gossip.choco(compress=halved, gamma=0.3), steps=5)
    assert "Give its real cost as bits=" in caplog.text
    cheap = simulate(variant=gossip.choco(compress=halved, gamma=0.3, bits=8), steps=5)
    assert whole.bits - cheap.bits == (64 - 8) * cheap.messages


def test_a_line_that_fails_is_mended(tmp_path):
    (file := tmp_path / "rule.py").write_text("import gossip\nmine = gossip.pairwise(\n")
    with pytest.raises(InputError, match=r"line 2: .* Mend that line"):
        simulate(variant=f"{file}:mine")
    file.write_text("import gossip\nmine = gossip.pairwise()\n")
    assert simulate(variant=f"{file}:mine").succeeded


def test_a_contraction_that_rounding_hides_is_measured_or_found_on_fewer_nodes():
    def drift(n):
        arcs = [(k, k + 1, 0.6) for k in range(n - 1)] + [(k + 1, k, 0.1) for k in range(n - 1)]
        graph = nx.DiGraph((u, v, {"weight": weight}) for u, v, weight in arcs)
        return {"graph": graph, "variant": "push-sum:to=rounds,weights=edges", "directed": True}

    with pytest.raises(InputError, match="Measure the decay of a run, or use a smaller network"):
        gossip.rate(**drift(100))
    assert simulate(**drift(100), values=None, steps=50).steps == 50
    # The eigenvalues of a tridiagonal matrix with constant bands.
    second = 0.3 + 2 * np.sqrt(0.06) * np.cos(np.pi / 5)
    assert gossip.rate(**drift(5)).rho == pytest.approx(second**2)


def test_a_simulation_is_used_as_advised():
    with pytest.raises(InputError, match="For the compiled loop, use simulate"):
        gossip.Simulation("path:3", engine="compiled")
    assert gossip.simulate("path:3", engine="compiled").succeeded
    simulation = gossip.Simulation("path:2", [1, 2])
    change = {"kind": "set-value", "time": 0, "node": 0, "value": 4}
    with pytest.raises(InputError, match=r"as a gossip\.Event"):
        simulation.apply(change)
    with pytest.raises(InputError, match=r"has no duration\. Remove it"):
        Event(**change, duration=1)
    simulation.apply(Event(**change))
    np.testing.assert_allclose(simulation.run().x, 3, 1e-5)


def test_a_simulation_that_cannot_be_replayed_is_made_anew():
    simulation = gossip.Simulation("cycle:6", tol=1e-3)
    simulation.step(500)
    with pytest.raises(InputError, match=r"Make it anew with gossip\.simulate"):
        simulation.run().to_html()
    run = gossip.simulate("cycle:6", tol=1e-3)
    with pytest.raises(InputError, match="each as an argument"):
        gossip.replay_page([run, run])
    assert "cycle:6" in gossip.replay_page(run, run)
