"""Other programs that some tests need."""

import os
import shutil

import pytest


def program(*names):
    """Return the path of a program by any of its names, or skip the test. In CI, fail it."""
    folders = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
    path = next(filter(None, (shutil.which(name, path=folders) for name in names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return path
