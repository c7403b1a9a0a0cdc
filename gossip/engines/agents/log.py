"""The event log: one record for each thing that happens to a message, a node or the network."""

from collections.abc import Callable
from typing import Any

from gossip.engines.agents.engine import AgentEngine
from gossip.engines.agents.post import Agent, Flight
from gossip.files.json_values import plain
from gossip.inputs.signals.signal import Signal
from gossip.world.events import Event

VERSION = 1

Listener = Callable[[dict[str, Any]], None]


class EventLog:
    """Hands each record to `listener` as it happens, and keeps none."""

    def __init__(self, engine: AgentEngine, listener: Listener) -> None:
        self._engine, self._listener = engine, listener
        self._labels = [plain(label) for label in engine.world.network.labels]
        engine.crowd.watch(self._message, self._step)
        self._write("start", format="gossip-log", version=VERSION)

    def change(self, change: Event | int, signal: Signal | None) -> None:
        """An event; or that batch of the signal, as the events that would make it."""
        if isinstance(change, Event):
            self._write(change.kind, **change.details)
        elif signal:
            for at in range(signal.starts[change], signal.starts[change + 1]):
                label = self._labels[signal.nodes[at]]
                self._write("set-value", node=label, value=signal.values[at])

    def _message(self, fate: str, flight: Flight) -> None:
        port, message, serial = flight
        ends = {"from": self._labels[port.sender.index], "to": self._labels[port.receiver.index]}
        details = self._engine.machine.describe(message)
        self._write(fate, **{"kind": None, "number": serial, **ends, **details})

    def _step(self, agent: Agent) -> None:
        x = self._engine.own_records(agent.index, agent.index + 1)[0].x
        self._write("step", step=self._engine.steps, node=self._labels[agent.index], x=x)

    def _write(self, event: str, **details: Any) -> None:
        self._listener(plain({"time": self._engine.time, "event": event, **details}))
