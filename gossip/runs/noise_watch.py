"""Tells an error that noise keeps up from one that has another cause, or is still falling."""

import numpy as np

from gossip.core.trace import has_fallen
from gossip.engines.engine import Engine
from gossip.runs.assembly import Assembly
from gossip.runs.observer import Observer

_MARGIN = 100  # for methods that amplify what they hear
_STEP_RATIO = 1.02  # between two looks


class NoiseWatch:
    def __init__(self, assembly: Assembly) -> None:
        self._noise = np.full(assembly.setting.coordinates, assembly.influence.noise)
        # Our own methods keep their step, so once they have settled they are at their floor.
        self._may_shrink_its_step = assembly.variant.is_users
        self._steps: list[int] = []
        self._disagreements: list[float] = []

    def look(self, engine: Engine, observer: Observer) -> None:
        if self._may_shrink_its_step and engine.steps > _STEP_RATIO * max(self._steps[-1:] or [0]):
            self._steps.append(engine.steps)
            self._disagreements.append(observer.disagreement(engine.values()[0]))

    def explains(self, error: float, engine: Engine, observer: Observer) -> bool:
        """Whether it could have come from all the noise that the nodes have heard so far."""
        heard_by_each = 1 + engine.counts.delivered / len(observer.live)
        return error <= _MARGIN * heard_by_each * observer.error_of(self._noise)

    def may_yet_fade(self) -> bool:
        return has_fallen(np.array(self._steps), np.array(self._disagreements), doublings=3)
