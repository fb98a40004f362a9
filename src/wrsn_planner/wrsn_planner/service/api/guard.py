"""What every HTTP request must pass before any route sees it."""

import asyncio
import ipaddress
import time
from collections.abc import Collection
from contextlib import nullcontext
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wrsn_planner.dispatch.requests.validation import RateLimit
from wrsn_planner.service.api.tokens import Holder, Tokens

LARGEST_BODY = 1_000_000
BODY_WITHIN_S = 10.0
PER_S = {"read": 200.0, "write": 500.0, "order": 20.0}
"""Requests a second for each token; two seconds' worth may come at once. Orders count apart,
so that a flood of readings cannot keep one out."""
_AT_ONCE = {"write": 16, "order": 4}
"""These may wait for the dispatcher, and must leave threads for those that read."""
_OPEN = ("/health", "/api/health")
_GUARDED = ("/api", "/metrics", "/openapi.json")
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data: blob:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


class _Refused(Exception):
    def __init__(self, status: int, detail: str, headers: dict[str, str] | None = None) -> None:
        self.response = JSONResponse({"detail": detail}, status, headers)


class Guard:
    """Paths outside the API are the console's own files, which hold no data and need no token."""

    def __init__(
        self, app: ASGIApp, tokens: Tokens, names: Collection[str], *, loopback: bool
    ) -> None:
        """`names` are those by which clients may address the server, besides its IP addresses."""
        self._app, self._tokens, self._loopback = app, tokens, loopback
        self._names = {"localhost", *(name.lower() for name in names)}
        self._rates: dict[tuple[Holder | None, str], RateLimit] = {}
        self._slots = {kind: asyncio.Semaphore(most) for kind, most in _AT_ONCE.items()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            kind = self._admit(scope)
            if kind != "read":
                receive = await _whole_body(scope, receive)
        except _Refused as refused:
            await refused.response(scope, receive, send_with_headers)
            return
        async with self._slots.get(kind) or nullcontext():
            await self._app(scope, receive, send_with_headers)

    def _admit(self, scope: Scope) -> str:
        headers, path = Headers(scope=scope), scope["path"]
        self._check_addresses(headers)
        kind = "order" if path == "/api/orders" else "write"
        kind = "read" if scope["method"] in ("GET", "HEAD") else kind
        holder = None
        if kind != "read" or (path.startswith(_GUARDED) and path not in _OPEN):
            holder = self._holder(headers)
            if kind != "read" and not holder.may_order:
                raise _Refused(403, "This token may only read.")
        now_s = time.monotonic()
        rate = self._rates.setdefault((holder, kind), RateLimit(PER_S[kind], now_s))
        if not rate.admits(now_s):
            detail = f"More than {PER_S[kind]:g} such requests a second. Ask again later."
            raise _Refused(429, detail, {"retry-after": "1"})
        scope.setdefault("state", {})["holder"] = holder
        return kind

    def _holder(self, headers: Headers) -> Holder:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        holder = self._tokens.holder(token.strip().encode("latin-1"))
        if holder is None or scheme.lower() != "bearer":
            detail = "Send a valid token, as the header Authorization: Bearer TOKEN."
            raise _Refused(401, detail, {"www-authenticate": "Bearer"})
        return holder

    def _check_addresses(self, headers: Headers) -> None:
        """A page of another site can reach this server by a name of its own, or from its origin."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_ours(host):
            raise _Refused(403, "This server does not go by that Host. See --server-name.")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise _Refused(403, "Requests from the pages of another origin are refused.")

    def _is_ours(self, host: str) -> bool:
        try:
            name = "" if "@" in host else urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self._loopback
        except ValueError:
            return False


async def _whole_body(scope: Scope, receive: Receive) -> Receive:
    """Reads it, so that a slow sender holds no thread. It counts as JSON however it is labelled."""
    headers, body, more = MutableHeaders(scope=scope), bytearray(), True
    too_large = _Refused(413, f"The body is larger than {LARGEST_BODY} bytes. Send it in parts.")
    size = 0
    try:
        async with asyncio.timeout(BODY_WITHIN_S):
            # What is too large is read and dropped, or its sender would never see the answer.
            while more:
                message = await receive()
                part, more = message.get("body", b""), message.get("more_body", False)
                if (size := size + len(part)) <= LARGEST_BODY:
                    body += part
                if message["type"] != "http.request":
                    raise _Refused(400, "The request was cut short.")
    except TimeoutError:
        slow = _Refused(408, f"The body did not arrive within {BODY_WITHIN_S:g} s.")
        raise (too_large if size > LARGEST_BODY else slow) from None
    if size > LARGEST_BODY:
        raise too_large
    headers["content-type"] = "application/json"
    waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

    async def again() -> Message:
        return waiting.pop() if waiting else await receive()

    return again
