"""Results can be discovered, and come back from their JSON as the objects that they were."""

import copy
import dataclasses
import json
import math
import pickle
import random
from pathlib import Path

import pytest

import meshlife
from meshlife import Estimate, InputError, Network
from meshlife.analysis.load import RESULT_CLASSES
from meshlife.results.assessment import Sections
from meshlife.results.base import Absent
from meshlife.results.presets import list_presets

from release import access

RELEASE = Path(access.__file__).parent
RELEASED = sorted([*RELEASE.glob("*.json"), *RELEASE.glob("*/*.json")])


@pytest.fixture(scope="module")
def results():
    """Every kind of result, and some whose figures are infinite or undefined."""
    chain = Network.from_links(["ga", "ab"], sinks=["g"], up=0.9)
    dark = chain.add_nodes(["far"], unknown=True).add_nodes(["cut"])
    cells = {"battery": "100 J", "idle_power": "1 mW", "harvest_power": "2 mW"}
    visited = chain.with_settings("maintenance", every="1 year")
    priced = visited.with_settings("costs", node=9, visit=5).with_nodes(
        ["a"], life="fixed(3 years)"
    )
    priced = priced.with_settings("unsure", **{"link.up": "0.8 to 0.95"})
    worn = visited.with_nodes(["a"], battery="1 Wh", idle_power="0.1 mW", charge=0.5)
    lorawan = Network.from_links(["ga"], sinks=["g"], pdr=0.7)
    lorawan = lorawan.with_defaults(node={"protocol": "lorawan", "report_every": "1 h"})
    sunlit = chain.with_nodes(["a"], panel="1 W", battery="10 Wh", idle_power="100 mW")
    sunlit = sunlit.with_settings("weather", latitude=55, years=1)
    field = Network.build([]).with_settings("layout", nodes=2, area=9, sink=(0, 0)).with_range(8)
    played = field.with_settings("radio", preset="first-order")
    played = played.with_settings("routing", round="1 s", policy="leach")
    return access.results() | {
        "rounds": meshlife.assess(played.with_defaults(node={"battery": "0.01 J"}), layouts=4),
        "layouts": meshlife.assess(field.with_defaults(node={"up": 0.9}), layouts=4),
        "layout_designs": meshlife.compare([field, field.with_range(9)], layouts=4),
        "sunlit": meshlife.assess(sunlit, runs=32),
        "ordered": meshlife.assess(worn, runs=32),
        "sized": meshlife.improve(sunlit, target="70%", runs=32),
        "budget": meshlife.assess(priced, runs=64, at=0),
        "lorawan": meshlife.assess(lorawan, runs=64),
        "named": meshlife.assess(dark, require=["x: reach=b mttf=1 year", "y: reach=a"], runs=64),
        "named_designs": meshlife.compare([visited, chain], require="x: target=50%", runs=64),
        "endless": meshlife.assess(dark, require="reach=b", runs=64),
        "solar": meshlife.assess(dark.with_defaults(node=cells), runs=64),
        "never_out": meshlife.compare([visited.with_links([0, 1], up=1), chain], runs=64),
        "no_change": meshlife.improve(chain.with_links([0, 1], up=1), add_links=1),
        "simulated_ring": meshlife.Ring.example().solve(method="simulate", runs=64),
        "optimum": meshlife.Flow.example().optimise(),
        "counts": meshlife.reproduce("field"),
        "presets": list_presets(),
    }


def reloaded(result, folder):
    result.save(folder / "result.json")
    return meshlife.load_result(folder / "result.json")


def test_every_class_of_result_is_public_and_tried_here(results):
    assert {type(result) for result in results.values()} == set(RESULT_CLASSES)
    assert all(getattr(meshlife, one.__name__) is one for one in RESULT_CLASSES)


def test_every_json_key_is_a_declared_field(results):
    for result in results.values():
        keys = result.to_dict().keys() - {"format", "kind"}
        assert keys <= {field.name for field in dataclasses.fields(result)}
        assert keys <= set(dir(result))


def test_a_section_is_there_or_raises(results):
    fields = dataclasses.fields(meshlife.Assessment)
    optional = {field.name for field in fields if field.default is Absent.ABSENT}
    assert optional == Sections.__optional_keys__ - {"links"}
    assessed = [result for result in results.values() if result.kind == "assess"]
    for name in optional:
        there = [hasattr(result, name) for result in assessed]
        assert there == [name in result.to_dict() for result in assessed]
        assert set(there) == {True, False}, name
    with pytest.raises(AttributeError, match="maintenance"):
        _ = results["exact"].maintenance


def test_a_result_survives_pickling(results):
    for name in ("exact", "visits", "plan"):
        assert pickle.loads(pickle.dumps(results[name])).to_dict() == results[name].to_dict()


def test_a_loaded_result_is_the_one_that_was_saved(results, tmp_path):
    for name, result in results.items():
        loaded = reloaded(result, tmp_path)
        assert type(loaded) is type(result), name
        assert loaded.to_dict() == result.to_dict(), name
        assert str(loaded) == str(result), name
        ways = [set(access.paths(one, name)) for one in (result, loaded)]
        assert not {way for way in ways[0] ^ ways[1] if ".charts[]" not in way}, name


def test_what_is_infinite_comes_back_so(results, tmp_path):
    assert reloaded(results["endless"], tmp_path).mttf_s.value == math.inf
    assert results["endless"].mttf_ceiling_s.high == math.inf
    assert reloaded(results["plan"], tmp_path).search["budget"] == math.inf
    assert reloaded(results["endless"], tmp_path).nodes["far"]["reach"] is None


@pytest.mark.parametrize("name", ["batteries", "plan", "ring", "counts"])
def test_a_loaded_result_writes_the_same_files(results, tmp_path, name):
    loaded = reloaded(results[name], tmp_path)
    for ending in ("csv", "html"):
        results[name].save(tmp_path / f"first.{ending}")
        loaded.save(tmp_path / f"second.{ending}")
        first, second = (tmp_path / f"{which}.{ending}" for which in ("first", "second"))
        assert first.read_bytes() == second.read_bytes()
    with pytest.raises(InputError, match="input"):
        loaded.save(tmp_path / "result.json")


@pytest.mark.parametrize("name", ["plan", "interval"])
def test_a_loaded_plan_has_no_network(results, tmp_path, name):
    assert len(results[name].to_network()) > 0
    with pytest.raises(InputError, match="saved plan"):
        reloaded(results[name], tmp_path).to_network()


def without_later_keys(value, saved):
    if isinstance(value, dict):
        return {key: without_later_keys(value[key], saved[key]) for key in saved}
    if isinstance(value, list):
        return [without_later_keys(*pair) for pair in zip(value, saved, strict=True)]
    return value


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_what_a_release_saved_is_loaded_whole(path):
    saved = json.loads(path.read_text(encoding="utf-8"))
    assert without_later_keys(meshlife.load_result(path).to_dict(), saved) == saved


def test_damage_anywhere_is_refused_with_its_file_or_does_no_harm(results, tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "damaged.json", 0
    wholes = [results[name].to_dict() for name in ("exact", "upgrade", "ring")]
    for _ in range(120):
        value = data = copy.deepcopy(rng.choice(wholes))
        while isinstance(value, dict | list) and value and (value is data or rng.random() < 0.7):
            holder = value
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            value = holder[key]
        holder[key] = rng.choice([None, "x", -1, 10**400, [], {}, [[1]], [[1], [1, 2]], True])
        if rng.random() < 0.3:
            del holder[key]
        path.write_text(json.dumps(data))
        try:
            loaded = meshlife.load_result(path)
            assert str(loaded) and loaded.to_dict()
        except InputError as error:
            assert error.file == str(path)
            refused += 1
    assert refused > 60


def test_an_estimate_is_formatted_as_its_value():
    life = Estimate(1.26, 1.2, 1.3, "simulated", 0.03)
    assert f"{life:.1f} {life:>6.0%}" == "1.3   126%"
    assert f"{life}" == str(life)
    assert f"{Estimate.exact(math.inf):.1f}" == "inf"
