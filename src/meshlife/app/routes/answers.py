"""What is asked of a design once: the budget of a link, and Suggest."""

from __future__ import annotations

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from meshlife.app.answering.findings import link_report
from meshlife.app.answering.steps import Wish
from meshlife.app.messages import Message
from meshlife.app.routes.plumbing import Nothing, action, as_json, session_of
from meshlife.app.session import Session


async def _link(request: Request) -> Response:
    network, asked = (await session_of(request)).answers.network, request.query_params
    ends = asked.get("a", ""), asked.get("b", "")
    return as_json(await run_in_threadpool(link_report, network, ends))


def _suggest(session: Session, wish: Wish) -> Message:
    session.answers.suggesting.start(wish)
    return {}


def _stop(session: Session, _: Nothing) -> Message:
    session.answers.suggesting.stop()
    return {}


ROUTES = [
    Route("/api/projects/{project}/link", _link),
    action("suggest", Wish, _suggest),
    action("suggest/stop", Nothing, _stop),
]
