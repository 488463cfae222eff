"""Asking Zigbee2MQTT for its map: against Mosquitto, and servers that only pretend to be one."""

import copy
import json
import logging
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import Mock

import pytest

from meshlife.formats.base import limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.live import keeping, mqtt, zigbee2mqtt
from meshlife.formats.live.address import CA, PASSWORD, USER, parse_address
from meshlife.formats.live.zigbee2mqtt import fetch
from meshlife.formats.loading import read_sources
from meshlife.model.errors import InputError, LimitError

from mqtt_rig import HOST, MAP, OFFLINE, certificate, fake_bridge, mosquitto, until
from programs import program

SECRET = "sesame-1234"
KEY = [171, 205, 3, 17, 99, 250, 8, 41, 77, 120, 5, 66, 201, 13, 90, 254]
CONNACK_5, CONNACK_3 = b"\x20\x03\x00\x00\x00", b"\x20\x02\x00\x00"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name in (USER, PASSWORD, CA):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def broker(tmp_path):
    with mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def resolver(monkeypatch):
    """Takes the place of every lookup, and knows no host."""
    mock = Mock(side_effect=socket.gaierror(socket.EAI_NONAME, "Name or service not known"))
    monkeypatch.setattr(socket, "getaddrinfo", mock)
    return mock


@pytest.fixture
def log(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("meshlife"), "propagate", True)
    caplog.set_level(logging.INFO, "meshlife")
    return caplog


@contextmanager
def scripted(*connections):
    """Yield the host and port of a server that gives one reply to each packet, and then none."""

    def serve():
        for replies in connections:
            with suppress(OSError), server.accept()[0] as client:
                for reply in replies:
                    client.recv(4096)
                    client.sendall(reply)
                while client.recv(4096):
                    pass

    with socket.create_server((HOST, 0)) as server:
        server.settimeout(5)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"{HOST}:{server.getsockname()[1]}"
        thread.join(5)
        assert not thread.is_alive(), "the client left its connection open"


def ignore(bridge, request):
    pass


def map_in(source):
    return source.json()["data"]["value"]


def refusal(address, word, wait=60, kind=InputError):
    """Return the error, which must come long before `wait` and have `word` in its cause."""
    start = time.monotonic()
    with pytest.raises(kind) as caught:
        fetch(address, wait=wait)
    assert time.monotonic() - start < 5
    assert word in caught.value.cause
    assert caught.value.file == address and caught.value.remedy
    assert SECRET not in str(caught.value)
    return caught.value


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("mqtt://hub", ("hub", 1883, False, "")),
        ("MQTTS://hub/", ("hub", 8883, True, "")),
        ("mqtt://hub:1884/Home/z2m/", ("hub", 1884, False, "Home/z2m")),
        ("mqtt://[::1]:1884/my%20mesh%40home", ("::1", 1884, False, "my mesh@home")),
        ("mqtt://hub//z2m", ("hub", 1883, False, "/z2m")),
    ],
)
def test_addresses(text, parts):
    assert parse_address(text) == parts


@pytest.mark.parametrize(
    "text",
    [
        *("mqtt://", "mqtt:///z2m", "mqtt://:1883", "hub", "ws://hub", "mqtt://[::1"),
        *("mqtt://hub:0", "mqtt://hub:70000", "mqtt://hub/+", "mqtt://hub/#", "mqtt://hub/%23"),
        *("mqtt://hub/%00", f"mqtt://me:{SECRET}@hub", f"mqtt://me:1/{SECRET}@hub"),
        *(f"mqtt://me:{SECRET}", f"mqtt://hub?password={SECRET}"),
        pytest.param("mqtt://hub/" + "a" * 70_000, id="long"),
    ],
)
def test_a_bad_address_is_neither_tried_nor_repeated(text, resolver):
    with pytest.raises(InputError) as caught:
        fetch(text, wait=1)
    assert SECRET not in str(caught.value)
    assert not resolver.called


@pytest.mark.parametrize(
    ("text", "is_hinted"),
    [
        *((text, True) for text in ("hub:1883", "hub:1883/z2m", "192.0.2.7", "hub.local")),
        *((text, False) for text in ("hub", "map.json", "scan-12:30", "scans/hub.local")),
    ],
)
def test_an_address_without_its_scheme_is_not_tried_but_gets_a_hint(cli, resolver, text, is_hinted):
    run = cli("check", text)
    assert run.code != 0 and ("mqtt://" in run.err) == is_hinted
    assert not resolver.called


@pytest.mark.parametrize("state", ['{"state":"online"}', "online", None])
def test_the_map_reads_as_its_file_does(broker, state):
    with fake_bridge(broker, state=state):
        source = fetch(broker.address, wait=5)
    assert source.path == broker.address and map_in(source) == MAP
    live = read_sources([source], ReadOptions())
    saved = read_sources([Source("map.json", json.dumps(MAP).encode())], ReadOptions())
    assert live.origin.format == "zigbee2mqtt"
    assert live.names.tolist() == saved.names.tolist()
    assert live.ends.tolist() == saved.ends.tolist()
    assert live.origin.notes == saved.origin.notes


def test_the_broker_sees_two_subscriptions_and_one_message(broker):
    with fake_bridge(broker, base="home/z2m") as bridge:
        fetch(f"{broker.address}/home/z2m", wait=5)
    seen = broker.log.read_text()
    assert re.findall(r": meshlife\w+ \d (\S+)", seen) == [
        "home/z2m/bridge/state",
        "home/z2m/bridge/response/networkmap",
    ]
    assert re.findall(r"PUBLISH from meshlife\w+ .*, r(\d), m\d+, '(.*)'", seen) == [
        ("0", "home/z2m/bridge/request/networkmap")
    ]
    assert [(each["type"], each["routes"]) for each in bridge.requests] == [("raw", False)]


def test_other_responses_are_ignored(broker):
    old = {"data": {"type": "raw", "value": {"nodes": MAP["nodes"][:1], "links": []}}}

    def answer(bridge, request):
        bridge.publish("response/networkmap", b"\xff not JSON")
        bridge.publish("response/networkmap", {"data": {"type": "graphviz", "value": "digraph"}})
        bridge.respond({"transaction": "theirs"}, data={}, status="error", error="Theirs")
        bridge.respond({"transaction": "theirs"}, **old)
        bridge.send_map(request)

    with fake_bridge(broker, answer=answer) as bridge:
        until(bridge.publish("response/networkmap", old, retain=True).is_published)
        assert map_in(fetch(broker.address, wait=5)) == MAP


def test_only_the_keys_of_a_map_get_through(broker, log):
    secrets = {"network_key": KEY, "password": SECRET}
    topology = copy.deepcopy(MAP) | secrets
    topology["nodes"][0] |= {**secrets, "definition": secrets, "modelID": KEY, "failed": [secrets]}
    topology["links"][0] |= {**secrets, "routes": [secrets], "depth": secrets}
    topology["links"][0]["source"] |= secrets

    def answer(bridge, request):
        bridge.respond(request, data={"value": topology, **secrets}, status="ok", **secrets)

    with fake_bridge(broker, answer=answer):
        source = fetch(broker.address, wait=5)
    assert not re.search(f"{SECRET}|171, 205|network_key", source.text + log.text)
    assert len(map_in(source)["links"]) == len(MAP["links"])


def test_no_secret_is_shown_or_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setenv(USER, "me")
    monkeypatch.setenv(PASSWORD, SECRET)
    (tmp_path / "out").mkdir()
    outputs = ("--keep", "out", "--json", "out/check.json", "--html", "out/check.html")
    with (
        mosquitto(tmp_path, login=("me", SECRET)) as broker,
        fake_bridge(broker, MAP | {"network_key": KEY, "password": SECRET}),
    ):
        run = cli("check", broker.address, "--wait", "5s", *outputs)
    written = [path.read_text(encoding="utf-8") for path in (tmp_path / "out").iterdir()]
    assert (run.code, len(written)) == (0, 3)
    assert not re.search(rf"{SECRET}|171,\s*205", "".join([run.out, run.err, *written]))


def test_login(tmp_path, monkeypatch):
    with mosquitto(tmp_path, login=("me", "right")) as broker, fake_bridge(broker):
        refusal(broker.address, "wants a login")
        monkeypatch.setenv(PASSWORD, SECRET)
        refusal(broker.address, USER)
        monkeypatch.setenv(USER, "me")
        refusal(broker.address, "refused the login")
        monkeypatch.setenv(PASSWORD, "right")
        assert map_in(fetch(broker.address, wait=5)) == MAP


def test_tls(tmp_path, monkeypatch):
    own = certificate(tmp_path)
    with mosquitto(tmp_path, tls=own) as broker, fake_bridge(broker):
        refusal(broker.address, "not trusted")
        refusal(broker.address.replace("mqtts", "mqtt"), "hung up")
        refusal(f"mqtts://{HOST}:{broker.open_port}", "TLS")
        monkeypatch.setenv(CA, str(certificate(tmp_path, "other")))
        refusal(broker.address, "not trusted")
        for unusable in (tmp_path / "absent.pem", broker.log):
            monkeypatch.setenv(CA, str(unusable))
            assert refusal(broker.address, unusable.name).place == CA
        monkeypatch.setenv(CA, str(own))
        assert map_in(fetch(broker.address, wait=5)) == MAP
        monkeypatch.delenv(CA)
        monkeypatch.setenv("SSL_CERT_FILE", str(own))  # the system's certificates
        assert map_in(fetch(broker.address, wait=5)) == MAP


def test_a_certificate_for_another_host(tmp_path, monkeypatch):
    other = certificate(tmp_path, host="DNS:other.invalid")
    monkeypatch.setenv(CA, str(other))
    with mosquitto(tmp_path, tls=other) as broker:
        refusal(broker.address, "mismatch")


def test_an_authority_without_tls_is_warned_of(broker, monkeypatch, log):
    monkeypatch.setenv(CA, "ca.pem")
    with fake_bridge(broker):
        fetch(broker.address, wait=5)
    assert [record.levelname for record in log.records] == ["WARNING", "INFO"]


def test_an_unknown_host(resolver):
    refusal("mqtt://hub.invalid", "unknown")
    assert resolver.call_args.args[:2] == ("hub.invalid", 1883)


def test_nothing_listens():
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        refusal(f"mqtt://{HOST}:{reserved.getsockname()[1]}", "nothing listens")


@pytest.mark.parametrize(
    ("scheme", "replies"), [("mqtt", []), ("mqtts", []), ("mqtt", [CONNACK_5])]
)
def test_a_silent_server(monkeypatch, scheme, replies):
    monkeypatch.setattr(mqtt, "PATIENCE", 0.3)
    monkeypatch.setattr(mqtt, "_KEEPALIVE", 1)
    with scripted(replies) as server:
        refusal(f"{scheme}://{server}", "silent")


@pytest.mark.parametrize("reply", [b"HTTP/1.1 400 Bad Request\r\n" * 9, b"\x20\x03\x00\x07\x00"])
def test_a_server_of_another_protocol(reply):
    with scripted([reply]) as server:
        refusal(f"mqtt://{server}", "does not speak MQTT")


def test_a_refused_subscription():
    """Mosquitto's access list grants every subscription, and then withholds the messages."""
    with scripted([CONNACK_5, b"\x90\x04\x00\x01\x00\x87"]) as server:
        refusal(f"mqtt://{server}", "refused the subscription")


def test_a_broker_without_mqtt_5():
    older = [CONNACK_3, b"\x90\x03\x00\x01\x00", b"\x90\x03\x00\x02\x00", b"\x40\x02\x00\x03"]
    with scripted([b"\x20\x02\x00\x01"], older) as server:
        refusal(f"mqtt://{server}", "no sign", wait=0.1)


def test_a_refused_request(tmp_path):
    with mosquitto(tmp_path, acl="topic read #\n") as broker, fake_bridge(broker):
        refusal(broker.address, "refused the message")


def test_no_bridge_under_that_base(broker):
    with fake_bridge(broker, base="elsewhere"):
        refusal(broker.address, "no Zigbee2MQTT")


@pytest.mark.parametrize("state", [OFFLINE, "offline"])
def test_an_offline_bridge_is_not_asked(broker, state):
    with fake_bridge(broker, state=state) as bridge:
        refusal(broker.address, "offline")
    assert not bridge.requests


def test_a_bridge_that_stops_during_the_scan(broker):
    with fake_bridge(broker, answer=lambda bridge, _: bridge.publish("state", OFFLINE)):
        refusal(broker.address, "offline")


def test_a_slow_bridge_without_a_state_is_doubted_once_and_awaited(broker, monkeypatch, log):
    monkeypatch.setattr(zigbee2mqtt, "STATE_WITHIN", 0)

    def answer(bridge, request):
        until(lambda: len(log.records) > 1)
        time.sleep(0.25)
        bridge.send_map(request)

    with fake_bridge(broker, state=None, answer=answer):
        assert map_in(fetch(broker.address, wait=5)) == MAP
    assert [record.levelname for record in log.records] == ["INFO", "WARNING"]


def test_progress_and_no_answer_in_time(broker, monkeypatch, log):
    monkeypatch.setattr(zigbee2mqtt, "PROGRESS_EVERY", 0.25)
    monkeypatch.setattr(zigbee2mqtt, "STATE_WITHIN", 0)
    with fake_bridge(broker, answer=ignore):
        assert "--wait" in refusal(broker.address, "no map", wait=0.8).remedy
    assert 2 <= len(log.records) <= 4
    assert {record.levelname for record in log.records} == {"INFO"}


@pytest.mark.parametrize("key", [str(KEY), bytes(KEY).hex(), bytes(KEY).hex(":")])
def test_an_error_is_quoted_without_secrets(broker, monkeypatch, key):
    monkeypatch.setenv(USER, "me")
    monkeypatch.setenv(PASSWORD, SECRET)

    def answer(bridge, request):
        bridge.respond(request, data={}, status="error", error=f"Adapter gone ({key}) {SECRET}")

    with fake_bridge(broker, answer=answer):
        assert not re.search(r"\d\d", refusal(broker.address, "Adapter gone").cause)


@pytest.mark.parametrize("topology", [None, "digraph", {"nodes": [], "links": []}, {"nodes": [7]}])
def test_a_response_without_a_map(broker, topology):
    with fake_bridge(broker, topology):
        refusal(broker.address, "no usable map")


def test_a_response_that_is_cut_short(broker):
    def answer(bridge, request):
        bridge.publish("response/networkmap", json.dumps(request)[:-1])

    with fake_bridge(broker, answer=answer):
        refusal(broker.address, "not JSON")


def test_a_response_past_the_limit(broker, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TREE_BYTES", 500)
    with fake_bridge(broker):
        refusal(broker.address, "500", kind=LimitError)


def test_a_lost_connection(broker):
    with fake_bridge(broker, answer=lambda *_: broker.process.kill()):
        refusal(broker.address, "lost")


def test_ctrl_c_ends_the_wait(broker):
    code = f"from {zigbee2mqtt.__name__} import fetch; fetch({broker.address!r}, wait=20)"
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [sys.executable, "-c", start + code]
    with (
        fake_bridge(broker, answer=ignore) as bridge,
        subprocess.Popen(command, stderr=subprocess.DEVNULL) as process,
    ):
        until(lambda: bridge.requests)
        process.send_signal(signal.SIGINT)
        assert process.wait(3) == -signal.SIGINT


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_ci_does_not_pass_without_a_broker(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as caught:
        program("no-such-broker")
    assert caught.type is outcome.Exception


def test_paho_loads_late():
    code = f"import sys, {zigbee2mqtt.__name__}; assert not {{'paho', 'numba'}} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_kept_scans_sort_by_time_and_replace_none(tmp_path, monkeypatch):
    folder = tmp_path / "home" / "scans"
    keeping.prepare(folder)
    keeping.prepare(folder)
    moments = [datetime(2030, month, 9, tzinfo=UTC) for month in (9, 9, 9, 10)]
    monkeypatch.setattr(keeping, "datetime", Mock(now=Mock(side_effect=moments)))
    contents = [b"0", b"1", b"2", b"3"]
    paths = [Path(keeping.keep(Source("mqtt://hub", data), folder)) for data in contents]
    assert paths == sorted(folder.iterdir())
    assert [path.read_bytes() for path in paths] == contents


@pytest.mark.parametrize("name", ["file", "file/scans"])
def test_a_file_is_no_folder_to_keep_in(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError) as caught:
        keeping.prepare(tmp_path / name)
    assert caught.value.place == "--keep"


def test_a_read_only_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "open", Mock(side_effect=PermissionError(13, "Permission denied")))
    with pytest.raises(InputError, match="Permission denied"):  # as root, no mode would do that
        keeping.prepare(tmp_path)
