import os
import subprocess
import sys

import pytest


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
@pytest.mark.parametrize("flags", [[], ["-u"]])
@pytest.mark.parametrize("arguments", ["--help", "--version", "", "assess --help"])
def test_output_that_cannot_be_written_is_refused_in_one_line(flags, arguments):
    command = [sys.executable, *flags, "-m", "meshlife", *arguments.split()]
    with open("/dev/full", "w") as full:
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1)
