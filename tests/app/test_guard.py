"""The server answers its own page, and nobody else."""

import http.client
import re

import pytest

from meshlife.app.routes.plumbing import MOST_BODY_BYTES

from app_rig import Refused, Served


def ask(served, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", served.port)
    connection.request(method, path, b'{"title": "x", "empty": {}}', headers)
    response = connection.getresponse()
    response.body = response.read().decode()
    connection.close()
    return response


def home(served):
    return f"/{served.server.address.token}/"


def test_it_listens_on_loopback_under_a_token_of_its_own(served, tmp_path):
    assert served.server.listener.getsockname()[0] == "127.0.0.1"
    with Served(tmp_path / "other") as other:
        assert len(home(other)) > 30
        assert ask(served, home(other)).status == 403
    assert ask(served, home(served)).status == 200


def test_nothing_is_served_without_the_whole_token(served):
    token = served.server.address.token
    starts = ["", "/", f"/{token[:-1]}", f"/{token}x", "/%C3%A9", f"/x/{token}"]
    for start in starts:
        for rest in ("/", "/api/start", "/web/app/main.js", f"/?token={token}"):
            response = ask(served, start + rest)
            assert (response.status, token in response.body) == (403, False)


def test_another_host_or_origin_is_refused_and_changes_nothing(served):
    port, create = served.port, home(served) + "api/projects"
    strangers = [{"Host": host} for host in (f"site.example:{port}", "127.0.0.1", "")]
    origins = ("null", "http://site.example", f"http://127.0.0.1:{port + 1}")
    strangers += [{"Origin": origin} for origin in origins]
    for headers in strangers:
        assert ask(served, create, "POST", **headers).status == 403
    assert served.get("api/start")["projects"] == []
    for host in (f"127.0.0.1:{port}", f"localhost:{port}"):
        assert ask(served, create, "POST", Host=host, Origin=f"http://{host}").status == 200


@pytest.mark.parametrize("path", ["", "api/start", "web/app/main.js", "nothing"])
def test_every_response_has_a_strict_policy(served, path):
    response = ask(served, home(served) + path)
    policy = response.getheader("Content-Security-Policy")
    assert set(re.findall(r" ('\S+?'|\S+:|\*)", policy)) == {"'none'", "'self'", "data:"}
    assert "default-src 'none'; script-src 'self';" in policy
    assert response.getheader("X-Content-Type-Options") == "nosniff"
    assert response.getheader("Access-Control-Allow-Origin") is None


@pytest.mark.parametrize("way", ["../__init__.py", "%2e%2e/__init__.py", "..%2f__init__.py"])
def test_only_the_front_end_is_served_of_the_package(served, way):
    assert ask(served, f"{home(served)}web/{way}").status == 404


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b'{"title": 3}',
        b'{"title": "\xff"}',
        b'{"x":' + b"[" * 100_000,
        b" " * (MOST_BODY_BYTES + 1),
    ],
    ids=["cut short", "wrong type", "not UTF-8", "deep", "large"],
)
def test_a_bad_request_gets_a_cause_and_a_remedy(served, body):
    with pytest.raises(Refused) as refusal:
        served.request("api/projects", body)
    assert refusal.value.status == 422
    assert refusal.value.problem["remedy"]
