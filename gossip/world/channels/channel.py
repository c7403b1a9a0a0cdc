"""The interface of a channel."""

from gossip.world.channels.links import Links
from gossip.world.part import Part


class Channel(Part):
    def laid_on(self, links: Links) -> Links:
        """These links, with what this part does to a message as well."""
        raise NotImplementedError
