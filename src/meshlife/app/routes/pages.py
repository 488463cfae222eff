"""The app's own files, and the stream on which it follows a project."""

from __future__ import annotations

from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from meshlife.app.guard import content_policy
from meshlife.app.routes.plumbing import session_of, workspace_of

_WEB = Path(__file__).parents[2] / "web"


class _CachedFiles(StaticFiles):
    """Their addresses hold the token, so no later start of meshlife meets an old copy."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "private, max-age=86400"
        return response


def _index(request: Request) -> Response:
    tiles = workspace_of(request).tile_origin(request.query_params.get("project", ""))
    policy = {"Content-Security-Policy": content_policy(tiles)}
    return FileResponse(_WEB / "app" / "index.html", headers=policy)


async def _events(request: Request) -> Response:
    board = (await session_of(request)).board
    events = (
        b"event: %b\ndata: %b\n\n" % (topic.encode(), message)
        async for topic, message in board.follow()
    )
    return StreamingResponse(events, media_type="text/event-stream")


ROUTES = [
    Route("/", _index),
    Route("/api/projects/{project}/events", _events),
    Mount("/web", _CachedFiles(directory=_WEB)),
]
