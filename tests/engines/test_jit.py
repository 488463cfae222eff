import subprocess
import sys

import numba
import numpy as np
import pytest

from meshlife.engines.kernels.jit import outer

KERNEL = """
from typing import NamedTuple
from meshlife.engines.kernels.jit import kernel

class {name}(NamedTuple):
    side: float

@kernel
def area(square: {name}) -> float:
    return square.side**2

ANSWER = area({name}(3.0))
"""


def test_the_cache_of_an_earlier_release_survives_a_renamed_type(tmp_path):
    for name in ("Box", "Square"):
        (tmp_path / "shapes.py").write_text(KERNEL.format(name=name))
        command = [sys.executable, "-c", "import shapes; print(shapes.ANSWER)"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.stdout.strip() == "9.0", run.stderr


def cache_hits(folder):
    """Run the kernel in a new process, and return how often it came from the cache."""
    code = "import shapes; print(shapes.ANSWER, len(shapes.area.stats.cache_hits))"
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert run.stdout.startswith("9.0"), run.stderr
    return int(run.stdout.split()[1])


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "shapes.py").write_text(KERNEL.format(name="Square"))
    assert cache_hits(tmp_path) == 0
    return tmp_path


@pytest.mark.parametrize(("pattern", "size"), [("*.nbi", 0), ("*.nbc", 500)])
def test_a_damaged_cache_is_compiled_anew_and_mended(cached, pattern, size):
    [path] = cached.rglob(pattern)
    path.write_bytes(path.read_bytes()[:size])
    assert [cache_hits(cached), cache_hits(cached)] == [0, 1]


def test_a_cache_that_cannot_be_written_is_done_without(cached):
    [path] = cached.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert cache_hits(cached) == 0


def test_a_cached_kernel_loads_without_numbas_compiler(cached):
    code = "import shapes, sys; print(shapes.ANSWER, 'numba.np.linalg' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], cwd=cached, capture_output=True, text=True)
    assert run.stdout.split() == ["9.0", "False"], run.stderr


def test_numba_still_heeds_the_private_option_that_forbids_allocation():
    def total(size):
        return np.zeros(size).size

    assert numba.njit(total)(3) == 3
    with pytest.raises(numba.NumbaError):
        outer(total)(3)
