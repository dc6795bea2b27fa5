"""Serve one page to this computer alone."""

from __future__ import annotations

import contextlib
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

_LOOPBACK = "127.0.0.1"


def serve(page: str) -> None:
    """Print the page's address, on a free port, and answer until Ctrl-C."""
    content = page.encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            # A web site could give its own name this address, and so read the cell's layout.
            if self.headers.get("Host", "").partition(":")[0] not in (_LOOPBACK, "localhost"):
                self.send_error(HTTPStatus.FORBIDDEN)
            elif self.path.partition("?")[0] != "/":
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                with contextlib.suppress(ConnectionError):  # the tab was closed
                    self.wfile.write(content)

        def log_message(self, *_: Any) -> None:
            """Keep requests off the terminal."""

    with ThreadingHTTPServer((_LOOPBACK, 0), Handler) as server:
        sys.stdout.flush()
        with contextlib.suppress(KeyboardInterrupt):
            address = f"http://{_LOOPBACK}:{server.server_port}/"
            print(f"Open {address} in a browser. Ctrl-C ends this.", file=sys.stderr, flush=True)
            server.serve_forever()
