"""Serve the page and take its corrections over HTTP, for this machine alone. No request ever names a file."""

import hmac
import json
import re
import secrets
import socketserver
import sys
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from shapealign.errors import ShapealignError
from shapealign.jobs.review.session import Busy, ReviewSession
from shapealign.runtime.logs import logger

MOST_BYTES = 8_000_000  # a change to 20,000 shapes at once
_LOOPBACK_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)  # a tunnel has its own port
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Refusal(Exception):
    """A request is not granted, for a reason that the page shows."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        self.status, self.reason = status, reason


class Server(socketserver.ThreadingTCPServer):
    """Listens on the loopback address, and answers only requests that know its secret."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port
    session: ReviewSession

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.secret = secrets.token_urlsafe(24)

    @property
    def address(self) -> str:
        return f"http://127.0.0.1:{self.server_address[1]}/{self.secret}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Log a fault instead of printing it. A tab that closes in mid-answer is no fault."""
        if not isinstance(sys.exception(), OSError):
            logger.exception("A request could not be answered.")


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 5  # seconds of silence from a client
    error_content_type, error_message_format = "text/plain; charset=utf-8", "%(explain)s\n"

    def do_GET(self) -> None:
        """Answer a request, or send the reason for refusing it."""
        try:
            status, kind, body = HTTPStatus.OK, *self._answer(self._admitted())
        except Refusal as refusal:
            status, kind, body = refusal.status, "text/plain", refusal.reason.encode(errors="backslashreplace")
        self.send_response(status)
        for name, value in {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": len(body), **_HEADERS}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since every address holds the secret."""

    def _admitted(self) -> str:
        """Check a request, and return what it asks for. The check of the Host header guards against DNS rebinding."""
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _LOOPBACK_HOST.fullmatch(hosts[0]):
            raise Refusal(HTTPStatus.FORBIDDEN, "The review answers only at localhost or 127.0.0.1.")
        secret, slash, asked = self.path.removeprefix("/").partition("/")
        if not (hmac.compare_digest(secret.encode(), self.server.secret.encode()) and slash):
            raise Refusal(HTTPStatus.FORBIDDEN, "Use the whole address that `shapealign review` printed.")
        if self.headers.get("Origin", f"http://{hosts[0]}") != f"http://{hosts[0]}":
            raise Refusal(HTTPStatus.FORBIDDEN, "The review answers only its own page.")
        return asked

    def _answer(self, asked: str) -> tuple[str, bytes]:
        """Carry out a request, and return the media type and the body of its answer."""
        session = self.server.session
        match self.command, asked:
            case "GET", "":
                return "text/html", session.page
            case "POST", "change":
                self._change(self._body())
            case "POST", "write":
                self._body()
                session.start_writing()
            case "GET", "state":
                pass
            case _:
                raise Refusal(HTTPStatus.NOT_FOUND, "There is no such page.")
        return "application/json", json.dumps(session.state()).encode()

    def _body(self) -> Any:
        """Read the request's JSON. Refuse one that gives no length, is too long or is not valid."""
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,18}", length):
            raise Refusal(HTTPStatus.LENGTH_REQUIRED, "The request must give its length.")
        if int(length) > MOST_BYTES:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"A request may hold {MOST_BYTES:,} bytes at most.")
        try:
            return json.loads(self.rfile.read(int(length)))
        except TimeoutError:
            raise Refusal(HTTPStatus.REQUEST_TIMEOUT, "The request is shorter than it says.") from None
        except (ValueError, RecursionError):
            raise Refusal(HTTPStatus.BAD_REQUEST, "The request is not valid JSON.") from None

    def _change(self, change: Mapping[str, Any]) -> None:
        """Pass a correction to the session, and turn its errors into refusals."""
        try:
            self.server.session.change(change)
        except Busy as error:
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error)) from None
        except (OSError, ShapealignError) as error:
            raise Refusal(HTTPStatus.INSUFFICIENT_STORAGE, f"It cannot be saved: {error}.") from None
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise Refusal(HTTPStatus.BAD_REQUEST, f"That is no correction: {str(error)[:200]}.") from None
