"""The event log: one record for each thing that happens to a message, a node or the network."""

from collections.abc import Callable
from typing import Any

from gossip.engines.agents.engine import AgentEngine
from gossip.engines.agents.post import Packet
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
        self._packets = self._steps = 0
        engine.post.log = self
        engine.post.set_direct(False)
        self._write("start", format="gossip-log", version=VERSION)

    def change(self, change: Event | int, signal: Signal | None) -> None:
        """An event; or that batch of the signal, as the events that would make it."""
        if isinstance(change, Event):
            self._write(change.kind, **change.details)
        elif signal:
            for at in range(signal.starts[change], signal.starts[change + 1]):
                label = self._labels[signal.nodes[at]]
                self._write("set-value", node=label, value=signal.values[at])

    def message(self, fate: str, packet: Packet) -> None:
        if fate == "sent":
            packet.serial = self._packets = self._packets + 1
        ends = {"from": self._labels[packet.port.sender], "to": self._labels[packet.port.receiver]}
        details = self._engine.machine.describe(packet.message)
        self._write(fate, **{"kind": None, "number": packet.serial, **ends, **details})

    def step(self, node: int) -> None:
        """If this node has just completed one."""
        if self._engine.steps > self._steps:
            self._steps, x = self._engine.steps, self._engine.own_records(node, node + 1)[0].x
            self._write("step", step=self._steps, node=self._labels[node], x=x)

    def _write(self, event: str, **details: object) -> None:
        self._listener(plain({"time": self._engine.time, "event": event, **details}))
