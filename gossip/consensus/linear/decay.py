"""One less the spectral radius of S -> sum p_e M_e S M_e', proved to a millionth of itself.

That map keeps matrices positive definite. So if G(X) - s X is positive definite, then the decay is
above s if X is too, and otherwise it is not. Two rough solutions of G(X) - s X = I fence it in.
"""

import numpy as np

from gossip.consensus.linear.maps import System
from gossip.consensus.linear.moments import Moment, Subspace
from gossip.consensus.linear.refusals import UnsureDecay
from gossip.core.arrays import Floats
from gossip.core.streams import generator
from gossip.core.ticker import tick
from gossip.sda.linalg import is_definite

_ACCURACY = 9e-7
# As shares of G's scale: a decay that counts as 0, and the least of which rounding leaves 6 digits.
_NOTHING, _LEAST = 1e-12, 1e-9
_MAX_PASSES, _POLISHING_PASSES = 200, 10
_POLISHING_WORK = 5e9  # passes times the size cubed, which is about a second

_UNPROVED = "rounding leaves its decay here less sure than six digits"


def decay_of(system: System) -> float:
    """For a system with no fixed states. It is negative if the mean square grows."""
    if not system.is_random:
        return _without_chance(system.drift)
    moment = Moment(system)
    space = Subspace(moment)
    space.extend(moment.identity)
    decay = moment.ceiling - 0.01 * abs(moment.ceiling)
    for _ in range(_MAX_PASSES):
        tick(f"the decay is near {decay:.6g}")
        is_nothing = abs(decay) < _NOTHING * moment.scale
        margin = 10 * _NOTHING * moment.scale if is_nothing else _ACCURACY * abs(decay)
        for shift in (decay - margin, decay + margin):  # work on the first side that is unsolved
            left_over = space.solve(moment.identity, shift)[1]
            if is_unsolved := not _is_small(moment, left_over):
                break
        if not is_unsolved and _is_fenced(space, decay, margin):
            if is_nothing:
                return 0.0
            if abs(decay) >= _LEAST * moment.scale * max(1, system.condition / 10):
                return min(_polished(space, decay), 1.0)
            break
        has_grown = space.improve(left_over, shift)
        before, decay = decay, _least_value(space)
        if decay == before and not has_grown:
            break
    raise UnsureDecay(_UNPROVED)


def _polished(space: Subspace, proved: float) -> float:
    """A few more digits, though no move that would leave the fence's promise broken."""
    decay = proved
    for _ in range(min(_POLISHING_PASSES, int(_POLISHING_WORK / space.moment.system.size**3))):
        shift = decay - 1e-11 * abs(decay)
        left_over = space.solve(space.moment.identity, shift)[1]
        if np.linalg.norm(left_over) < 1 or space.is_full or not space.improve(left_over, shift):
            break
        decay = _least_value(space)
    return decay if abs(decay - proved) <= (1e-6 - _ACCURACY) * abs(proved) else proved


def _least_value(space: Subspace) -> float:
    """Of the projection's real eigenvalues whose matrices could be definite. Others are false."""
    values, vectors = np.linalg.eig(space.projected)
    traces = np.abs(space.coordinates(space.moment.identity) @ vectors)
    return float(values.real[(values.imag == 0) & (traces > 0.9)].min(initial=space.moment.ceiling))


def _is_fenced(space: Subspace, decay: float, margin: float) -> bool:
    moment = space.moment
    lower, upper = (space.solve(moment.identity, decay + each)[0] for each in (-margin, margin))
    return bool(
        all(
            is_definite(moment.unpack(moment.loss(X) - shift * X - 0.1 * moment.identity))
            for X, shift in ((lower, decay - margin), (upper, decay + margin))
        )
        and upper @ moment.identity < 0
        and is_definite(moment.unpack(lower))
    )


def _is_small(moment: Moment, left_over: Floats) -> bool:
    """Whether I less this is definite, with room to spare. Its length mostly says no at once."""
    is_short = left_over @ left_over < moment.system.size
    return bool(is_short and is_definite(moment.unpack(0.7 * moment.identity - left_over)))


def _without_chance(change: Floats) -> float:
    """From the one map's eigenvalues, if a nudge of more than rounding's size hardly moves them."""
    scale = max(1.0, np.abs(change).max())
    nudge = 2e-16 * scale * generator(0, "nudge").normal(size=change.shape)
    decay, nudged = (
        float(np.min(-2 * values.real - np.abs(values) ** 2))
        for values in map(np.linalg.eigvals, (change, change + nudge))
    )
    if max(abs(decay), abs(nudged)) < _NOTHING * scale:
        return 0.0
    if abs(decay) < _LEAST * scale or abs(nudged - decay) > _ACCURACY / 3 * abs(decay):
        raise UnsureDecay(_UNPROVED)
    return decay
