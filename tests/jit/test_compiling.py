import errno
import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest

import gossip
from gossip.jit import compiling
from gossip.jit.compiling import jit
from gossip.jit.functions import substituted
from gossip.sda.step import row_step

GAIN, TABLE, SETTINGS = 2.0, np.array([3.0]), ModuleType("settings")
SETTINGS.offset = 0.0


def helper(x):
    return GAIN * x


def rule(x):
    return helper(x) + TABLE[0] + SETTINGS.offset


def test_compiled_code_follows_every_change_of_what_it_reads(monkeypatch):
    assert jit(rule)(1.0) == 5
    assert jit(rule) is jit(rule)
    monkeypatch.setitem(globals(), "GAIN", 10.0)
    assert jit(rule)(1.0) == 13
    monkeypatch.setitem(globals(), "TABLE", np.array([3.0]))
    TABLE[0] = 4
    assert jit(rule)(1.0) == 14
    monkeypatch.setattr(SETTINGS, "offset", 100.0)
    assert jit(rule)(1.0) == 114
    monkeypatch.setitem(globals(), "helper", lambda x: -x)
    assert jit(rule)(1.0) == 103


def test_an_array_is_frozen_as_it_was_first_seen(monkeypatch):
    monkeypatch.setitem(globals(), "TABLE", np.array([7.0]))
    assert jit(rule)(1.0) == 9
    TABLE[0] = 0
    monkeypatch.setitem(globals(), "TABLE", np.array([7.0]))
    assert jit(rule)(1) == 9  # another signature, and so another compilation


def test_a_substitute_takes_the_place_of_a_callee_and_leaves_the_original():
    assert (substituted(rule, {helper: abs})(-5.0), rule(-5.0)) == (8, -7)


def test_a_spoilt_cache_is_passed_over_and_mended(tmp_path):
    code = """
import numba
from gossip.jit.compiling import jit
from gossip.sda.step import row_step
step = jit(row_step)
print(step(1.0, 2.0, 1.0), sum(step.stats.cache_hits.values()))
"""

    def run():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment).split()

    assert run() == [b"-0.5", b"0"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run() == [b"-0.5", b"0"]
    assert run() == [b"-0.5", b"1"]


@pytest.mark.parametrize("links", [gossip.Links(), gossip.Links(loss=0.2)])
def test_everything_runs_with_numba_turned_off(links, monkeypatch, caplog):
    expected = gossip.simulate("petersen", links=links)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    run = gossip.simulate("petersen", links=links, engine="compiled")
    assert (run.engine, run.x.tolist()) == ("agents", expected.x.tolist())
    assert "NUMBA_DISABLE_JIT" in caplog.text
    assert gossip.compare("petersen", ["pairwise"], 2, links=links, engine="compiled").succeeded


def test_a_save_that_fails_leaves_no_other_code_to_be_loaded(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def result(*arguments):
        """As in a new process."""
        frozen = compiling._freeze(row_step, ())
        return compiling._dispatcher.__wrapped__(frozen, True)(*arguments)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert result(4, 2, 1) == -2
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full_disk)
        assert result(1.5, 2.0, 1.0) == -0.75
    assert result(1.5, 2.0, 1.0) == -0.75
