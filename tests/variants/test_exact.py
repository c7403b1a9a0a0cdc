"""The exact theory of linear rules, against known values, dense matrices and trials."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
from scipy import stats

import gossip
from gossip.consensus.linear import curve

RAMP = np.arange(10.0)


def decay(graph, variant, **options):
    return gossip.rate(graph, variant, exact=True, **options).exact_decay


@pytest.mark.parametrize(
    ("variant", "on_cycle", "on_karate"),
    [
        ("momentum:beta=0.4", 0.04865840444, 0.009581997700),
        ("broadcast", 0.03203367874, 0.01255996041),
        ("neighbourhood", 0.1252870023, 0.04683728725),
        ("push-sum", 0.01587464672, 0.003703366472),
        ("pairwise", 0.03654852126, 0.005953277966),
    ],
)
def test_known_decays(variant, on_cycle, on_karate):
    found = decay("cycle:10", variant), decay("karate", variant)
    assert found == pytest.approx((on_cycle, on_karate), rel=1e-9)


def test_known_mean_errors_and_the_bias_of_broadcast():
    heavy = gossip.expected_error("cycle:10", RAMP, [20, 50], "momentum")
    loud = gossip.expected_error("cycle:10", RAMP + 1e9, [20, 50, 10**18], "broadcast")
    assert heavy == pytest.approx([0.39544943, 0.09132081], abs=1e-8)
    assert loud == pytest.approx([0.46993153, 0.21940701, 0.07359307], abs=1e-8)
    # Each of the ten spikes has the squared distance 0.9, and ends at the error n bias² / 0.9.
    ends = gossip.expected_error("cycle:10", "spike", 10**6, "broadcast")
    rate = gossip.rate("cycle:10", "broadcast", exact=True)
    assert rate.squared_bias == pytest.approx(0.9 * ends, rel=1e-7)
    assert "disagreement" in rate.note
    assert gossip.rate("cycle:10", "momentum", exact=True).squared_bias is None


def test_where_momentum_starts_to_diverge():
    assert decay("cycle:10", "momentum:0.55273955") > 0 > decay("cycle:10", "momentum:0.55273958")


def test_divergence_is_told_before_the_run(caplog):
    told = []
    gossip.simulate(
        "cycle:10", variant="momentum:0.6", steps=1, log=lambda _: told.append(caplog.text)
    )
    assert "diverges in mean square" in told[0]
    caplog.clear()
    gossip.simulate("cycle:10", variant="momentum:0.55", steps=1)
    assert not caplog.text


def as_if_large(monkeypatch):
    monkeypatch.setattr("gossip.consensus.linear.maps._WORTH_MIXING", 0)
    monkeypatch.setattr("gossip.consensus.linear.squares._COLUMNS_AT_ONCE", 0.5)
    monkeypatch.setattr("gossip.consensus.linear.moments._STRIP", 3)


@pytest.mark.parametrize("variant", ["flow-updating:to=one", "momentum", "robust-push-sum"])
def test_the_short_cuts_for_large_networks_change_no_decay(variant, monkeypatch):
    plain = decay("geometric:14", variant)
    as_if_large(monkeypatch)
    assert decay("geometric:14", variant) == pytest.approx(plain, rel=1e-9)


def dense_theory(maps, chances, start, weights, steps):
    """The decay with consensus divided out, and the mean error. x is the first of the fields."""
    n = len(weights)
    T = sum(p * np.kron(M, M) for p, M in zip(chances, maps, strict=True))
    rest = scipy.linalg.null_space(np.pad(np.ones(n), (0, len(start) - n))[None])
    quotient = np.kron(rest, rest)
    radius = np.abs(np.linalg.eigvals(quotient.T @ T @ quotient)).max()
    moments = (np.linalg.matrix_power(T, k) @ np.kron(start, start) for k in steps)
    errors = [S.reshape(len(start), -1).diagonal()[:n] @ weights for S in moments]
    return 1 - radius, np.array(errors) / (start[:n] ** 2 @ weights)


def random_exchange(graph, weights, a, b, c, d):
    def offer(node, p):
        return node.x + d * node.v

    def apply(node, correction, p):
        node.x, node.v = node.x + correction + c * node.v, a * node.v + b * correction

    def build(setting):
        return gossip.Exchange(
            constraints=setting.edge_equality(), fields=["v"], offer=offer, apply=apply
        )

    n, maps = len(graph), []
    for i, j in graph.edges:
        same = np.eye(2 * n)
        x, v, M = same[:n], same[n:], same.copy()
        change = -(x[i] + d * v[i] - x[j] - d * v[j]) / (1 / weights[i] + 1 / weights[j])
        for k, correction in ((i, change / weights[i]), (j, -change / weights[j])):
            M[k], M[n + k] = x[k] + correction + c * v[k], a * v[k] + b * correction
        maps.append(M)
    return build, maps, np.full(len(maps), 1 / len(maps))


def random_one_way(to, graph, weights, a, b, c, d):
    def send(node, link, p):
        return node.x, node.v

    def receive(node, link, x, v, p):
        gap = x - node.x
        node.x += (0.4 + a / 3) * gap + b * v / 2
        node.v = c * node.v + d * gap

    def build(setting):
        return gossip.OneWay(
            constraints=setting.edge_equality(), fields=["v"], to=to, send=send, receive=receive
        )

    n = len(graph)
    arcs = [[(i, j) for j in sorted(graph[i])] for i in range(n)]
    steps = {
        "one": [(1 / n / len(own), [arc]) for own in arcs for arc in own],
        "each": [(1 / n, own) for own in arcs],
        "rounds": [(1, list(itertools.chain(*arcs)))],
    }[to]
    maps = []
    for _, messages in steps:
        sent, M = np.eye(2 * n), np.eye(2 * n)
        for i, j in messages:
            gap = sent[i] - M[j]
            M[j] += (0.4 + a / 3) * gap + b * sent[n + i] / 2
            M[n + j] = c * M[n + j] + d * gap
        maps.append(M)
    return build, maps, [chance for chance, _ in steps]


@pytest.mark.parametrize("shape", ["exchange", "one", "each", "rounds"])
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 12))]
)
def test_random_rules_match_the_kronecker_matrix(shape, seed, monkeypatch):
    monkeypatch.setattr(curve, "_MOST_STEPS", 0)  # so that a long horizon is projected
    if seed % 2:
        as_if_large(monkeypatch)
    random = np.random.default_rng(seed)
    n = int(random.integers(4, 8))
    graph = nx.connected_watts_strogatz_graph(n, 2, 0.5, seed=seed)
    graph.add_edge(0, 2)
    weights, values = random.uniform(0.5, 3, n), random.normal(size=n)
    rule = graph, weights, *random.uniform(-0.8, 0.8, 4)
    build, maps, chances = (
        random_exchange(*rule) if shape == "exchange" else random_one_way(shape, *rule)
    )
    start = np.pad(values - np.average(values, weights=weights), (0, n))
    steps = [0, 1, 7, 40, 450]
    slowest, errors = dense_theory(maps, chances, start, weights, steps)
    assert decay(graph, build, node_weights=weights) == pytest.approx(slowest, rel=1e-7)
    for count in (4, 5):
        found = gossip.expected_error(graph, values, steps[:count], build, node_weights=weights)
        assert found == pytest.approx(errors[:count], rel=1e-6)


def poolings(pieces_and_chances, n, omega):
    for pieces, chance in pieces_and_chances:
        M = np.eye(n)
        for piece in map(list, pieces):
            M[np.ix_(piece, piece)] += omega * (1 / len(piece) - np.eye(len(piece)))
        yield M, chance


def walks(graph, trail, hops, chance):
    free = [j for j in graph[trail[-1]] if j not in trail] if hops else []
    for j in free:
        yield from walks(graph, [*trail, j], hops - 1, chance / len(free))
    if not free:
        yield trail, chance


@pytest.mark.parametrize("name", ["block:size=2", "path:length=3", "geographic:length=2"])
def test_drawn_blocks_and_routes_match_the_kronecker_matrix(name):
    graph = nx.lollipop_graph(4, 2)
    blocks = list(itertools.combinations(graph.edges, 2))
    drawn = {
        "b": [(nx.connected_components(nx.Graph(b)), 1 / len(blocks)) for b in blocks],
        "p": [([trail], p) for i in graph for trail, p in walks(graph, [i], 3, 1 / 6)],
        "g": [
            ([(trail[0], trail[-1])], p)
            for i, hops in itertools.product(graph, (1, 2))
            for trail, p in walks(graph, [i], hops, 1 / 12)
        ],
    }[name[0]]
    maps, chances = zip(*poolings(drawn, 6, 1.3), strict=True)
    slowest, _ = dense_theory(maps, chances, np.ones(6), np.ones(6), [0])
    assert decay(graph, f"{name},omega=1.3") == pytest.approx(slowest, rel=1e-8)


@pytest.mark.parametrize("variant", ["synchronous", "dgd", "extra", "gradient-tracking"])
def test_in_rounds_the_mean_error_is_that_of_the_one_possible_run(variant):
    values = np.random.default_rng(0).normal(size=(7, 2)) + 5
    options = {"variant": variant, "node_weights": np.linspace(1, 2, 7)}
    run = gossip.simulate("path:7", values, steps=30, tol=0, engine="agents", **options)
    assert run.expected_error == pytest.approx(run.trace["error"], rel=1e-9)


def test_gradient_tracking_on_a_ring_has_the_decay_of_its_slowest_wave():
    n, step = 60, 0.1
    w = (1 + 2 * np.cos(2 * np.pi * np.arange(1, n) / n)) / 3
    radius = max(np.abs(np.linalg.eigvals([[a, -step], [a - 1, a - step]])).max() for a in w)
    found = decay(f"cycle:{n}", f"gradient-tracking:step={step}")
    assert found == pytest.approx(1 - radius**2, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "steps"),
    [("momentum", 15), ("broadcast", 15), ("neighbourhood", 5), ("flow-updating", 15)],
)
def test_the_curve_is_the_mean_of_ten_thousand_trials(variant, steps):
    options = {"values": "ramp", "node_weights": "degree", "steps": steps}
    errors = gossip.compare("barbell:4", [variant], 10_000, tol=0, jobs=1, **options).trials[
        "error"
    ]
    expected = gossip.expected_error("barbell:4", variant=variant, **options)
    assert abs(errors.mean() - expected) < 4 * stats.sem(errors) < 0.04 * expected


def test_rounds_under_dropout_have_the_known_mean_errors():
    options = {"variant": "synchronous", "topology": "dropout:p=0.3"}
    errors = gossip.expected_error("cycle:8", range(8), [5, 10, 200, 201], **options)
    assert errors[:2] == pytest.approx([0.15405569, 0.03347784], abs=1e-8)
    assert decay("cycle:8", **options) == pytest.approx(1 - errors[3] / errors[2], rel=1e-8)
    with pytest.raises(gossip.InputError, match="too many outcomes"):
        decay("karate", **options)


def sets_of_links(graph, p):
    """For each: its chance, and the rate at which each of its edges fires."""
    for present in itertools.product((0, 1), repeat=graph.size()):
        edges = list(itertools.compress(graph.edges, present))
        links = nx.Graph(edges)
        rates = {(i, j): 1 / len(links[i]) + 1 / len(links[j]) for i, j in edges}
        yield np.prod(np.where(present, 1 - p, p)), rates


def errors_under_dropout(graph, p, values, steps):
    """Step k is the j-th of a unit of time that began after k - j steps, for some j."""
    n, counts = len(graph), np.arange(1, steps + 1)
    same, centring = np.eye(n), np.eye(n) - 1 / n
    exactly, at_least = np.zeros((2, steps + 1, n * n, n * n))
    idle = 0.0
    for chance, rates in sets_of_links(graph, p):
        total, power = sum(rates.values()), np.eye(n * n)
        idle += chance * np.exp(-total)
        maps = {e: centring - np.outer(*[same[e[0]] - same[e[1]]] * 2) / 2 for e in rates}
        step = sum(rate / total * np.kron(maps[e], maps[e]) for e, rate in rates.items())
        odds = stats.poisson.pmf(counts, total), stats.poisson.sf(counts - 1, total)
        for j, just, more in zip(counts, *odds, strict=True) if rates else ():
            power = step @ power
            exactly[j] += chance * just * power
            at_least[j] += chance * more * power
    start = centring @ values
    begun, errors = [np.kron(start, start) / (start @ start) / (1 - idle)], [1.0]
    for k in counts:
        errors.append(same.ravel() @ sum(at_least[j] @ begun[k - j] for j in counts[:k]))
        begun.append(sum(exactly[j] @ begun[k - j] for j in counts[:k]) / (1 - idle))
    return errors


def test_pairwise_under_dropout_has_the_decay_of_steps_that_share_their_links():
    graph, options = nx.lollipop_graph(3, 1), {"topology": "dropout:p=0.4"}
    errors = errors_under_dropout(graph, 0.4, np.arange(4.0), 120)
    rate = gossip.rate(graph, exact=True, **options)
    assert rate.exact_decay == pytest.approx(1 - errors[-1] / errors[-2], rel=1e-7)
    mean = {e: sum(p * r.get(e, 0) for p, r in sets_of_links(graph, 0.4)) for e in graph.edges}
    assert rate.decay_ceiling == pytest.approx(decay(graph, gossip.pairwise(probabilities=mean)))
    large = gossip.rate("karate", exact=True, **options)
    assert (large.decay, large.exact_decay, "afresh" in large.note) == (None, None, True)
    with pytest.raises(gossip.InputError, match="not independent"):
        gossip.expected_error(graph, "ramp", [3], **options)
    whole = decay("karate", "pairwise", topology="dropout:p=0")
    assert whole == pytest.approx(decay("karate", "pairwise:probabilities=node-clock"))


@pytest.mark.long
@pytest.mark.parametrize("variant", ["pairwise", "synchronous"])
def test_trials_under_dropout_follow_the_theory(variant):
    graph, values = nx.lollipop_graph(3, 1), np.arange(4.0)
    options = {"topology": "dropout:p=0.4", "values": values, "steps": 4}
    errors = gossip.compare(graph, [variant], 4_000, tol=0, engine="agents", **options).trials[
        "error"
    ]
    if variant == "pairwise":
        expected = errors_under_dropout(graph, 0.4, values, 4)[-1]
    else:
        expected = gossip.expected_error(graph, variant=variant, **options)
    assert abs(errors.mean() - expected) < 4 * stats.sem(errors) < 0.1 * expected


@pytest.mark.slow
def test_a_run_and_a_comparison_carry_the_curve_where_it_holds(tmp_path):
    run = gossip.simulate("cycle:10", RAMP, variant="momentum", steps=50)
    for each in (pickle.loads(pickle.dumps(run)), gossip.load(run.save(tmp_path))):
        assert each.expected_error[-1] == pytest.approx(0.09132081, abs=1e-8)
    for options in ({"links": gossip.Links(loss=0.1)}, {"order": "cycle"}, {"theory": False}):
        assert gossip.simulate("cycle:10", variant="broadcast", **options).expected_error is None
    variants = ["broadcast", "push-sum", "quantized"]
    result = gossip.compare("cycle:10", variants, 2, values=RAMP, engine="agents", jobs=1)
    predicted = [row["decay"] for row in result.results]
    assert predicted == [pytest.approx(0.03203367874), pytest.approx(0.01587464672), None]
    assert "exact theory" in result.results[0]["decay_note"]
    assert [each.expected is None for each in result.internals.trial_sets] == [False, True, True]


@pytest.mark.parametrize(
    ("graph", "variant", "reason"),
    [
        ("karate", "greedy", "chooses a neighbour by the values"),
        ("karate", "quantized", "not linear"),
        ("karate", "chebyshev", "depends on a "),
        ("karate", "accelerated", "reads the time"),
        ("karate", "private", "random numbers"),
        ("karate", "block", "too many outcomes"),
        ("geometric:20", "path", "too many outcomes"),
        ("karate", "choco", "Protocol"),
        ("one-peer:8", "push-sum:to=rounds", "links change"),
        ("cycle:601", "momentum", "limit is 600"),
        ("complete:200", "broadcast", "limit is 10,000"),
        ("star:6", "flow-updating", "six digits"),  # its top eigenvalue is in a Jordan block
    ],
)
def test_what_has_no_exact_theory_is_told_why(graph, variant, reason):
    with pytest.raises(gossip.InputError, match=reason):
        decay(graph, variant)
