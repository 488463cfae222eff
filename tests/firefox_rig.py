"""Headless Firefox over WebDriver BiDi. Playwright drives only a Firefox of its own making."""

import itertools
import json
import subprocess
from contextlib import contextmanager

from websockets.sync.client import connect

from programs import program

_PATIENCE_S = 120  # the engines may have to compile
_LISTENING = "WebDriver BiDi listening on "


class Firefox:
    """One tab. `console` gathers its messages and uncaught errors."""

    def __init__(self, socket):
        self._socket, self._ids, self.console = socket, itertools.count(), []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._tab = self._send("browsingContext.create", type="tab")["context"]

    def goto(self, url):
        self._send("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def wait_for(self, expression):
        """Return the value of a JavaScript expression, once it is truthy."""
        script = f"""(async () => {{
            let value;
            while (!(value = ({expression}))) await new Promise(requestAnimationFrame);
            return JSON.stringify(value);
        }})()"""
        done = self._send(
            "script.evaluate", expression=script, target={"context": self._tab}, awaitPromise=True
        )
        assert done["type"] == "success", done
        return json.loads(done["result"]["value"])

    def drag(self, *pixels):
        """Press the mouse at the first pixel, and let go at the last. One pixel is a click."""
        first, *rest = ({"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in pixels)
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        mouse = {"type": "pointer", "id": "mouse", "actions": [first, down, *rest, up]}
        self._send("input.performActions", context=self._tab, actions=[mouse])

    def _send(self, method, **params):
        self._socket.send(json.dumps({"id": next(self._ids), "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(_PATIENCE_S)))["type"] == "event":
            self.console.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]


@contextmanager
def firefox(profile):
    command = [program("firefox", "firefox-esr"), "--headless", "--no-remote"]
    command += ["--profile", profile, "--remote-debugging-port", "0"]
    (profile / "user.js").write_text('user_pref("network.dns.disabled", true);')  # no calls home
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            said = next(line for line in process.stderr if line.startswith(_LISTENING))
            with connect(f"{said.removeprefix(_LISTENING).strip()}/session", proxy=None) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()
