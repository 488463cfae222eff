"""Damaged and oversized files end in one of our errors: never a traceback or a hang."""

import gzip
import io
import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshlife import InputError, LimitError, MeshlifeError, read
from meshlife.formats import loading
from meshlife.formats.base import limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source

SAMPLES = [
    b"Survey\nid,role,x (m),y,up,life,last seen\ngw,sink,0,0,1,never,2024-03-14\n"
    b'a,leaf,1.5,3,87%,"weibull(6 years, 1.5)",14/03/2024 10:00\n',
    b"tag;lat;lon;battery (mAh);parents\n;deg;deg;;\na;51,5;-0,12;2400;b\nb;51,6;0,1;mains;\n",
    b'name,location,sink\na,"51.5, -0.12",yes\nb,POINT (1 2),no\n',
    b"id,source,target,up\na,,,1\nb,,,\n,a,b,0.5\n",
    b"time\tsender\treceiver\tpdr\n1\ta\tb\t0.9\n2\tb\ta\t0.2\n",
    b"3 3\n1 2 0.9\n2 1 0.5\n2 3 0.7\n",
    b"# motes\n1 21.5 23\n2 24.5 20\n3 19 19\n",
    b'format = 1\nrange = "8 m"\n[defaults.node]\nlife = "gamma(2 years, 0.5)"\n[nodes.gw]\n'
    b'role = "sink"\nposition = [0, 1]\n[nodes.a]\nup = 0.5\nparents = {gw = 1}\n[[links]]\n'
    b'ends = ["gw", "a"]\none_way = true\n[[shocks]]\nname = "s"\nnodes = ["a"]\nup = 0.9\n'
    b'[require]\nreach = ["a"]\nmax_hops = 2\n[read]\nmin_pdr = 0.5\n',
]
PIECES = [*(bytes([byte]) for byte in b"\n\t ,;|\"'#%()[]{}=.-:/019e\0\xff"), b""]
PIECES += [b"1e999", b"1e308", b"nan", b"true", b"[[1]]", b"9" * 30, "²٣°".encode(), b"id", b"x"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4
)
FUZZ = settings(
    max_examples=int(os.environ.get("MESHLIFE_FUZZ", 60)),
    derandomize=True,
    deadline=None,
    database=None,
)


def read_or_refuse(data, **options):
    with suppress(MeshlifeError):
        if not ((source := Source("damaged", data)).is_workbook or source.head):
            return  # opening refuses an empty file
        network = loading.read_sources([source], ReadOptions(**options))
        assert len(network) == len(set(network.ids.tolist())) > 0


def edited(data, edits):
    for share, length, piece in edits:
        start = int(share * len(data))
        data = data[:start] + piece + data[start + length :]
    return data


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_every_truncation(sample):
    assert len(loading.read_sources([Source("whole", sample)], ReadOptions())) >= 2
    for length in range(1, len(sample)):
        read_or_refuse(sample[:length])


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
@FUZZ
@given(edits=EDITS, span=st.sampled_from([None, 1.0]))
def test_mutations(sample, edits, span):
    read_or_refuse(edited(sample, edits), seen_within=span)


@pytest.fixture(scope="module")
def workbook():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["source", "target"], ["a", "b"]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@FUZZ
@given(edits=EDITS)
def test_damaged_workbooks(workbook, edits):
    read_or_refuse(edited(workbook, edits))


@pytest.mark.parametrize(
    "content",
    [
        "[" * 100_000,
        '{"a":' * 101 + "1" + "}" * 101,
        "<a>" * 101 + "</a>" * 101,
        "format = " + "[" * 5000,
        "format = " + "[" * 102 + "]" * 102,
        "format = 1\n" + "a." * 50_000 + "a = 1",
        "1," * 3000 + "\n",
        "1 2\n" + "3" * 3_000_000,
    ],
    ids=range(8),
)
def test_nesting_and_width_are_limited(tmp_path, content):
    (tmp_path / "deep").write_text(content)
    with pytest.raises(LimitError, match=r"deep: .* limit of"):
        read(tmp_path / "deep")


@pytest.mark.parametrize(
    ("limit", "content", "what"),
    [
        ("MAX_BYTES", b"1 2\n" * 100, "bytes"),
        ("MAX_BYTES", gzip.compress(b"1 2\n" * 100, mtime=0), "bytes after unzipping"),
        ("MAX_NODES", b"id\n" + b"".join(b"n%d\n" % row for row in range(200)), "nodes"),
        ("MAX_LINKS", b"1 2\n" * 200, "links"),
        ("MAX_ROWS", b"1 2\n" * 200, "lines"),
        ("MAX_CELLS", b"1 2\n" * 60, "cells"),
    ],
    ids=range(6),
)
def test_sizes_are_limited(tmp_path, monkeypatch, limit, content, what):
    monkeypatch.setattr(limits, limit, 100)
    (tmp_path / "large").write_bytes(content)
    with pytest.raises(LimitError, match=f"limit of 100 {what}"):
        read(tmp_path / "large")


def test_xml_entities_are_refused():
    with pytest.raises(InputError, match="entities"):
        Source("a", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>').xml()


def test_brackets_inside_json_text_are_not_nesting():
    assert Source("a", b'["\\"' + b"[" * 200 + b'"]').json() == ['"' + "[" * 200]


def test_missing_files_folders_and_foreign_documents(tmp_path):
    (tmp_path / "other.json").write_text('{"weather": "fine"}')
    for name, cause in {
        "none.csv": "no such file",
        "": "folder",
        "other.json": "no network",
    }.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)
