"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Any

from gossip.core.arrays import Floats
from gossip.core.status import Status
from gossip.core.trace import Trace
from gossip.sda.theory import SystemTheory


@dataclass(frozen=True, eq=False)
class Solution:
    """The last iterates, with x = c + B⁻¹A'y; or x = x0 + B⁻¹A'y, if x0 was given.

    `message` is empty unless there is something to heed. `theory` is None for a large system.
    """

    status: Status
    steps: int
    residual: float
    message: str
    settings: dict[str, Any]
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    trace: Trace = field(repr=False)
    theory: SystemTheory | None = field(repr=False)

    @property
    def rho(self) -> float | None:
        return self.theory.rho if self.theory else None

    @property
    def error(self) -> float | None:
        """|x - x* - t|² / |x0 - x* - t|² in the B-norm, if the limit is known."""
        return float(self.trace["error"][-1]) if "error" in self.trace else None
