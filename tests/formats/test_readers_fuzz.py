"""Damaged files give a network or one of our errors, and nothing else."""

import contextlib
import json
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from meshlife.analysis.findings.checks import notes_on
from meshlife.formats.base.options import ReadOptions, Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.loading import read_sources
from meshlife.formats.tables import failures
from meshlife.model.errors import InputError, LimitError

SAMPLES = {p.stem: p.read_bytes() for p in sorted((Path(__file__).parent / "samples").iterdir())}
JSON = ["zigbee2mqtt", "zha", "node-link", "geojson", "iotlab"]
JSON += ["zha-toolkit", "zigbee2mqtt-state"]
RECORDS = [
    b"days,failed,count\n1.5,1,2\n30,0,5\n",
    b"installed;failed_on;checked\n01/02/2020;03/04/2021;\n01/02/2020;;2024-01-01\n",
    b"from (h),to (h)\n0,5\n5,\n",
    b"first_seen,last_seen\n2020-01-01,2020-05-01\n2020-01-01,2021-05-01 10:00\n",
]
WORDS = [*(bytes([c]) for c in b'0\n"[]{}<>,:\xff'), b"", b"-1", b"1e308", b"1e999", b"NaN"]
WORDS += [b"null", b"true", b"[]", b"{}", b"9" * 5000, b"9" * 30, b"\\ud800", "²٣".encode()]
VALUES = [None, True, -1, 0, 1e308, float("nan"), 10**400, "", "x", "\ud800", [], [[]], [1], {}]

fuzz = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def damaged(data, content):
    """Cut the content short, or replace a few of its words and marks."""
    if data.draw(st.integers(0, 4)) == 0:
        return content[: data.draw(st.integers(1, len(content)))]
    parts = re.findall(rb'"[^"\n]*"|[\w.+-]+|.', content, re.DOTALL)
    for _ in range(data.draw(st.integers(1, 3))):
        parts[data.draw(st.integers(0, len(parts) - 1))] = data.draw(st.sampled_from(WORDS))
    return b"".join(parts)


def survives(content, name):
    for stated in (None, name):
        with contextlib.suppress(InputError, LimitError):
            network = read_sources([Source("damaged", content)], ReadOptions(format=stated))
            assert len(network)
            assert all(note.text for note in notes_on(network))


@pytest.mark.parametrize("name", SAMPLES)
@fuzz
@given(data=st.data())
def test_cut_and_mutated_files(name, data):
    survives(damaged(data, SAMPLES[name]), name)


def slots(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize("name", JSON)
@fuzz
@given(data=st.data())
def test_json_with_a_value_of_the_wrong_type(name, data):
    document = json.loads(SAMPLES[name])
    places = list(slots(document))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = data.draw(st.sampled_from(VALUES))
    survives(json.dumps(document).encode(), name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_of_another_format_is_refused_or_read(name):
    for content in (*SAMPLES.values(), b"[]", b"{}", b"7", b"<a/>"):
        with contextlib.suppress(InputError):
            assert len(read_sources([Source("other", content)], ReadOptions(format=name)))


@pytest.mark.parametrize("content", RECORDS, ids=["ages", "dates", "intervals", "reports"])
@fuzz
@given(data=st.data())
def test_damaged_field_records(content, data):
    with contextlib.suppress(InputError, LimitError):
        source = Source("damaged", damaged(data, content))
        records = failures.read(source, {}, failures.Dates(), Spelling()).lifetimes
        assert ((records.low >= 0) & (records.low <= records.high)).all()
