"""Projects: how they start, and that nothing of them is lost."""

import errno
import io
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

import meshlife
from meshlife.app.project import dropped, limits
from meshlife.app.project.edits import Add, Edit
from meshlife.app.workspace import Workspace
from meshlife.formats.base.limits import MAX_BYTES
from meshlife.formats.scenario.examples import example_path

from app_rig import Refused

NODES = "id,x,y,role\ngw,0,0,sink\na,5,0,router\nb,10,0,router\n"


@pytest.fixture(autouse=True)
def no_answers(monkeypatch):
    monkeypatch.setattr("meshlife.app.answering.Answering.follow", lambda *_: None)
    monkeypatch.setattr("meshlife.app.answering.warming.lives", lambda: None)


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.csv").write_text(NODES)
    return tmp_path / "own.csv"


def add(node):
    return {"id": node, "changes": [{"kind": "add", "node": node, "role": "leaf", "point": [1, 1]}]}


def design(served, project):
    return served.event(project, "design")


def png(width, height):
    Image.new("L", (width, height)).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def examples(*names):
    return {name: example_path(name).read_bytes() for name in names}


def test_edits_undo_and_the_pin_survive_a_restart(served):
    project = served.post("api/projects", {"title": "Hall 3", "empty": {}})["project"]
    path = f"api/projects/{project}"
    for step, body in [("edit", add("a")), ("pin", {}), ("edit", add("b")), ("edit", add("c"))]:
        served.post(f"{path}/{step}", body)
    assert served.post(f"{path}/undo") == {"revision": 5}
    served.stop()
    served.start()
    shown = design(served, project)
    last_edit = served.workspace.session(project).project.standing[-1].id
    assert (shown["scene"]["ids"], last_edit, shown["revision"]) == (["a", "b"], "b", 5)
    assert served.workspace.session(project)._pinned_design().network.ids.tolist() == ["a"]
    assert served.post(f"{path}/redo") == served.post(f"{path}/redo") == {"revision": 6}
    served.post(f"{path}/edit", {"id": "c", "changes": []})
    assert design(served, project)["scene"]["ids"] == ["a", "b"]
    assert [one["title"] for one in served.get("api/start")["projects"]] == ["Hall 3"]


def test_edits_from_many_tabs_all_apply_and_a_refused_one_changes_nothing(served):
    project, _ = served.drop({"nodes.csv": NODES})
    with ThreadPoolExecutor(4) as tabs:
        list(tabs.map(lambda n: served.post(f"api/projects/{project}/edit", add(n)), "cdefgh"))
    before, file = design(served, project), served.folder / project / "project.json"
    stored = file.read_bytes()
    both = {"id": "x", "changes": [*add("x")["changes"], {"kind": "delete", "nodes": ["gone"]}]}
    with pytest.raises(Refused):
        served.post(f"api/projects/{project}/edit", both)
    assert sorted(before["scene"]["ids"]) == sorted(["gw", *"abcdefgh"])
    assert (design(served, project)["revision"], file.read_bytes()) == (6, stored)


def test_a_file_of_the_user_is_followed_through_changes_and_never_written(served, own):
    project = served.workspace.project_for(str(own))
    assert design(served, project)["notices"] == []
    assert not served.folder.exists()
    served.post(f"api/projects/{project}/edit", add("c"))
    delete = {"id": "d", "changes": [{"kind": "delete", "nodes": ["b"]}]}
    served.post(f"api/projects/{project}/edit", delete)
    assert own.read_text() == NODES

    own.write_text(NODES.replace("b,", "bee,"))
    changed = design(served, project)
    assert (changed["scene"]["ids"], len(changed["notices"])) == (["gw", "a", "bee", "c"], 2)
    served.stop()
    own.unlink()
    served.start()
    gone = design(served, project)
    assert (gone["scene"]["ids"], len(gone["notices"])) == (["c"], 2)
    with pytest.raises(meshlife.InputError):
        served.workspace.project_for(str(own))
    own.write_text(NODES)
    back = design(served, served.workspace.project_for(str(own)))
    assert (back["scene"]["ids"], back["notices"]) == (["gw", "a", "c"], [])
    assert changed["revision"] < gone["revision"] < back["revision"]


def test_a_bad_file_gets_the_error_that_read_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "bad.toml").write_text('source = "nodes.csv"')
    with pytest.raises(meshlife.InputError) as usual:
        meshlife.read(bad := os.path.join("site", "bad.toml"))
    with Workspace(tmp_path / "projects") as workspace, pytest.raises(meshlife.InputError) as ours:
        workspace.project_for(bad)
    assert str(ours.value) == str(usual.value)


@pytest.mark.parametrize("content", [b'{"format": 1, "title', b'{"format": 2}', b""])
def test_a_damaged_or_later_project_file_is_never_overwritten(served, own, content):
    project = served.workspace.project_for(str(own))
    served.post(f"api/projects/{project}/edit", add("c"))
    (file := served.folder / project / "project.json").write_bytes(content)
    with pytest.raises(Refused):
        served.post(f"api/projects/{project}/edit", add("d"))
    assert len(design(served, project)["notices"]) == 1
    with Workspace(served.folder) as later, pytest.raises(meshlife.InputError):
        assert [one["name"] for one in later.listing()] == [project]
        later.project_for(str(own))
    assert file.read_bytes() == content


def test_two_servers_keep_each_others_edits(tmp_path):
    with Workspace(tmp_path) as first, Workspace(tmp_path) as second:
        project = first.empty("Shared", None)
        assert second.empty("Shared", None) != project
        for workspace, node in ((first, "a"), (second, "b"), (first, "c")):
            workspace.session(project).edit(Edit(node, [Add(node, "leaf")]))
        unaware = second.session(project)
        first.session(project).edit(Edit("d", [Add("d", "leaf")]))
        with pytest.raises(meshlife.InputError):
            unaware.edit(Edit("e", [Add("e", "leaf")]))
        assert second.session(project).network.ids.tolist() == list("abcd")


def test_a_full_disk_is_a_refusal_that_leaves_nothing_behind(served, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    project, _ = served.drop({"nodes.csv": NODES})
    before = set(served.folder.rglob("*"))
    monkeypatch.setattr(os, "fsync", full)
    for attempt in (
        lambda: served.post(f"api/projects/{project}/edit", add("c")),
        lambda: served.post(f"api/projects/{project}/save", {"kind": "geojson", "name": "a"}),
        lambda: served.post("api/projects", {"title": "", "example": "site"}),
        lambda: served.upload(project, "more.csv", NODES),
    ):
        with pytest.raises(Refused) as refusal:
            attempt()
        assert os.strerror(errno.ENOSPC) in refusal.value.problem["cause"]
    assert (design(served, project)["revision"], set(served.folder.rglob("*"))) == (0, before)


def test_every_example_opens_as_its_command_reads_it(served):
    names = [example["name"] for example in served.get("api/start")["examples"]]
    assert {"home", "site", "upkeep"} <= set(names) and "ring" not in names
    for name in names:
        project = served.post("api/projects", {"title": name, "example": name})["project"]
        shown = design(served, project)
        assert shown["scene"]["links"] and shown["notices"] == []
        assert shown["isExport"] == (name in {"home", "scans"})
    assert served.event("scans", "check")["problem"] is None
    assert served.event("floors", "backdrop")["walls"]
    assert served.workspace.session("upkeep").network.nodes.given("installed").any()


def test_a_failed_drop_leaves_no_litter(served):
    with pytest.raises(Refused) as refusal:
        served.drop({"notes.pdf": b"%PDF-1.7\n"})
    assert refusal.value.problem["file"] == "notes.pdf"
    assert served.get("api/start")["projects"] == []
    served.workspace.close()
    assert not served.folder.exists()


def test_a_table_with_strange_headings_is_opened_by_answering_questions(served):
    project, reply = served.drop({"t.csv": "Gerät;Ost;Nord\ngw;0;0\na;5;0\n"})
    [question] = [one for one in reply["questions"] if one["option"] == "column.id"]
    assert [choice["value"] for choice in question["choices"]][:3] == ["Gerät", "Ost", "Nord"]
    assert "--" not in reply["problem"]["text"]
    options = {"column.id": "Gerät", "column.x": "Ost", "column.y": "Nord", "column.source": None}
    assert served.post(f"api/projects/{project}/open", {"options": options}) == {"questions": []}
    assert design(served, project)["scene"]["points"] == [[0, 0], [5, 0]]


def test_columns_that_were_guessed_or_not_used_can_be_named_later(served):
    def answer(project, options):
        assert set(options) <= {one["option"] for one in design(served, project)["questions"]}
        edit = {"id": "e", "changes": [{"kind": "settings", "options": options}]}
        served.post(f"api/projects/{project}/edit", edit)
        shown = {one["option"]: one["value"] for one in design(served, project)["questions"]}
        assert options.items() <= shown.items()
        return served.workspace.session(project).network

    places = answer(
        served.drop({"t.txt": "1 2\n3 4\n5 7\n"})[0], {"column.x": "1", "column.y": "2"}
    )
    assert places.positions[:, :2].tolist() == [[1, 2], [3, 4], [5, 7]]
    table = {"t.csv": "source,target,loss share\na,b,0.9\n"}
    links = answer(served.drop(table)[0], {"column:loss share": "up"})
    assert links.link_values("up").tolist() == [0.9]
    both = answer(served.drop(examples("home.json"))[0], {"links": "both"})
    assert (
        both.ends.tolist() == meshlife.read(example_path("home.json"), links="both").ends.tolist()
    )


def test_an_edit_may_say_how_to_read_the_files(served):
    project, _ = served.drop({"t.csv": "id,x,y,installed\ngw,0,0,2020-01-01\na,5,0,2021-01-01\n"})
    assert "today" in [question["option"] for question in design(served, project)["questions"]]
    today = {"id": "t", "changes": [{"kind": "settings", "options": {"today": "2027-01-01"}}]}
    for step, body, counts in (("edit", today, True), ("undo", {}, False)):
        served.post(f"api/projects/{project}/{step}", body)
        assert served.workspace.session(project).network.nodes.given("installed").any() == counts


def test_a_scenario_finds_its_files_among_those_dropped(served):
    scenario = 'source = "data\\\\Nodes.csv"\nrange = "6 m"\n'
    project, reply = served.drop({"site.toml": scenario, "plan.png": png(200, 100)})
    assert "Nodes.csv" in reply["problem"]["cause"]
    served.upload(project, "nodes.csv", NODES)
    assert served.post(f"api/projects/{project}/open") == {"questions": []}
    assert len(design(served, project)["scene"]["links"]) == 2
    assert served.event(project, "backdrop")["plan"]["bounds"] == [[0, 0], [50, 25]]


@pytest.mark.parametrize(
    ("files", "option", "choice"),
    [
        (("floors.csv", "floors-walls.csv"), "walls", "floors-walls.csv"),
        (("valley.csv", "valley.tif"), "terrain", "."),
    ],
)
def test_surroundings_without_a_scenario_are_offered(served, files, option, choice):
    project, _ = served.drop(examples(*files))
    shown = design(served, project)
    [question] = [one for one in shown["questions"] if one["option"] == option]
    assert (question["choices"][0]["value"], len(shown["notices"])) == (choice, 1)
    settings = {"kind": "settings", "options": {option: choice, "radio": "lora-longfast"}}
    served.post(f"api/projects/{project}/edit", {"id": "s", "changes": [settings]})
    assert design(served, project)["notices"] == []
    served.event(project, "backdrop", lambda backdrop: backdrop["walls"] or backdrop["relief"])


def test_records_without_a_scenario_are_offered_as_the_life(served):
    project, _ = served.drop(examples("upkeep.csv", "upkeep-failures.csv"))
    shown = design(served, project)
    [life] = [one for one in shown["questions"] if one["option"] == "node_life"]
    assert (life["choices"][0]["value"], len(shown["notices"])) == ("fit:upkeep-failures.csv", 1)
    assert shown["scene"]["ids"] == meshlife.read(example_path("upkeep.csv")).ids.tolist()


@pytest.mark.parametrize("table", [{}, {"more.csv": "id,role\nspare,leaf\n"}])
def test_several_scans_are_read_as_their_folder_is_and_not_pooled(served, table):
    scans = examples("home-earlier.json", "home.json")
    project, _ = served.drop(scans | table)
    as_folder = meshlife.read(served.folder / project / "inputs")
    assert served.workspace.session(project).network.ends.tolist() == as_folder.ends.tolist()
    assert meshlife.read(*map(example_path, scans)).ends.tolist() != as_folder.ends.tolist()


def test_a_file_that_does_not_belong_is_named_and_can_be_left_out(served):
    with pytest.raises(Refused) as refusal:
        served.drop({"nodes.csv": NODES, "notes.pdf": b"%PDF-1.7\n"})
    assert refusal.value.problem["file"] == "notes.pdf"
    assert refusal.value.problem["remedy"].endswith(f"{dropped.AS_A_PLAN} {dropped.LEAVE_OUT}")
    with pytest.raises(Refused) as refusal:
        served.drop(examples("home.json", "home-assistant.yaml"))
    assert "meshlife" not in refusal.value.problem["remedy"]  # as a command would be
    with pytest.raises(Refused, match="second"):
        served.drop({"nodes.csv": NODES, "first.png": png(2, 2), "second.png": png(2, 2)})


@pytest.mark.parametrize(("name", "kind"), [("a.tif", "TIFF"), ("a.tif", "PNG"), ("a.hgt", "PNG")])
def test_a_picture_is_not_taken_for_terrain(served, name, kind):
    Image.new("RGB", (20, 10)).save(stream := io.BytesIO(), kind)
    with pytest.raises(Refused) as refusal:
        served.drop({"nodes.csv": NODES, name: stream.getvalue()})
    assert refusal.value.problem["file"] == name


def test_the_ground_and_its_shading_follow_a_node_that_goes_beyond_it(served):
    scenario = 'source = "n.csv"\n[radio]\npreset = "lora-longfast"\nterrain = "N47E008.hgt"'
    nodes = "id,latitude,longitude\ngw,47.5,8.1\na,47.5,8.11\n"
    rising = b"".join(metres.to_bytes(2, "big") for metres in range(1201))  # to the east
    project, _ = served.drop({"s.toml": scenario, "n.csv": nodes, "N47E008.hgt": rising * 1201})

    def east(backdrop):
        return backdrop["relief"]["bounds"][1][0]

    assert east(served.event(project, "backdrop")) < 8.3
    assert design(served, project)["ground"] == [120, 132]
    move = {"id": "m", "changes": [{"kind": "move", "points": {"a": [8.3, 47.5]}}]}
    served.post(f"api/projects/{project}/edit", move)
    served.event(project, "backdrop", lambda backdrop: east(backdrop) > 8.3)
    assert design(served, project)["ground"] == [120, 360]


def test_weather_and_links_are_told_from_nodes(served):
    links = {"links.csv": "source,target\ngw,a\n", "nodes.csv": NODES}
    project, _ = served.drop(links | examples("ridge.epw.gz"))
    network = served.workspace.session(project).network
    assert (len(network), len(network.ends)) == (3, 1)
    assert os.path.basename(network.weather.file) == "ridge.epw.gz"


def test_a_floor_plan_is_checked_scaled_and_served(served, monkeypatch):
    project = served.post("api/projects", {"title": "", "empty": {}})["project"]
    served.upload(project, "plan #1.png", picture := png(200, 100))
    served.upload(project, "plan.svg", "<svg/>")
    served.post(f"api/projects/{project}/plan", {"file": "plan #1.png", "metres_per_pixel": 0.1})
    plan = served.event(project, "backdrop", lambda backdrop: backdrop["plan"])["plan"]
    assert plan["bounds"] == [[0, 0], [20, 10]]
    with served.request(plan["url"]) as response:
        assert (response.headers["content-type"], response.read()) == ("image/png", picture)
    for body in ({"file": "plan.svg"}, {"file": "plan #1.png", "metres_per_pixel": 0}):
        with pytest.raises(Refused):
            served.post(f"api/projects/{project}/plan", body)
    monkeypatch.setattr(limits, "MOST_PIXELS", 20_000)
    for content in (picture[:-30], png(201, 100)):
        with pytest.raises(Refused):
            served.upload(project, "plan #1.png", content)


def test_only_a_checked_source_of_tiles_gets_into_the_policy(served):
    body = {"title": "", "empty": {"latitude": 47, "longitude": 8}}
    project = served.post("api/projects", body)["project"]
    assert design(served, project)["scene"]["points"] == [[8, 47]]
    origin = f"http://127.0.0.1:{served.port}"
    served.post(f"api/projects/{project}/tiles", {"url": origin + "/{z}/{x}/{y}.png"})
    with pytest.raises(Refused):
        served.post(f"api/projects/{project}/tiles", {"url": origin + "; script-src */{z}{x}{y}"})
    assert served.workspace.tile_origin(project) == origin
    file = served.folder / project / "project.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"tiles": {"url": "* {z}{x}{y}"}}))
    assert served.workspace.tile_origin(project) == served.workspace.tile_origin("..") == ""


def test_an_upload_is_refused_by_its_announced_size(served):
    project = served.post("api/projects", {"title": ""})["project"]
    headers = {"Content-Length": str(MAX_BYTES + 1)}
    with pytest.raises(Refused) as refusal:
        served.request(f"api/projects/{project}/files/big.csv", b"", "PUT", headers)
    assert refusal.value.problem["file"] == "big.csv"
