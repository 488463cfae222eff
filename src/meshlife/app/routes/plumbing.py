"""From a request to a plain function's arguments, and from its result or error to a response."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from meshlife.app import messages
from meshlife.app.session import Session
from meshlife.app.workspace import Workspace
from meshlife.model.errors import InputError, LimitError, MeshlifeError

MOST_BODY_BYTES = 4_000_000  # of JSON; a move of every node of the largest design takes a fifth
Body = TypeVar("Body")


class Nothing(msgspec.Struct):
    """The body of a request that has none."""


def workspace_of(request: Request) -> Workspace:
    """Return the projects of the server that got this request."""
    return request.app.state.workspace


async def session_of(request: Request) -> Session:
    """Return the project that the path names. The first use reads its files."""
    return await run_in_threadpool(workspace_of(request).session, request.path_params["project"])


async def body_of(request: Request, shape: type[Body]) -> Body:
    """Return a request's JSON, checked against `shape`."""
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > MOST_BODY_BYTES:
            cause = f"the request has more than the limit of {MOST_BODY_BYTES:,} bytes"
            raise LimitError(cause, "Change fewer nodes at a time.")
    return decoded(bytes(data) or b"{}", shape)


def decoded(data: bytes, shape: type[Body]) -> Body:
    """Return some JSON of a request, checked against `shape`."""
    try:
        return msgspec.json.decode(data, type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the request was not understood ({error})", "Reload the page.") from None


def as_json(message: object, status: int = 200) -> Response:
    """Return a response that holds `message`."""
    return Response(msgspec.json.encode(message), status, media_type="application/json")


def action(path: str, shape: type[Body], act: Callable[[Session, Body], Any]) -> Route:
    """Return a POST route under a project, which calls `act` in a thread and sends its result."""

    async def endpoint(request: Request) -> Response:
        session, body = await session_of(request), await body_of(request, shape)
        return as_json(await run_in_threadpool(act, session, body))

    return Route(f"/api/projects/{{project}}/{path}", endpoint, methods=["POST"])


def refused(_: Request, error: Exception) -> Response:
    """Return an error that the user can put right."""
    assert isinstance(error, MeshlifeError)
    return as_json(messages.problem(error), 422)
