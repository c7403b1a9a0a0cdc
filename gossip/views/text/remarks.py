"""Why a run ended as it did, and what to do about it."""

import numpy as np

from gossip.core.arrays import Floats
from gossip.core.status import Status
from gossip.runs.run import Run
from gossip.views.text.agreement import has_own_target

_EXPLANATIONS = {
    Status.STEP_LIMIT: "The default budget of steps ran out. Allow more with --steps.",
    Status.TIME_LIMIT: "The default budget of time ran out. Allow more with --time.",
    Status.WRONG_CONSENSUS: "The sum of the values was not kept, so more steps would not help.",
    Status.STALLED: "The error stopped falling, at the limit of floating point or of the method. "
    "Raise --tol, or subtract a common offset from the values.",
    Status.NOISE_FLOOR: "The noise keeps the error from falling further. Lower --noise, or raise "
    "--tol to above this error.",
    Status.OFFSET: "With a constant step, this method comes to rest short of the answer. Give the "
    "variant a smaller step=, or use extra or gradient-tracking, which get there.",
}
# The options of variants that make a step longer.
_GAINS = ("omega", "beta", "gamma", "step")
_TO_WATCH = "To watch for a set time instead, give --tol 0 and --time."
# An error this small has stalled for rounding, wherever the values were bound.
_ROUNDING = 1e-20
_TYPED_COORDINATES = 8


def explanation(run: Run) -> str | None:
    if run.status is Status.TIME_LIMIT and run.settings.get("contacts") == "once":
        return "To go on past the last meeting, play the trace again with --contacts repeat."
    if run.succeeded:
        return None
    if run.status is Status.DIVERGED:
        return _about_divergence(run)
    if run.status in (Status.WRONG_CONSENSUS, Status.STALLED) and run.error > _ROUNDING:
        if has_own_target(run):
            return f"The values do not tend to the target. Check --target. {_TO_WATCH}"
        if run.internals.stubborn is not None:
            return _about_stubborn(run, run.x[run.internals.stubborn])
    return _EXPLANATIONS.get(run.status)


def _about_divergence(run: Run) -> str | None:
    gains = [name for name in _GAINS if name in run.settings["variant_options"]]
    remedies = [f"the variant's {' or '.join(gains)}"] if gains else []
    remedies += ["--latency"] if run.settings["links"]["latency"] else []
    return f"Lower {', or '.join(remedies)}." if remedies else None


def _about_stubborn(run: Run, fixed: Floats) -> str:
    """The stubborn value is offered as a target only if the others have reached it."""
    is_short = fixed[0].size <= _TYPED_COORDINATES
    if is_short and np.abs(run.x[run.live] - fixed[0]).max() <= 1e-6 * np.ptp(run.c):
        value = ",".join(repr(each).removesuffix(".0") for each in np.ravel(fixed[0]).tolist())
        return f"They have taken the stubborn value. To measure against it, add --target {value}."
    return (
        "Stubborn nodes hold the others away from their average. If you know where they should "
        f"end, give that with --target. {_TO_WATCH}"
    )
