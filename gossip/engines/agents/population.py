"""Builds one agent for each node, and hands it only what that node owns."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gossip.core.arrays import Floats
from gossip.engines.agents.agent import Agent, Commons
from gossip.engines.agents.chain import ChainAgent, ListeningAgent
from gossip.engines.agents.one_way import OneWayAgent, RoundAgent
from gossip.engines.agents.pair import InstantPair, PairAgent
from gossip.engines.agents.ports import LedgerPort, Port
from gossip.engines.agents.star import GroupAgent, RowAgent
from gossip.engines.state import link_records, node_records
from gossip.variants.contract import Exchange, Map, Method, OneWay, Route


class Vector(np.ndarray[Any, Any]):
    """An array whose `+=` makes a new one, as a float's does, so that rules cannot alias it."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]
    __itruediv__ = np.ndarray.__truediv__  # type: ignore[assignment]


def as_value(coordinates: Floats) -> Any:
    """What an agent holds for these numbers: a float, or a vector."""
    return float(coordinates[0]) if len(coordinates) == 1 else coordinates.copy().view(Vector)


def make_ports(method: Method, chart: Map, *, with_ledger: bool) -> list[Port]:
    signs = np.where(chart.ends[chart.edges, 0] == chart.peers, -1.0, 1.0)
    columns = range(len(signs)), chart.edges.tolist(), chart.peers.tolist(), signs.tolist()
    ports = list(map(LedgerPort if with_ledger else Port, *columns))
    if isinstance(method, OneWay):
        for port, state in zip(ports, as_objects(link_records(method, chart)), strict=True):
            port.state = state
    return ports


def make_agents(
    commons: Commons, values: Floats, seeds: Any, ports: Sequence[Port], *, is_instant: bool
) -> list[Agent]:
    method, starts = commons.method, commons.chart.starts.tolist()
    nodes = as_objects(node_records(method, values[:, :1], seeds)[0, 0])
    kind = _agent_class(method, is_instant)
    agents = []
    for i, (node, weight) in enumerate(
        zip(nodes, method.constraints.weights.tolist(), strict=True)
    ):
        node.x = as_value(values[i])
        if "c" in method.fields:
            node.c = node.x
        method.start(node, commons.p)
        agents.append(kind(commons, i, node, weight, list(ports[starts[i] : starts[i + 1]])))
    for agent in agents:
        if isinstance(agent, RowAgent):
            agent.rows, agent.norms, agent.duals = {}, {}, {}
        elif isinstance(agent, ListeningAgent):  # the first round of overhearing
            agent.heard = {port.peer: nodes[port.peer].x for port in agent.ports}
    if kind is RowAgent:
        _hand_out_rows(method, agents)
    return agents


def as_objects(records: NDArray[Any]) -> list[Any]:
    """Each record as an object with those attributes and no others."""
    names = records.dtype.names or ()
    kind = _fields_class(names)
    objects = [kind() for _ in records]
    for name in names:
        for each, value in zip(objects, records[name].tolist(), strict=True):
            setattr(each, name, value)
    return objects


@cache
def _fields_class(names: tuple[str, ...]) -> type:
    return type("State", (), {"__slots__": names})


def _agent_class(method: Method, is_instant: bool) -> type[Agent]:
    if isinstance(method, OneWay):
        return RoundAgent if method.to == "rounds" else OneWayAgent
    if isinstance(method, Route):
        return ListeningAgent if method.overhears else ChainAgent
    if not isinstance(method, Exchange):
        return GroupAgent
    if method.constraints.model != "edges":
        return RowAgent
    return InstantPair if is_instant else PairAgent


def _hand_out_rows(method: Method, agents: Sequence[Any]) -> None:
    owners, others = method.constraints.stars
    starts, peers, coefficients = (a.tolist() for a in (others.indptr, others.indices, others.data))
    for row, owner in enumerate(owners.tolist()):
        part = slice(starts[row], starts[row + 1])
        agents[owner].rows[row] = dict(zip(peers[part], coefficients[part], strict=True))
        agents[owner].norms[row] = float(method.constraints.row_norms[row])
        agents[owner].duals[row] = 0.0
