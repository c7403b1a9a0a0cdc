"""Why a run ended as it did, and what to do about it."""

import numpy as np

from gossip.core.status import Status
from gossip.runs.run import Run

_EXPLANATIONS = {
    Status.STEP_LIMIT: "The default budget of steps ran out. Allow more with --steps.",
    Status.TIME_LIMIT: "The default budget of time ran out. Allow more with --time.",
    Status.WRONG_CONSENSUS: "The sum of the values was not kept, so more steps would not help.",
}
# The options of variants that make a step longer.
_GAINS = ("omega", "beta", "gamma", "step")


def explanation(run: Run) -> str | None:
    notes = run.internals.notes
    if notes.remark or run.succeeded:
        return notes.remark
    if run.status is Status.DIVERGED:
        gains = [name for name in _GAINS if name in run.settings["variant_options"]]
        remedies = [f"the variant's {' or '.join(gains)}"] * bool(gains) + [*notes.destabilisers]
        return f"Lower {', or '.join(remedies)}." if remedies else None
    if run.status is Status.STALLED:
        has_offset = np.abs(run.c).max() > 100 * np.ptp(run.c)
        otherwise = ", or subtract a common offset from the values" if has_offset else ""
        return (
            "The error stopped falling, at the limit of floating point or of the method. Raise "
            f"--tol to above it{otherwise}."
        )
    if run.status is Status.OFFSET:
        others = f", or {notes.alternatives}" if notes.alternatives else ""
        return (
            "With a constant step, this method comes to rest short of the answer. To come closer, "
            f"give the variant a smaller step={others}."
        )
    return _EXPLANATIONS.get(run.status)
