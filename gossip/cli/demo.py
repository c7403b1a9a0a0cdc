"""`gossip demo`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gossip.cli import options as o
from gossip.cli import output
from gossip.core.errors import InputError

if TYPE_CHECKING:
    from gossip.views.lab.server import LabServer
    from gossip.views.lab.set_up import SetUp

# A link to a set-up holds the port, so it opens again only if the port stays the same.
USUAL_PORT = 8642


def demo(
    file: Annotated[
        o.Text, typer.Argument(help="A network or a scenario to start from.", metavar="FILE")
    ] = None,
    export: Annotated[
        Path | None, o.option("Write the lessons here as static pages, and serve nothing.", "DIR")
    ] = None,
    port: Annotated[
        o.Text, o.option(f"Listen on this port. Default: {USUAL_PORT}, or else any free one.", "N")
    ] = None,
    no_browser: Annotated[
        bool, o.option("Only print the address.", None, None, "--no-browser")
    ] = False,
    *,
    force: o.Force = False,
    **reading: object,
) -> None:
    """Open the live lab and its six lessons in the browser.

    Example: gossip demo graphs/friends.txt --values graphs/salaries.csv
    """
    import threading
    import webbrowser

    from gossip.views.lab.answers import warm_up
    from gossip.views.lab.from_file import set_up_from
    from gossip.views.lab.site import export_lessons

    if export and file:
        raise InputError("The lessons have networks of their own. Give FILE or --export, not both.")
    if reading and not file:
        raise InputError("Those options are for a network. Name one: gossip demo FILE.")
    if export:
        output.tell(f"Wrote the lessons. Open {export_lessons(export, force=force)}")
        return
    with _server(port, set_up_from(file, **reading) if file else None) as server:
        warm_up()
        print(f"The lab is at {server.url} (Ctrl-C stops it)", flush=True)
        if not no_browser:  # which, in a terminal, may not return until it is closed
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()


def _server(port: str | None, start: "SetUp | None") -> "LabServer":
    from gossip.core.specs import Bounds, checked
    from gossip.views.lab.server import LabServer

    if port is not None:
        return LabServer(checked("port", port, Annotated[int, Bounds(0, 65_535)]), start)
    try:
        return LabServer(USUAL_PORT, start)
    except InputError:
        return LabServer(0, start)
