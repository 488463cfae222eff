"""Nothing is saved over a file that it was made from, unless the caller asks for that."""

import os
from pathlib import Path

import pytest

import meshlife
from meshlife import InputError

FEW = {"runs": 64, "at": "1 year"}
MADE_FROM = {
    "fit": ("failures.csv", lambda: meshlife.fit("failures.csv")),
    "inspect": ("home.json", lambda: meshlife.inspect(meshlife.read("home.json"))),
    "assess": ("motes.csv", lambda: meshlife.assess(meshlife.read("site.toml"), **FEW)),
    "compare": (
        "home.json",
        lambda: meshlife.compare(map(meshlife.read, ["hart.toml", "home.json"]), **FEW),
    ),
    "sweep": ("motes.csv", lambda: meshlife.sweep("site.toml", vary={"link.up": [1]}, **FEW)),
    "improve": ("sites.csv", lambda: plan()),
    "visits": (
        "visits.toml",
        lambda: meshlife.improve(meshlife.read("visits.toml"), visits=True, target=0.9, **FEW),
    ),
    "ring": ("ring.toml", lambda: meshlife.Ring.read("ring.toml").solve()),
    "flow": ("flow.toml", lambda: meshlife.Flow.read("flow.toml").solve()),
    "quorum": ("quorum.toml", lambda: meshlife.Quorum.read("quorum.toml").solve()),
    "field": ("field.toml", lambda: meshlife.Field.read("field.toml").solve()),
    "outline": ("field-outline.geojson", lambda: outlined().solve(runs=64)),
    "sleep": (
        "sleep.toml",
        lambda: meshlife.Sleep(network=meshlife.read("sleep.toml"), target=0.9).solve(),
    ),
}


def plan():
    return meshlife.improve(meshlife.read("hart.toml"), add_relays=1, sites="sites.csv", **FEW)


def outlined():
    return meshlife.Field(outline="field-outline.geojson", range="500 m", per_tile=3)


@pytest.fixture(autouse=True)
def _examples(cli):
    cli("example", "all")
    Path("sites.csv").write_text("id,x,y\nbridge,45,10\n")


@pytest.mark.parametrize("kind", MADE_FROM)
def test_no_result_replaces_its_input(kind):
    name, make = MADE_FROM[kind]
    result, before = make(), Path(name).read_bytes()
    os.link(name, "alias.json")  # the same file, with an ending that every result can write
    for path in (name, "alias.json"):
        with pytest.raises(InputError, match="input") as refusal:
            result.save(path)
        assert refusal.value.file == path
    assert Path(name).read_bytes() == before
    result.save("alias.json", overwrite=True)
    assert meshlife.load_result("alias.json").kind == result.kind


def test_an_input_is_known_from_another_folder(monkeypatch):
    result = meshlife.fit("failures.csv")
    Path("other").mkdir()
    monkeypatch.chdir("other")
    Path("failures.csv").write_text("an earlier table")
    result.save("failures.csv")
    assert Path("failures.csv").read_text() != "an earlier table"
    with pytest.raises(InputError):
        result.save("../failures.csv")


def test_an_input_is_known_behind_a_linked_folder():
    Path("site/scenarios").mkdir(parents=True)
    Path("site/scenarios/a.toml").write_text('source = "../motes.csv"')
    Path("motes.csv").rename("site/motes.csv")
    Path("current").symlink_to("site/scenarios")
    with pytest.raises(InputError, match="input"):
        meshlife.write(meshlife.read("current/a.toml"), "site/motes.csv")


def test_a_saved_result_knows_its_input_by_content(cli):
    before = Path("failures.csv").read_bytes()
    meshlife.fit("failures.csv").save("fit.json")
    with pytest.raises(InputError, match="input"):
        meshlife.load_result("fit.json").save("failures.csv")
    assert cli("report", "fit.json", "--csv", "failures.csv").code == 2
    assert Path("failures.csv").read_bytes() == before
    meshlife.load_result("fit.json").save("sites.csv")


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("site.toml", lambda: meshlife.read("site.toml").with_nodes(["yard-01"], up=0.5)),
        ("motes.csv", lambda: meshlife.read("site.toml")),
        ("sites.csv", lambda: plan().to_network()),
        ("ring.toml", lambda: meshlife.Ring.read("ring.toml").to_network()),
        ("flow.toml", lambda: meshlife.Flow.read("flow.toml").to_network()),
        ("quorum.toml", lambda: meshlife.Quorum.read("quorum.toml").to_network()),
    ],
)
def test_no_network_replaces_its_input(name, make):
    network, before = make(), Path(name).read_bytes()
    with pytest.raises(InputError, match="input"):
        meshlife.write(network, name)
    assert Path(name).read_bytes() == before
    meshlife.write(network, name, overwrite=True)
    assert len(meshlife.read(name)) == len(network)


@pytest.mark.parametrize("ending", ["toml", "graphml", "geojson", "csv"])
def test_write_gives_what_convert_does(cli, ending):
    run = cli("convert", "site.toml", f"converted.{ending}")
    losses = meshlife.write(meshlife.read("site.toml"), Path(f"written.{ending}"))
    assert Path(f"written.{ending}").read_bytes() == Path(f"converted.{ending}").read_bytes()
    assert list(losses) == run.out.splitlines()[1:]
    assert bool(losses) == (ending != "toml")


def test_write_takes_a_format_and_refuses_what_it_cannot_write():
    network = meshlife.read("hart.toml")
    meshlife.write(network, "links.txt", format="csv")
    assert len(meshlife.read("links.txt").ends) == len(network.ends)
    for arguments, options in [
        ((network, "x.txt"), {}),
        ((network, "x.toml"), {"format": "dot"}),
        ((network, "nowhere/x.toml"), {"overwrite": True}),
        (("x.toml", network), {}),
    ]:
        with pytest.raises(InputError):
            meshlife.write(*arguments, **options)
    assert not list(Path().glob("x.*"))
