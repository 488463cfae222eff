"""What is asked of a design once: the budget of a link, and Suggest."""

from __future__ import annotations

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from meshlife.app.answering.findings import link_report
from meshlife.app.routes.plumbing import as_json, session_of


async def _link(request: Request) -> Response:
    network, asked = (await session_of(request)).answers.network, request.query_params
    ends = asked.get("a", ""), asked.get("b", "")
    return as_json(await run_in_threadpool(link_report, network, ends))


ROUTES = [Route("/api/projects/{project}/link", _link)]
