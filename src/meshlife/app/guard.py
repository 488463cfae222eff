"""Who is let in: a request must have the token, and come from the app's own address."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_HTTP_PORT = 80  # which a browser leaves out of Host and Origin
_NO_TOKEN = (
    "This address lacks the token of the meshlife that is running, which is new at each start. "
    "Open the whole address that 'meshlife serve' printed. Your work is still there."
)
_HEADERS = {
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",  # servers of tiles want an origin, but never get the token
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Address:
    """Where the app is. The token is in the path, since a cookie would go to every local port."""

    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def hosts(self) -> list[str]:
        """The values of the header Host that mean this server."""
        port = "" if self.port == _HTTP_PORT else f":{self.port}"
        return [f"{LOOPBACK}{port}", f"localhost{port}"]

    def __str__(self) -> str:
        return f"http://{self.hosts[0]}/{self.token}/"


def content_policy(pictures_from: str = "") -> str:
    """Return a policy under which a page loads only our own files, and pictures from one origin."""
    pictures = f"img-src 'self' data: {pictures_from}".rstrip()
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; {pictures}; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


@dataclass(frozen=True)
class Guard:
    """ASGI middleware that refuses strangers, and puts the safety headers on every response."""

    app: ASGIApp
    address: Address

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
                headers.setdefault("Content-Security-Policy", content_policy())
            await send(message)

        refusal = self._refusal(scope)
        app = self.app if refusal is None else PlainTextResponse(refusal, 403)
        await app(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        if host not in self.address.hosts:
            return f"meshlife answers only as {self.address.hosts[0]}."
        if headers.get("origin") not in (None, f"http://{host}"):
            return "meshlife does not answer the pages of other sites."
        token = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(), self.address.token.encode()):
            return _NO_TOKEN
        return None
