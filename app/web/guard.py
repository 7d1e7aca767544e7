"""Lets only the owner in. It stands before all routes, so that none can be left open."""

import re
import secrets
from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from modfolio.persistence.store.queries import QueryLimits

# docs/workbench.md states these limits for users.
UPLOAD_BYTES = 200_000_000
FORM_BYTES = 20_000_000
"""Of any request with no file in it, such as a paste."""
QUERY_LIMITS = QueryLimits(seconds=10, rows=10_000, characters=20_000_000)

_HEADERS = {
    # A bar's length is a style attribute. No other style, and no script, may be inline.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; "
        "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with none at all, a form's Origin would be "null"
    "Cache-Control": "no-store",
}
_WAY_IN = (
    "Paste the whole address that 'modfolio serve' printed into the address bar. "
    "Through a tunnel such as ssh -L, put the tunnel's local port in it."
)
_OWN_HOST = re.compile(r"(?:127\.0\.0\.1|localhost|\[::1])(?::([0-9]{1,5}))?")
"""Names that no other site can have. The port is the browser's, which a tunnel may change."""


class Keys:
    """The secrets of one run of the server."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.token, self.session = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self._single_use: str | None = None

    @property
    def cookie(self) -> str:
        return _cookie(self.port)

    @property
    def address(self) -> str:
        return self._address_with(self.token)

    def address_for_one_use(self) -> str:
        """For starting a browser, whose command line other users of the machine can read."""
        self._single_use = secrets.token_urlsafe(24)
        return self._address_with(self._single_use)

    def _address_with(self, token: str) -> str:
        return f"http://127.0.0.1:{self.port}/?token={token}"

    def redeem(self, token: str) -> bool:
        if self._single_use and _same(token, self._single_use):
            self._single_use = None
            return True
        return _same(token, self.token)


def _cookie(port: int) -> str:
    """A browser shares a host's cookies among all its ports, and each may lead to a workbench."""
    return f"modfolio-{port}"


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """Checks the host, the origin, the cookie and the size of every request."""

    def __init__(self, app: ASGIApp, keys: Keys) -> None:
        self.app, self.keys = app, keys

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            if scope["type"] == "lifespan":
                await self.app(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        answer = self._own_answer(request) or self.app
        await answer(scope, _limited(request, receive), with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        headers, keys = request.headers, self.keys
        host = ",".join(headers.getlist("host")).lower()
        if not (own := _OWN_HOST.fullmatch(host)):
            return _refusal("The workbench answers only as 127.0.0.1 or localhost.")
        foreign = set(headers.getlist("origin")) - {f"http://{host}"}
        if foreign or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return _refusal("The workbench takes no request from another site.")
        token = request.query_params.get("token") if request.method == "GET" else None
        cookie = _cookie(int(own[1] or 80))
        known = _same(request.cookies.get(cookie, ""), keys.session)
        if token is not None and (keys.redeem(token) or known):
            return self._with_cookie(request, cookie)
        return None if known else _refusal("The workbench opens only for whoever started it.")

    def _with_cookie(self, request: Request, cookie: str) -> Response:
        """The token leaves the address bar, and with that the browser's history."""
        query = urlencode(
            [item for item in request.query_params.multi_items() if item[0] != "token"]
        )
        path = "/" + request.scope["path"].lstrip("/\\")  # two slashes would name another host
        response = RedirectResponse(f"{path}?{query}" if query else path, 303)
        response.set_cookie(cookie, self.keys.session, httponly=True, samesite="strict")
        return response


def _refusal(why: str) -> Response:
    return PlainTextResponse(f"{why} {_WAY_IN}", 403)


def _limited(request: Request, receive: Receive) -> Receive:
    """A body is refused by the length that it states, or else as it passes the limit."""
    has_file = request.headers.get("content-type", "").startswith("multipart/")
    most = UPLOAD_BYTES if has_file else FORM_BYTES
    stated, received = request.headers.get("content-length", ""), 0
    refusal = HTTPException(
        413,
        f"That is more than the {most // 10**6} MB that the workbench takes at once. Take a "
        "shorter period or fewer columns, or use the commands, which read up to 1 GB.",
    )

    async def counting() -> Message:
        nonlocal received
        if stated.isdecimal() and int(stated) > most:
            raise refusal
        message = await receive()
        received += len(message.get("body", b""))
        if received > most:
            raise refusal
        return message

    return counting
