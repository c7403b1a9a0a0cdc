"""A lab on a free port, for the tests of its server and of its page."""

import threading
from contextlib import contextmanager

from gossip.views.lab.server import LabServer


@contextmanager
def serving():
    with LabServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
