"""The web server: a socket on loopback, the routes behind their guard, and Uvicorn to run them."""

from __future__ import annotations

import mimetypes
import os
import socket

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from meshlife.app.guard import LOOPBACK, Address, Guard
from meshlife.app.routes import answers, pages, projects
from meshlife.app.routes.plumbing import refused
from meshlife.app.workspace import Workspace
from meshlife.model.errors import InputError, MeshlifeError

#: A browser keeps unsent edits by port, so a restart should have the same one.
USUAL_PORT = 8750
_SHUTDOWN_S = 2


def listening(port: int | None) -> socket.socket:
    """Return a socket on this port. Without one, on the usual port or else on any that is free."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listening(0)
        cause = f"port {port} cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(cause, "Name another, or leave --port out.", place="--port") from None


class Server(uvicorn.Server):
    """Serves the projects of a workspace on a socket, until Ctrl-C or `should_exit`."""

    def __init__(self, workspace: Workspace, listener: socket.socket) -> None:
        self.workspace, self.listener = workspace, listener
        # Or every reply waits 40 ms for an ACK. asyncio sets this only on sockets that it made.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.address = Address(listener.getsockname()[1])
        mimetypes.add_type("text/javascript", ".js")  # Windows may have it as plain text
        routes = [*pages.ROUTES, *projects.ROUTES, *answers.ROUTES]
        app = Starlette(
            routes=[Mount(f"/{self.address.token}", routes=routes)],
            exception_handlers={MeshlifeError: refused},
        )
        app.state.workspace = workspace
        config = uvicorn.Config(
            Guard(app, self.address),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        super().__init__(config)

    def serve_forever(self) -> None:
        """Answer requests until told to stop."""
        self.run([self.listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """End the streams of events first: Uvicorn would wait for them."""
        self.workspace.close()
        await super().shutdown(sockets)
