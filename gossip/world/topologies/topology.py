"""The interface of a topology."""

from collections.abc import Sequence
from typing import Self

from gossip.core.arrays import Flags, Floats
from gossip.variants.variant import Setting
from gossip.world.events import Event
from gossip.world.part import Part


class Topology(Part):
    def grown(self, setting: Setting) -> Setting:
        """With every node and link that there will ever be."""
        return setting

    def changes(self) -> Sequence[Event]:
        """In order of time."""
        return ()

    def present(self, times: Floats) -> Flags | None:
        """For each time, the edges that nodes can choose then; None if they always can."""
        return None

    def redrawn(self, seed: int) -> Self:
        """For another trial. It is the very same object if it draws nothing."""
        return self

    def as_it_happened(self, events: Sequence[Event]) -> Self:
        """To be saved with a run in which these events came."""
        return self
