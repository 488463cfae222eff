"""Reading large tables, and refusing files past the limits. Each case has a process of its own."""

from __future__ import annotations

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Section

_TABLES = [
    *(("links", 10**power) for power in (5, 6, 7)),
    *(("links with Korean ids", 10**power) for power in (5, 6)),
    ("positions", 10**6),
]
_READERS = {
    "meshlife": (
        "from meshlife import read\n"
        "import meshlife.formats.loading, meshlife.formats.tables.reader",
        "n = read(path); found = len(n), len(n.ends)",
    ),
    "pandas": (
        "import pandas as pd",
        "f = pd.read_csv(path, dtype={'id': str, 'source': str, 'target': str})\n"
        "ids = f['id'] if 'id' in f else pd.concat([f['source'], f['target']])\n"
        "found = len(pd.factorize(ids)[1]), len(f) * ('id' not in f)",
    ),
    "refusal": (
        "import meshlife",
        "try: meshlife.read(path, **options); found = 'read'\n"
        "except meshlife.LimitError: found = 'refused'",
    ),
}
_SCRIPT = """
import json, sys, time
{imports}
def megabytes():  # unlike getrusage, this does not start from the parent's size
    return int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024
path, options = sys.argv[1], json.loads(sys.argv[2])
start, before = time.process_time(), megabytes()
{work}
if {whole}: start = before = 0
print(json.dumps([time.process_time() - start, megabytes() - before, found]))
"""


def _run(reader: str, path: Path, **options: str) -> tuple[float, float, object]:
    """Return seconds of CPU, megabytes and what was found."""
    imports, work = _READERS[reader]
    script = _SCRIPT.format(imports=imports, work=work, whole=reader == "refusal")
    command = [sys.executable, "-c", script, str(path), json.dumps(options)]
    return tuple(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))


def _write(path: Path, kind: str, rows: int) -> Path:
    rng = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("id,x,y\n" if kind == "positions" else "source,target,up\n")
        for start in range(0, rows, 100_000):
            numbers = np.arange(start, start + 100_000)
            if kind != "positions":  # five to a node, in no order
                first = rng.integers(0, rows // 5, numbers.size)
                second = (first + rng.integers(1, rows // 5, numbers.size)) % (rows // 5)
                form, columns = (
                    "n%d,n%d,0.%d\n" if kind == "links" else "가로등%d,가로등%d,0.%d\n",
                    (first, second, rng.integers(500, 999, first.size)),
                )
            else:
                form, columns = (
                    "n%d,%.2f,%.2f\n",
                    (numbers, *rng.uniform(0, 1e4, (2, numbers.size))),
                )
            file.writelines(form % row for row in zip(*(c.tolist() for c in columns), strict=True))
    return path


def _tables(folder: Path) -> Section:
    rows, costs = [], {}
    for kind, count in _TABLES:
        path = _write(folder / f"{kind}.csv", kind, count)
        seconds, megabytes, found = min(_run("meshlife", path) for _ in range(3))
        peer = _run("pandas", path) if count < 10**7 else None
        assert peer is None or peer[2] == found
        costs[kind, count] = seconds, megabytes
        growth = ""
        if smaller := costs.get((kind, count // 10)):
            time, memory = seconds / smaller[0], megabytes / smaller[1]
            growth = f"{time:.1f} times the time and {memory:.1f} times the memory"
        theirs = f"{peer[0]:.2f} s, {peer[1]:,.0f} MB" if peer else "not run"
        rows.append([f"{count:,} {kind}", f"{seconds:.2f} s, {megabytes:,.0f} MB", theirs, growth])
    return Section(
        "Reading tables",
        "A CSV file to a checked network, beside `pandas.read_csv` and `factorize`, which only "
        "parse it and number the ids. CPU time and added memory, imports aside; ours is the best "
        "of three. Both find the same numbers of nodes and links.",
        ["Rows", "meshlife", "pandas", "meshlife, against a tenth of the rows"],
        rows,
    )


def _refusals(folder: Path) -> Section:
    (folder / "large.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 2_500_000) * 500)
    (folder / "deep.json").write_text("[" * 10_000_000)
    (folder / "deep.xml").write_text("<a>" * 10_000_000)
    (folder / "long.csv").write_text("1,2\n" * 60_000_000)
    (folder / "nodes.csv").write_text("x,y\n" + "1,2\n" * 11_000_000)
    cases = {
        "5 GB after unzipping": ("large.csv.gz", {}),
        "JSON nested 10 million deep": ("deep.json", {}),
        "XML nested 10 million deep": ("deep.xml", {}),
        "60 million links": ("long.csv", {}),
        "11 million nodes": ("nodes.csv", {}),
        "A range that makes 5 billion links": (
            _write(folder / "p.csv", "positions", 10**5).name,
            {"range": "20 km"},
        ),
    }
    rows = []
    for title, (name, options) in cases.items():
        seconds, megabytes, found = _run("refusal", folder / name, **options)
        assert found == "refused", title
        rows.append([title, f"{seconds:.2f} s", f"{megabytes:,.0f} MB"])
    return Section(
        "Refusing what is past the limits",
        "CPU time and peak memory of the whole process, up to the `LimitError`.",
        ["Input", "Time", "Memory"],
        rows,
    )


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder:
        return [_tables(Path(folder)), _refusals(Path(folder))]
