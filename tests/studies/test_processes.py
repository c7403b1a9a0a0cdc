"""Worker processes on a bare machine, which has neither psutil nor pgrep."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """
import os, signal, sys, time
sys.modules["psutil"] = None
from gossip.studies.processes import worker_processes
try:
    with worker_processes(2) as workers:
        {work}
except BaseException as error:
    print(type(error).__name__)
"""
CTRL_C = "workers.submit(time.sleep, 600); os.killpg(0, signal.SIGINT); time.sleep(600)"


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs process groups")
@pytest.mark.parametrize(
    ("work", "printed"),
    [
        ("print(workers.submit(abs, -7).result())", "7"),
        ("workers.submit(os._exit, 1).result()", "TerminatedWorkerError"),
        (f"time.sleep(0.05); {CTRL_C}", "KeyboardInterrupt"),
        (f"workers.submit(int).result(); {CTRL_C}", "KeyboardInterrupt"),
    ],
    ids=["finished", "a worker dies", "Ctrl-C as they start", "Ctrl-C as they work"],
)
def test_workers_end_in_silence(work, printed):
    ended = subprocess.run(  # which returns only when every worker has closed its output
        [sys.executable, "-c", SCRIPT.format(work=work)],
        env={**os.environ, "PATH": "", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=100,
    )
    assert (ended.stdout.strip(), ended.stderr) == (printed, "")
