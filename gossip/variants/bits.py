"""What the parts of a message cost. All of a method's messages have the size of its largest."""

from typing import NamedTuple, TypeVar

from gossip.core.arrays import Floats, Indices

HEADER = 32  # a message's kind and its number
REAL = 64
WHOLE = 32  # a counter, a version or a node's name


Counts = TypeVar("Counts", int, float, Indices, Floats)


def weight(shape: tuple[int, ...]) -> int:
    """The bits of a number, or of a symmetric matrix."""
    side = shape[0] if shape else 1
    return REAL * side * (side + 1) // 2


def index(choices: int) -> int:
    """The bits that tell this many things apart."""
    return (choices - 1).bit_length()


class Tariff(NamedTuple):
    """What a run pays, for each message and before its first step."""

    per_message: int
    opening_messages: int = 0
    opening_bits: int = 0

    def bits(self, messages: Counts) -> Counts:
        """For these many messages in all, or an array of such numbers."""
        return self.opening_bits + (messages - self.opening_messages) * self.per_message
