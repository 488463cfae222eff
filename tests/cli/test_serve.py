"""`meshlife serve`, as a process."""

import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is sent as a POSIX signal")
def test_it_prints_an_address_that_opens_the_file_and_ends_at_ctrl_c(cli, tmp_path):
    cli("example", "site")
    before = (tmp_path / "site.toml").read_bytes()
    command = [sys.executable, "-m", "meshlife", "serve", "site.toml", "--port", "0", "--no-open"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as server:
        try:
            home, _, project = server.stdout.readline().split()[-1].partition("?project=")
            with build_opener(ProxyHandler({})).open(
                f"{home}api/projects/{project}/events"
            ) as stream:
                assert any(b"yard-01" in line for line in stream)
                server.send_signal(signal.SIGINT)
                _, errors = server.communicate(timeout=60)
        finally:
            server.kill()
    assert (server.returncode, "Traceback" in errors) == (0, False)
    assert (tmp_path / "site.toml").read_bytes() == before


def test_a_port_that_is_taken_is_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("serve", "--port", taken.getsockname()[1], "--no-open")
    assert (run.code, run.out) == (2, "")
    assert "--port" in run.err


def test_a_bad_file_is_refused_and_leaves_nothing_behind(cli, tmp_path):
    (tmp_path / "bad.toml").write_text("format = 1\nrange = [")
    run = cli("serve", "bad.toml", "--port", 0, "--no-open")
    assert (run.code, run.out) == (2, "")
    assert "bad.toml" in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]
