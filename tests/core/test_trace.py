import numpy as np
import pytest

import gossip
from gossip.core.trace import MAX_ROWS, Recorder, fitted_decay


@pytest.mark.parametrize(("every", "steps"), [(None, 10**18), (1, 10**6)])
def test_the_trace_is_bounded_and_keeps_both_ends(every, steps):
    recorder = Recorder(100, every)
    while recorder.due < steps:
        recorder.add({"step": recorder.due})
    kept = recorder.finish({"step": steps})["step"]
    assert 1000 < len(kept) <= MAX_ROWS
    assert (kept[0], kept[-1]) == (0, steps)
    assert (np.diff(kept) > 0).all()


@pytest.mark.parametrize("floor", [0, 1e-30])
def test_the_fit_finds_the_slow_mode_above_any_floor(floor):
    steps = np.arange(0, 20_000, 20)
    errors = 0.8**steps + 1e-3 * 0.99**steps + floor
    assert fitted_decay(steps, errors) == pytest.approx(0.01, rel=1e-3)


def test_the_fitted_decay_of_a_run_is_near_the_exact_one():
    assert gossip.simulate("cycle:20").fitted_decay == pytest.approx(4.8693931488e-3, rel=0.03)
