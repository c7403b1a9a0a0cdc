"""`gossip demo`."""

import contextlib
from pathlib import Path
from typing import Annotated

from gossip.cli import options as o
from gossip.cli import output


def demo(
    export: Annotated[
        Path | None, o.option("Write the lessons here as static pages, and serve nothing.", "DIR")
    ] = None,
    port: Annotated[o.Text, o.option("Listen on this port. Default: any free one.", "N")] = None,
    no_browser: Annotated[
        bool, o.option("Only print the address.", None, None, "--no-browser")
    ] = False,
    force: o.Force = False,
) -> None:
    """Open the live lab and its six lessons in the browser.

    Example: gossip demo --export lessons
    """
    import threading
    import webbrowser

    from gossip.core.specs import Bounds, checked
    from gossip.views.lab.server import LabServer
    from gossip.views.lab.set_up import warm_up
    from gossip.views.lab.site import export_lessons

    if export:
        output.tell(f"Wrote the lessons. Open {export_lessons(export, force=force)}")
        return
    with LabServer(checked("port", port or 0, Annotated[int, Bounds(0, 65_535)])) as server:
        warm_up()
        print(f"The lab is at {server.url} (Ctrl-C stops it)", flush=True)
        if not no_browser:  # which, in a terminal, may not return until it is closed
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
