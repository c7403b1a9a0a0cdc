"""Serves the lab and the lessons to browsers on this machine, and to no other site's pages."""

import socket
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer

from gossip.core.errors import InputError
from gossip.views.lab.answers import answer
from gossip.views.lab.set_up import SetUp
from gossip.views.lab.site import served_pages
from gossip.views.web.pages import compact

MAX_REQUEST_BYTES = 500_000


class LabServer(ThreadingHTTPServer):
    """Port 0 takes any that is free. The lab opens with `start`, unless its address says more."""

    def __init__(self, port: int = 0, start: SetUp | None = None) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another, or omit --port."
            ) from None
        port = self.server_address[1]
        self.url = f"http://127.0.0.1:{port}/"
        # Browsers leave the standard port out.
        self.hosts = {name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")}
        self.pages = served_pages(start or SetUp())
        self.working = threading.Lock()  # one simulation at a time

    def server_bind(self) -> None:
        # On Windows, reusing an address means sharing a port that another program listens on.
        if exclusive := getattr(socket, "SO_EXCLUSIVEADDRUSE", None):
            self.allow_reuse_address = False
            self.socket.setsockopt(socket.SOL_SOCKET, exclusive, 1)
        TCPServer.server_bind(self)  # HTTPServer's also looks its own name up, which can hang

    def handle_error(
        self, request: socket.socket | tuple[bytes, socket.socket], client_address: tuple[str, int]
    ) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # a tab was closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: LabServer
    timeout = 10

    def do_GET(self) -> None:
        if self._refuse_strangers():
            return
        page = self.server.pages.get(self.path.partition("?")[0].removeprefix("/"))
        if page is None:
            self._fail(HTTPStatus.NOT_FOUND, "There is no such page. The lab is at /.")
            return
        with self.server.working:
            text = page()
        self._send(HTTPStatus.OK, "text/html", text)

    def do_POST(self) -> None:
        if self._refuse_strangers():
            return
        length = self.headers.get("Content-Length", "")
        if self.path != "/run":
            self._fail(HTTPStatus.NOT_FOUND, "Set-ups go to /run.")
        elif self.headers.get_content_type() != "application/json":
            self._fail(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send the set-up as application/json.")
        elif not length.isdecimal() or len(length) > 9 or int(length) > MAX_REQUEST_BYTES:
            limit = f"State a Content-Length of at most {MAX_REQUEST_BYTES:,} bytes."
            self._fail(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, limit)
        else:
            self._run(self.rfile.read(int(length)))

    def log_message(self, format: str, *args: object) -> None:
        """The lecturer's terminal stays quiet."""

    def _run(self, request: bytes) -> None:
        try:
            with self.server.working:
                reply = answer(request)
        except InputError as error:
            # The page shows it as an answer; an error status would also litter the console.
            reply = {"refusal": str(error)}
        self._send(HTTPStatus.OK, "application/json", compact(reply))

    def _refuse_strangers(self) -> bool:
        """Host stops a name that was rebound to this machine; Origin stops another site's page."""
        host = self.headers.get("Host")
        own = f"http://{host}"
        is_stranger = host not in self.server.hosts or self.headers.get("Origin", own) != own
        if is_stranger:
            self._fail(HTTPStatus.FORBIDDEN, f"The lab answers only at {self.server.url}")
        return is_stranger

    def _fail(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "text/plain", message)

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        content = text.encode(errors="backslashreplace")
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        self.wfile.write(content)
