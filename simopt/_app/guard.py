"""Who is answered. The server runs code, so only the holder of its token is."""

import hmac
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from . import limits

LOOPBACK = "127.0.0.1"
SANDBOXED = "/report.html"
"""Once a link in it is followed, a reload comes from no site and has no cookie. So its address
holds a pass, which opens that one page."""
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
        "connect-src 'self'; frame-src 'self'; form-action 'self'; frame-ancestors 'none'; "
        "base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with "no-referrer", a form's Origin would be "null"
    "Cache-Control": "no-store",
}
NO_TOKEN = (
    "This page needs the token in the address that `simopt app` printed. Open that address; "
    "the token changes each time that the workbench starts."
)


class Guard:
    """Refuses a request before its body is read."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self.token = secrets.token_urlsafe(32)
        self._tickets: set[str] = set()
        self._cookie = f"simopt-{port}"  # a browser shares cookies among a host's ports
        ports = (f":{port}", "") if port == 80 else (f":{port}",)
        self._hosts = {name + end for name in (LOOPBACK, "localhost") for end in ports}

    def ticket(self) -> str:
        """A token that works once: other users can read the arguments that start a browser."""
        self._tickets.add(ticket := secrets.token_urlsafe(32))
        return ticket

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        offered = request.query_params.get("token", "")
        introduced = self._is_token(offered) or offered in self._tickets
        refusal = self._refusal(request, introduced or self._has_pass(request))
        self._tickets.discard(offered)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
                if introduced and not refusal:
                    cookie = f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        answer: ASGIApp = PlainTextResponse(*refusal) if refusal else self._app
        opens = request.headers.get("sec-fetch-mode") == "navigate" and not request.query_params
        if opens and not refusal and request.url.path.endswith(SANDBOXED):
            answer = RedirectResponse(f"?pass={self._pass(request)}", 303)
        await answer(scope, receive, send_with_headers)

    def _pass(self, request: HTTPConnection) -> str:
        return hmac.new(self.token.encode(), request.url.path.encode(), "sha256").hexdigest()

    def _has_pass(self, request: HTTPConnection) -> bool:
        offered = request.query_params.get("pass", "").encode(errors="replace")
        is_right = hmac.compare_digest(offered, self._pass(request).encode())
        return is_right and request.scope["method"] == "GET"

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())

    def _refusal(self, request: HTTPConnection, introduced: bool) -> tuple[str, int] | None:
        headers = request.headers
        if (host := headers.get("host", "").lower()) not in self._hosts:
            return "The workbench answers only at the address that it printed.", 403
        # A page on another port of this machine would be sent the cookie, so it is not enough.
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if headers.get("origin") not in (None, f"http://{host}") or (foreign and not introduced):
            return "The workbench does not answer other sites' pages.", 403
        if not introduced and not self._is_token(request.cookies.get(self._cookie, "")):
            return NO_TOKEN, 403
        if "transfer-encoding" in headers:
            return "A request must state its length.", 411
        if int(headers.get("content-length", 0)) > limits.REQUEST_BYTES:
            return f"An upload may have at most {limits.UPLOAD_BYTES / 1e6:g} MB.", 413
        return None
