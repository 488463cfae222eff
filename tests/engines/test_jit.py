import subprocess
import sys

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
