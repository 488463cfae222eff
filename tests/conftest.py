import gc
import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

DATA = Path(os.environ.get("MESHLIFE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))

gc.set_threshold(50_000)  # the compiled engines leave millions of objects for each pass to visit


@pytest.fixture(scope="session")
def data():
    """The folder of real deployment files, which is not part of this repository."""
    if not DATA.is_dir():
        pytest.skip("the folder of real deployment files is absent; set MESHLIFE_TEST_DATA")
    return DATA


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder: `cli("ring", "--json", "-").json`."""
    from meshlife.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(logging.getLogger("meshlife"), "disabled", True)  # the notice of compiling

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Run(code, *capsys.readouterr())

    return run
