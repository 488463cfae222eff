"""Terrain, walls and the like: dropped on an open project, and handed on with a saved scenario."""

import pytest

import meshlife
from meshlife.formats.scenario.examples import example_path

from app_rig import Refused

NODES = "id,latitude,longitude,role\ngw,47.5,8.98,sink\na,47.5,8.99,router\n"
WEST, EAST = {"N47E008.sea": ""}, {"N47E009.sea": ""}
WALLS = "x1,y1,x2,y2,material\n2,-5,2,5,{}\n"


@pytest.fixture(autouse=True)
def no_answers(monkeypatch):
    monkeypatch.setattr("meshlife.app.answering.Answering.follow", lambda *_: None)
    monkeypatch.setattr("meshlife.app.answering.warming.lives", lambda: None)
    monkeypatch.setattr("meshlife.app.project.scenery.Scenery.follow", lambda *_: None)


def examples(*names):
    return {name: example_path(name).read_bytes() for name in names}


def edit(served, project, changes):
    session = served.workspace.session(project)
    body = {"id": f"e{session.project.revision}", "changes": changes}
    served.post(f"api/projects/{project}/edit", body)
    return session.network


def answer(served, project, **options):
    return edit(served, project, [{"kind": "settings", "options": options}])


def drop_on(served, project, files):
    draft = served.post("api/projects")["project"]
    for name, content in files.items():
        served.upload(draft, name, content)
    try:
        reply = served.post(f"api/projects/{draft}/open", {"onto": project})
    finally:
        served.post(f"api/projects/{draft}/discard")
    return edit(served, project, reply["changes"])


def undo(served, project):
    served.post(f"api/projects/{project}/undo")
    return served.workspace.session(project).network


def lacking(served, project):
    questions = served.event(project, "design")["questions"]
    return {one["option"]: one["proposed"] for one in questions if one["lacking"]}


def tiles(network):
    return [file[-11:] for file in network.surroundings.files]


@pytest.mark.parametrize("terrain", [WEST, WEST | EAST])
def test_a_saved_scenario_opens_where_it_is_and_together_with_its_files(served, tmp_path, terrain):
    files = terrain | examples("ridge.epw.gz")
    project, _ = served.drop({"n.csv": NODES} | files)
    answer(served, project, radio="lora-longfast", terrain=".")
    saved = served.post(f"api/projects/{project}/save", {"kind": "scenario", "name": "s"})
    assert all(name in saved["notes"][0] for name in files)
    for name, content in (files | {"s.toml": saved["download"].encode()}).items():
        (tmp_path / name).write_bytes(content or b"")
    networks = [meshlife.read(saved["path"]), meshlife.read(tmp_path / "s.toml")]
    for text in (saved["download"], (served.folder / project / "s.toml").read_text()):
        networks.append(served.workspace.session(served.drop({"s.toml": text} | files)[0]).network)
    for network in networks:
        assert (tiles(network), network.weather.file[-12:]) == (list(terrain), "ridge.epw.gz")


def test_dropped_terrain_is_asked_about_until_it_is_used_or_left_out(served):
    project, _ = served.drop({"n.csv": NODES} | WEST)
    answer(served, project, range="2 km", node_life="unknown")
    assert lacking(served, project) == {"radio": "", "terrain": "."}
    with pytest.raises(Refused, match="radio"):
        answer(served, project, terrain=".")
    answer(served, project, terrain=None)
    assert lacking(served, project) == {}


def test_tiles_join_an_open_project_one_undo_at_a_time(served, tmp_path):
    (tmp_path / "own.csv").write_text(NODES)
    project = served.workspace.project_for(str(tmp_path / "own.csv"))
    assert tiles(drop_on(served, project, WEST)) == []
    terrain = lacking(served, project)["terrain"]
    assert tiles(answer(served, project, radio="lora-longfast", terrain=terrain)) == [*WEST]
    assert tiles(drop_on(served, project, EAST)) == [*WEST, *EAST]
    served.stop()
    served.start()
    assert tiles(served.workspace.session(project).network) == [*WEST, *EAST]
    assert tiles(undo(served, project)) == [*WEST]
    undo(served, project)
    undo(served, project)
    assert "terrain" not in lacking(served, project)


def test_other_files_join_an_empty_map_and_a_refused_one_leaves_nothing(served):
    project = served.post("api/projects", {"empty": {}})["project"]
    answer(served, project, radio="cc2652r,office")
    drop_on(served, project, {"w.csv": WALLS.format("wood")})
    adds = [{"kind": "add", "node": f"n{x}", "role": "router", "point": [x, 0]} for x in (0, 25)]
    [wood] = edit(served, project, adds).link_values("pdr")
    [concrete] = drop_on(served, project, {"w.csv": WALLS.format("concrete")}).link_values("pdr")
    assert concrete < wood == undo(served, project).link_values("pdr")[0]
    network = drop_on(served, project, examples("ridge.epw.gz", "upkeep-failures.csv"))
    assert network.weather.file.endswith("ridge.epw.gz") and "node" in network.origin.fits
    before = set(served.folder.rglob("*"))
    calibration = {"c.toml": 'kind = "calibration"\nnonsense = 1'}
    two = {f"{material}.csv": WALLS.format(material) for material in ("wood", "brick")}
    for files in (WEST, calibration, two, {"w.csv": WALLS.format("cheese")}):
        with pytest.raises(Refused):
            drop_on(served, project, files)
    served.post(f"api/projects/{project}/discard")
    assert set(served.folder.rglob("*")) == before


def test_each_unused_column_is_given_a_meaning_and_hops_a_limit(served):
    table = "id;x;y;Höhe [m];Typ;Zelle\ngw;0;0;3,5;Gateway;mains\na;5;0;1,5;Leaf;aa-lithium\n"
    project, _ = served.drop({"t.csv": table})
    chosen = {"column:Höhe [m]": "z", "column:Typ": "role", "column:Zelle": "battery"}
    with pytest.raises(Refused, match="Zelle"):
        answer(served, project, **chosen | {"column:Zelle": "role"})
    network = answer(served, project, **chosen, max_hops="3")
    assert (network.positions[:, 2].tolist(), list(network.sinks)) == ([3.5, 1.5], ["gw"])
    assert network.nodes.given("battery")[1] and network.requirement.max_hops == 3
    shown = {one["option"]: one["value"] for one in served.event(project, "design")["questions"]}
    assert (chosen | {"max_hops": "3"}).items() <= shown.items()


@pytest.mark.parametrize("typed", ["12 years", "12"])
def test_a_bare_life_is_told_what_to_type(served, typed):
    project, _ = served.drop({"n.csv": NODES})
    for change in (
        {"kind": "settings", "options": {"node_life": typed}},
        {"kind": "set", "nodes": ["a"], "values": {"life": typed}},
    ):
        with pytest.raises(Refused) as refusal:
            edit(served, project, [change])
        assert "exponential(12 years)" in refusal.value.problem["remedy"]
