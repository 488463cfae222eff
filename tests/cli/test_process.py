"""The installed program, in a process of its own: how it ends."""

import signal
import subprocess
import sys
from importlib import resources

import pytest

SITE = resources.files("meshlife") / "examples" / "site.toml"
ASSESS = [sys.executable, "-m", "meshlife", "assess", str(SITE)]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")


@pytest.fixture(scope="module")
def compiled():
    subprocess.run(ASSESS, check=True, capture_output=True)


@pytest.mark.parametrize("kilobytes", [150_000, 300_000, 400_000])
def test_too_little_memory_is_one_line_and_exit_3(compiled, kilobytes):
    command = ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", *ASSESS]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (3, "", 1)


def ended(main, helpers=""):
    code = "import signal, sys, threading, time\nfrom meshlife.cli.process import run_process\n"
    code += "signal.signal(signal.SIGINT, signal.default_int_handler)\n" + helpers
    code += f"def main():\n    print('said', end=''); {main}\nrun_process(main)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    return run.returncode, run.stdout


@pytest.mark.parametrize(("main", "code"), [("return 2", 2), ("1 / 0", 1), ("sys.exit(0)", 0)])
def test_the_output_and_the_exit_code_survive_the_quick_end(main, code):
    assert ended(main) == (code, "said")


def test_it_does_not_wait_for_abandoned_work():
    endless = "threading.Thread(target=threading.Event().wait, name='meshlife_0').start()"
    assert ended(f"{endless}; return 130") == (130, "said")


def test_a_long_run_is_announced_and_ctrl_c_ends_it():
    with subprocess.Popen(
        [*ASSESS, "--runs", str(10**12)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Ctrl-C" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode in {0, 130}  # with the first block of runs, or before it


PRESSES = """
def press():
    signal.raise_signal(signal.SIGINT)

class Finalized:
    def __del__(self):
        press()

def heard(action, wait=0):
    try:
        action()
        time.sleep(wait)
    except KeyboardInterrupt:
        return 1
    return 0
"""


def test_a_hasty_second_ctrl_c_is_ignored():
    assert ended("return heard(press) + heard(press)", PRESSES) == (1, "said")


def test_a_ctrl_c_that_python_swallows_comes_again():
    assert ended("return 10 + heard(Finalized, wait=1)", PRESSES) == (11, "said")
