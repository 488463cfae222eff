"""A real Mosquitto on loopback, and a stand-in for Zigbee2MQTT that answers through it.

with mosquitto(tmp_path) as broker, fake_bridge(broker) as bridge:
    fetch(broker.address, wait=5)
"""

import getpass
import json
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from programs import program

HOST = "127.0.0.1"
MAP = json.loads((Path(__file__).parent / "formats/samples/zigbee2mqtt.json").read_bytes())
ONLINE, OFFLINE = '{"state":"online"}', '{"state":"offline"}'
_PATIENCE = 10  # seconds


def free_ports(count):
    sockets = [socket.create_server((HOST, 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def certificate(folder, name="broker", host=f"IP:{HOST}"):
    """Make a self-signed certificate, with its key beside it, and return its path."""
    path = folder / f"{name}.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1".split()  # noqa: SIM905
    names = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={host}"]
    files = ["-out", path, "-keyout", path.with_suffix(".key")]
    subprocess.run([program("openssl"), *request, *names, *files], check=True, capture_output=True)
    return path


@dataclass
class Broker:
    address: str  # for meshlife, with the login, TLS and access list that were asked for
    open_port: int  # for the bridge, with none of them
    process: subprocess.Popen
    log: Path


@contextmanager
def mosquitto(folder, *, login=None, tls=None, acl=None):
    """Run a broker. `login` is (user, password), `tls` a `certificate`, and `acl` a file's text."""
    port, open_port = free_ports(2)
    lines = [
        f"user {getpass.getuser()}",  # root would else become a user who cannot read `folder`
        "per_listener_settings true",
        "set_tcp_nodelay true",
        "log_type all",
        f"listener {port} {HOST}",
        f"allow_anonymous {'false' if login else 'true'}",
    ]
    if login:
        command = [program("mosquitto_passwd"), "-b", "-c", folder / "passwords", *login]
        subprocess.run(command, check=True, capture_output=True)
        lines.append(f"password_file {folder / 'passwords'}")
    if tls:
        lines += [f"certfile {tls}", f"keyfile {tls.with_suffix('.key')}"]
    if acl:
        (folder / "acl").write_text(acl)
        lines.append(f"acl_file {folder / 'acl'}")
    lines += [f"listener {open_port} {HOST}", "allow_anonymous true"]
    settings, log = folder / "mosquitto.conf", folder / "mosquitto.log"
    settings.write_text("\n".join(lines) + "\n")
    command = [program("mosquitto"), "-c", settings]
    with log.open("wb") as stream, subprocess.Popen(command, stderr=stream) as process:
        try:
            until(lambda: " running" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            yield Broker(f"{'mqtts' if tls else 'mqtt'}://{HOST}:{port}", open_port, process, log)
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


@dataclass
class Bridge:
    client: Client
    base: str
    topology: dict  # what the next scan finds
    requests: list = field(default_factory=list)

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        return self.client.publish(f"{self.base}/bridge/{topic}", text, qos=1, retain=retain)

    def respond(self, request, **response):
        self.publish("response/networkmap", {**response, "transaction": request["transaction"]})

    def send_map(self, request):
        data = {"routes": request["routes"], "type": request["type"], "value": self.topology}
        self.respond(request, data=data, status="ok")


@contextmanager
def fake_bridge(broker, topology=MAP, *, base="zigbee2mqtt", state=ONLINE, answer=Bridge.send_map):
    """Retain a `state`, unless it is None, and call `answer(bridge, request)` for each request."""
    client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
    bridge, subscribed = Bridge(client, base, topology), threading.Event()

    def on_message(_client, _data, message):
        if message.topic == f"{base}/bridge/request/networkmap":
            bridge.requests.append(json.loads(message.payload))
            answer(bridge, bridge.requests[-1])

    client.on_message = on_message
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect(HOST, broker.open_port)
    client.loop_start()
    try:
        client.subscribe(f"{base}/#")  # as the real one does
        assert subscribed.wait(_PATIENCE)
        if state is not None:
            until(bridge.publish("state", state, retain=True).is_published)
        yield bridge
    finally:
        client.disconnect()
        client.loop_stop()
        client.on_message = None  # ends a cycle, so that the client closes its own sockets
