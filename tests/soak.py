"""Random graphs and fault schedules, for every variant that is exact under faults.

python -m tests.soak [--cases 10000] [--first 0] [--engine compiled]

Each case follows from its number. The averages to reach are worked out here, from the schedule,
with NetworkX and fractions.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import networkx as nx
import numpy as np

import gossip
from gossip import Event, Links
from gossip.variants.needs import Need
from gossip.variants.offers import lacks_of
from gossip.variants.registry import VARIANTS

EXACT = [
    name
    for name, each in VARIANTS.items()
    if each.exact_under_loss and Need.FAILING_LINKS not in lacks_of(each) and not each.may_diverge
]
TOL = 1e-14


@dataclass
class Case:
    graph: nx.Graph
    values: dict
    options: dict
    targets: dict  # of the nodes that are there at the end

    def run(self, engine, **changes):
        options = {"tol": TOL, "engine": engine, **self.options, **changes}
        return gossip.simulate(self.graph, self.values, **options)

    def fault(self, run):
        """What is wrong with the end of this run, or None."""
        if run.status != "converged":
            return str(run.status)
        held = {node: x for node, x, live in zip(run.nodes, run.x, run.live, strict=True) if live}
        if held.keys() != self.targets.keys():
            return "wrong survivors"
        slack = 1 if self.options["variant"] == "quantized" else 1e-4
        is_right = all(np.abs(held[node] - x).max() < slack for node, x in self.targets.items())
        return None if is_right else "wrong average"


def case(number, name=None):
    random, name = np.random.default_rng(number), name or EXACT[number % len(EXACT)]
    variant, graph = VARIANTS[name], random_graph(random)
    shape = (2,) if variant.vectors and random.random() < 0.1 else ()

    def value():
        return random.integers(-50, 50, shape).astype(float).tolist()

    values, weights = {node: value() for node in graph}, dict.fromkeys(graph, 1.0)
    options = {"variant": name, "links": random_links(random), "seed": number}
    if "omega" in variant.options:
        options["variant"] += f":omega={pick(random, 1, 1, 0.3, 1.5, 1.9)}"
    if variant.weighted and random.random() < 0.5:
        weights = options["node_weights"] = {node: random.uniform(0.5, 2) for node in graph}
    story = Story(graph.copy(), dict(values), dict(weights))
    if Need.OUTAGES not in lacks_of(variant):
        times = np.sort(random.uniform(0, 30, random.integers(8))).tolist()
        options["events"] = [story.add(random, time, value()) for time in times]
    return Case(graph, values, options, story.averages())


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def random_graph(random):
    n = int(random.integers(2, 13))
    graph = nx.Graph((int(random.integers(node)), node) for node in range(1, n))
    more = random.integers(n, size=(pick(random, 0, 2, n, 3 * n), 2)).tolist()
    graph.add_edges_from((i, j) for i, j in more if i != j)
    for _, _, attributes in graph.edges(data=True):
        attributes.update(delay=random.random(), loss=random.uniform(0, 0.6))
    if random.random() < 0.5:
        nx.set_node_attributes(graph, {node: tuple(random.random(2)) for node in graph}, "pos")
    return graph


def random_links(random):
    delays = "exponential:0.05", "exponential:1", "uniform:0,2", "lognormal:0.3,sigma=1.5"
    return Links(
        latency=pick(random, 0, 0.3, 2, *delays, "edge:delay"),
        loss=pick(random, 0, 0.1, 0.3, 0.6, 0.8, "bursty:0.3,length=20", "edge:loss"),
        duplicate=pick(random, 0, 0.3),
        clock_rates=pick(random, None, None, "uniform:0.3,3"),
        detection=pick(random, 0, 0.5, 3),
    )


@dataclass
class Story:
    """The network as it will be once every event so far has run its course."""

    graph: nx.Graph
    values: dict
    weights: dict

    def add(self, random, time, value):
        nodes, edges = list(self.graph), list(self.graph.edges)
        node, spell = pick(random, *nodes), random.uniform(0.01, 10)
        kind = pick(random, "outage", "cut", "crash", "partition", "leave", "join", "set-value")
        if kind in ("outage", "cut") and edges:
            edge = pick(random, *edges)
            if kind == "outage":
                return Event("link-down", time, edge=edge, duration=spell)
            self.graph.remove_edge(*edge)
            return Event("link-down", time, edge=edge)
        if kind == "partition" and len(nodes) > 1:
            return Event(kind, time, nodes=nodes[: random.integers(1, len(nodes))], duration=spell)
        if kind == "leave" and len(nodes) > 1:
            self.graph.remove_node(node)
            return Event(kind, time, node=node)
        if kind == "join":
            new, hosts = len(self.values), sorted({node, pick(random, *nodes)})
            self.graph.add_edges_from((host, new) for host in hosts)
            self.values[new], self.weights[new] = value, 1.0
            return Event(kind, time, node=new, value=value, neighbours=hosts)
        if kind == "set-value":
            self.values[node] = value
            return Event(kind, time, node=node, value=value)
        return Event("crash", time, node=node, duration=spell)

    def averages(self):
        targets = {}
        for part in nx.connected_components(self.graph):
            weights = np.array([Fraction(self.weights[node]) for node in part])
            values = np.array([self.values[node] for node in part]).astype(int).astype(object)
            targets |= dict.fromkeys(part, np.array(weights @ values / weights.sum(), float))
        return targets


def outcome(number, engine):
    trial = case(number)
    run = trial.run(engine)
    return trial.fault(run), run.messages, run.given_up


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--engine", default="compiled")
    arguments = parser.parse_args()
    numbers, tally = range(arguments.first, arguments.first + arguments.cases), Counter()
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(partial(outcome, engine=arguments.engine), numbers, chunksize=20)
        for number, (fault, messages, given_up) in zip(numbers, outcomes, strict=True):
            tally.update({"messages": messages, "given up": given_up, "failed": bool(fault)})
            if fault:
                print(f"Case {number}: {fault}, with {case(number).options}", flush=True)
    print(f"{len(numbers):,} cases of {', '.join(EXACT)}")
    print(", ".join(f"{count:,} {name}" for name, count in tally.items()))
    sys.exit(tally["failed"] > 0)


if __name__ == "__main__":
    main()
