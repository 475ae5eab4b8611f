"""What every request must pass, and what every response carries."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_OPEN_LINK = (
    "Open the link that `tragkraft explore` printed. Each start makes a new one.\n"
    "Öffnen Sie den Link, den `tragkraft explore` ausgegeben hat. Jeder Start erzeugt einen neuen."
)


@dataclass(frozen=True)
class Guard:
    """Lets through only reading requests that come from the workbench's own pages with the token.

    The printed link has the token in its query. From then on a cookie carries it.
    """

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, cookie = Request(scope), f"tragkraft-{self.port}"
        linked = self._is_token(request.query_params.get("token"))
        # Another port of this machine is the same site to a browser, and would be sent the cookie.
        own_page = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        app, headers = self.app, _HEADERS
        if not self._is_addressed_here(request) or not (
            linked or (own_page and self._is_token(request.cookies.get(cookie)))
        ):
            app = PlainTextResponse(_OPEN_LINK, 403)
        elif request.method not in ("GET", "HEAD"):
            app = PlainTextResponse("The workbench is read-only.", 405, {"Allow": "GET, HEAD"})
        elif linked:
            headers = headers | {
                "Set-Cookie": f"{cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict"
            }

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        await app(scope, receive, send_with_headers)

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self.token.encode())

    def _is_addressed_here(self, request: Request) -> bool:
        """A foreign name that resolves to this machine must not make its pages our equals."""
        port = "" if self.port == 80 else f":{self.port}"
        host = request.headers.get("host")
        origin = request.headers.get("origin", f"http://{host}")
        return host in (HOST + port, f"localhost{port}") and origin == f"http://{host}"
