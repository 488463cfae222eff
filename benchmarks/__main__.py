"""Run benchmarks, each in a process of its own, and write the benchmark page.

python -m benchmarks                 all of them, into docs/benchmarks.md
python -m benchmarks exact rare      these two, printed only
python -m benchmarks --write exact   this one, replacing its part of the page
"""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
NAMES = (
    *("commands", "sampling", "sampling_large", "scale", "exact", "rare", "drain", "improve"),
    *(
        "check",
        "calibrate",
        "ranges",
        "lorawan",
        "terrain",
        "sun",
        "rounds",
        "office",
        "reading",
        "ring_flow",
        "field_sleep",
        "page",
        "serve",
        "slow",
        "corners",
    ),
)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = (
        f"{name} {importlib.metadata.version(name)}" for name in ("numba", "numpy", "scipy")
    )
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, {', '.join(versions)}"
    )


def _write(parts: dict[str, str]) -> None:
    old = re.split(r"<!-- (\w+) -->\n", PAGE.read_text())[1:] if PAGE.exists() else []
    parts = {**dict(zip(old[::2], old[1::2], strict=True)), **parts}
    head = (
        "# Benchmarks\n\n"
        'Made by `python -m benchmarks`, after `pip install -e ".[bench]"`. Each peer runs beside '
        "meshlife in the same run, with kernels compiled, so trust the ratios more than the "
        "seconds, which vary by half between runs on a shared machine. We lose to pandas on some "
        "tables, and to any compiled peer on a tiny question from a cold start, where loading "
        "Numba takes most of the time.\n\n"
        f"Machine: {_machine()}.\n\n"
    )
    body = (f"<!-- {name} -->\n{parts[name].strip()}\n" for name in NAMES if name in parts)
    PAGE.write_text(head + "\n".join(body))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=", ".join(NAMES))
    parser.add_argument("--write", action="store_true", help="put the results on the page")
    parser.add_argument("--here", action="store_true", help="run in this process")
    options = parser.parse_args()
    for name in options.names or NAMES:
        if options.here:
            sections = importlib.import_module(f"benchmarks.{name}").measure()
            print("\n".join(section.markdown() for section in sections))
            continue
        command = [sys.executable, "-m", "benchmarks", "--here", name]
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        text = subprocess.run(
            command, check=True, stdout=subprocess.PIPE, text=True, env=environment
        ).stdout
        print(text, flush=True)
        if options.write or not options.names:
            _write({name: text})


if __name__ == "__main__":
    main()
