"""A run ends when its error is within tol."""

from gossip.world.measures.measure import Measure
from gossip.world.options import STOP
from gossip.world.part import Choice


class ErrorStop(Measure):
    """The value that chooses a stop is also the name of the column that tol applies to."""

    choice = Choice(STOP, "error", "the distance from the answer")
