"""The ways in which a run can end."""

from enum import StrEnum


class Status(StrEnum):
    """How a run ended. Each member equals its text: `run.status == "converged"`."""

    CONVERGED = "converged"
    STEP_LIMIT = "step-limit"
    TIME_LIMIT = "time-limit"
    WRONG_CONSENSUS = "wrong-consensus"
    STALLED = "stalled"
    DIVERGED = "diverged"
    INTERRUPTED = "interrupted"

    def __repr__(self) -> str:
        return repr(self.value)
