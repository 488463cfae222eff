"""Making, editing and saving projects."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from meshlife.app.project import saving
from meshlife.app.project.edits import Edit
from meshlife.app.project.options import Options
from meshlife.app.project.record import Ticket
from meshlife.app.routes.plumbing import (
    Body,
    Nothing,
    action,
    as_json,
    body_of,
    decoded,
    session_of,
    workspace_of,
)
from meshlife.app.session import Session
from meshlife.app.workspace import NETWORK_EXAMPLES, Workspace
from meshlife.model.errors import InputError
from meshlife.report.terminal import harmless

_LEAST_SCALE, _MOST_SCALE = 1e-6, 1e3  # metres to a pixel


class _Centre(msgspec.Struct):
    latitude: float | None = None
    longitude: float | None = None


class _New(msgspec.Struct):
    title: str = ""
    example: str | None = None
    empty: _Centre | None = None


class _Open(msgspec.Struct):
    options: Options = {}
    onto: str | None = None


class _Step(msgspec.Struct):
    seen: int | None = None


class _Plan(msgspec.Struct):
    file: str | None
    metres_per_pixel: float | None = None


class _Tiles(msgspec.Struct):
    url: str
    credit: str = ""


def _start(request: Request) -> Response:
    workspace = workspace_of(request)
    examples = [{"name": name, "about": one.about} for name, one in NETWORK_EXAMPLES.items()]
    folder = harmless(str(workspace.folder))
    return as_json({"folder": folder, "examples": examples, "projects": workspace.listing()})


async def _create(request: Request) -> Response:
    new = await body_of(request, _New)
    return as_json({"project": await run_in_threadpool(_created, workspace_of(request), new)})


def _created(workspace: Workspace, new: _New) -> str:
    if new.example is not None:
        return workspace.from_example(new.title or new.example, new.example)
    if new.empty is None:
        return workspace.draft(new.title)
    latitude, longitude = new.empty.latitude, new.empty.longitude
    if latitude is None and longitude is None:
        return workspace.empty(new.title, None)
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(
            "this is no place on the globe",
            "Give a latitude from -90 to 90, and a longitude from -180 to 180.",
        )
    return workspace.empty(new.title, (longitude, latitude))


async def _upload(request: Request) -> Response:
    project, name = request.path_params["project"], request.path_params["name"]
    size = int(request.headers.get("content-length", 0))
    upload = await run_in_threadpool(workspace_of(request).upload, project, name, size)
    try:
        async for piece in request.stream():
            await run_in_threadpool(upload.write, piece)
        await run_in_threadpool(upload.finish)
    except ClientDisconnect:
        raise InputError("only a part of it arrived", "Drop it again.", name) from None
    finally:
        upload.close()
    return as_json({})


async def _open(request: Request) -> Response:
    project, body = request.path_params["project"], await body_of(request, _Open)
    reply = await run_in_threadpool(workspace_of(request).open, project, body.options, body.onto)
    return as_json(reply)


def _discard(request: Request) -> Response:
    workspace_of(request).discard(request.path_params["project"])
    return as_json({})


async def _download(request: Request) -> Response:
    return await run_in_threadpool(_file, await session_of(request), request.path_params["name"])


def _file(session: Session, name: str) -> Response:
    if (picture := session.plan_picture(name)) is not None:
        path, media_type = picture
        return FileResponse(path, media_type=media_type)
    path = saving.saved_file(session.store.folder, name)
    return FileResponse(path, media_type="application/octet-stream", filename=path.name)


def _set_plan(session: Session, plan: _Plan) -> int:
    scale = plan.metres_per_pixel
    if scale is not None and not _LEAST_SCALE <= scale <= _MOST_SCALE:
        raise InputError(
            f"a scale of {scale:g} m to a pixel is out of range",
            "Check the length that you gave: it is in metres.",
        )
    return session.set_plan(plan.file, scale)


def _change(path: str, shape: type[Body], change: Callable[[Session, Body], int]) -> Route:
    async def endpoint(request: Request) -> Response:
        session, body = await session_of(request), await body_of(request, shape)
        act = partial(change, session, body)
        if (ticket := request.headers.get("meshlife-ticket")) is not None:
            seen = body.seen if isinstance(body, _Step) else None
            act = partial(session.once, decoded(ticket.encode(), Ticket), act, seen)
        return as_json({"revision": await run_in_threadpool(act)})

    return Route(f"/api/projects/{{project}}/{path}", endpoint, methods=["POST"])


ROUTES = [
    Route("/api/start", _start),
    Route("/api/projects", _create, methods=["POST"]),
    Route("/api/projects/{project}/files/{name:path}", _upload, methods=["PUT"]),
    Route("/api/projects/{project}/files/{name:path}", _download),
    Route("/api/projects/{project}/open", _open, methods=["POST"]),
    Route("/api/projects/{project}/discard", _discard, methods=["POST"]),
    action("refresh", Nothing, lambda *_: {}),  # any request looks for changes on disk
    _change("edit", Edit, Session.edit),
    _change("undo", _Step, lambda session, _: session.step(-1)),
    _change("redo", _Step, lambda session, _: session.step(1)),
    _change("pin", Nothing, lambda session, _: session.pin(pinned=True)),
    _change("unpin", Nothing, lambda session, _: session.pin(pinned=False)),
    _change("plan", _Plan, _set_plan),
    _change("tiles", _Tiles, lambda session, tiles: session.set_tiles(tiles.url, tiles.credit)),
    action("save", saving.Save, saving.save),
]
