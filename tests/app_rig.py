"""The app's server in a thread of the tests, and a client that speaks to it as the browser does."""

import json
import threading
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

from meshlife.app.server import Server, listening
from meshlife.app.workspace import Workspace

_PATIENCE_S = 120  # the engines may have to compile
_open = build_opener(ProxyHandler({})).open


class Refused(Exception):
    def __init__(self, status, body):
        super().__init__(status, body)
        self.status, self.body = status, body

    @property
    def problem(self):
        return json.loads(self.body)


class Served:
    def __init__(self, folder):
        self.folder, self.port = folder, 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Start, or start again on the same port with a new token."""
        self.workspace = Workspace(self.folder)
        self.server = Server(self.workspace, listening(self.port))
        self.port, self.address = self.server.address.port, str(self.server.address)
        self._thread = threading.Thread(target=self.server.serve_forever)
        self._thread.start()

    def stop(self):
        self.server.should_exit = True
        self._thread.join()
        self.server.listener.close()

    def request(self, path, data=None, method=None, headers=()):
        try:
            asked = Request(self.address + path, data, dict(headers), method=method)
            return _open(asked, timeout=_PATIENCE_S)
        except HTTPError as error:
            with error:
                raise Refused(error.code, error.read().decode()) from None

    def get(self, path):
        with self.request(path) as response:
            return json.load(response)

    def post(self, path, body=None):
        with self.request(path, json.dumps(body or {}).encode()) as response:
            return json.load(response)

    def upload(self, project, name, content):
        data = content.encode() if isinstance(content, str) else content
        self.request(f"api/projects/{project}/files/{quote(name, safe='')}", data, "PUT").close()

    def drop(self, files):
        """Return a new project of these names and contents, and the reply to opening it."""
        project = self.post("api/projects", {"title": "Dropped"})["project"]
        for name, content in files.items():
            self.upload(project, name, content)
        return project, self.post(f"api/projects/{project}/open")

    def event(self, project, topic, wanted=lambda message: True):
        """Return the first message on a topic that is `wanted`, from the latest on."""
        with self.request(f"api/projects/{project}/events") as stream:
            for line in stream:
                if line == f"event: {topic}\n".encode():
                    message = json.loads(next(stream).removeprefix(b"data: "))
                    if wanted(message):
                        return message
        raise AssertionError(f"the stream ended with no such {topic}")
