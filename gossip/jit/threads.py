"""Threads that Ctrl-C can stop inside a user's rule, though only the main one gets signals."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from gossip.core.interrupts import deferred_interrupt, is_interruptible


@contextmanager
def interruptible_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """At the end it waits for the work that has begun, until Ctrl-C breaks into its rules."""
    threads = ThreadPoolExecutor(count)
    try:
        yield threads
    finally:
        closing = threading.Thread(target=partial(threads.shutdown, cancel_futures=True))
        with deferred_interrupt() as interrupted:
            closing.start()
            while closing.is_alive():
                if interrupted.is_set():
                    _interrupt_rules()
                closing.join(0.05)
        if interrupted.is_set():
            raise KeyboardInterrupt


def _interrupt_rules() -> None:
    for thread, frame in sys._current_frames().items():
        if is_interruptible(frame):
            exception = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)
