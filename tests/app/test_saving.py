"""Save: the command line gets the app's numbers, and nothing is replaced unasked."""

import csv
import io
import json
import shlex
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

import meshlife
from meshlife.analysis.read import amended
from meshlife.app.project.edits import Add, Delete, Edit, Link, Move, Set
from meshlife.app.project.saving import Save, save
from meshlife.app.workspace import Workspace
from meshlife.formats.scenario.examples import EXAMPLES, example_path
from meshlife.model.unsure.sources import source_inputs

from app_rig import Refused

SITE = {
    "nodes.csv": "id,x,y,role\ngw,0,0,sink\na,5,0,router\nb,10,0,router\n",
    "site.toml": 'source = "nodes.csv"\nrange = "6 m"\n[defaults.node]\nlife = "fixed(2 years)"',
}


def figures(network):
    """Return an answer's numbers, and what its plausible range, which is slow, would rest on."""
    found = meshlife.assess(amended(network, overrides={}, unsure="none"), runs=8).to_dict()
    found["unsure"] = network.unsure, [one.span for one in source_inputs(network, ())]
    words = {"provenance", "notes", "guesses", "warnings", "assumptions"}
    return {key: value for key, value in found.items() if key not in words}


@pytest.mark.parametrize("name", ["home", "site", "upkeep", "floors", "valley", "ridge", "leach"])
def test_a_saved_scenario_gives_the_numbers_of_the_design(tmp_path, monkeypatch, name):
    monkeypatch.setattr("meshlife.app.answering.Answering.follow", lambda *_: None)
    with Workspace(tmp_path) as workspace:
        session = workspace.session(workspace.from_example(name, name))
        network, example = session.network, EXAMPLES[name]
        if name == "site":
            assert figures(network) == figures(meshlife.read(example_path(*example.network)))
        first, second, *_, doomed, last = network.ids.tolist()
        x, y, _ = network.positions[-1].tolist()
        step = 1e-4 if network.geographic else 1.3
        changes = [Add("new", "router", None, [first, second])]
        if network.placed.any():
            changes = [Add("new", "router", (x + step, y)), Move({last: (x, y - step)})]
        changes += [Delete([doomed]), Set([second], {"down": True, "name": 'A "name"'})]
        session.edit(Edit("all", [*changes, Link(("new", last))]))
        saved = save(session, Save("scenario", "my design"))
        assert shlex.split(saved["command"]) == ["meshlife", "assess", saved["path"]]
        assert figures(meshlife.read(saved["path"])) == figures(session.network)


def test_a_saved_scenario_has_the_warnings_of_its_files_as_comments(served):
    project, _ = served.drop({"links.csv": "source,target,loss\x7f share\na,b,0.9\n"})
    saved = served.post(f"api/projects/{project}/save", {"kind": "scenario", "name": "a"})
    lines = Path(saved["path"]).read_text().splitlines()
    assert any(line.startswith("#") and "share" in line for line in lines)
    assert (len(saved["notes"]), len(meshlife.read(saved["path"]))) == (1, 2)


def test_each_kind_is_saved_and_downloaded(served):
    Image.new("L", (20, 10)).save(picture := io.BytesIO(), "PNG")
    project, _ = served.drop(SITE | {"plan.png": picture.getvalue()})
    scenario = served.post(f"api/projects/{project}/save", {"kind": "scenario", "name": "a"})
    assert any("floor plan" in note for note in scenario["notes"])
    texts = {}
    for kind in ("page", "csv", "geojson"):
        saved = served.post(f"api/projects/{project}/save", {"kind": kind, "name": "Küche #1"})
        with served.request(saved["url"]) as response:
            assert response.headers["content-disposition"].startswith("attachment")
            assert response.read() == Path(saved["path"]).read_bytes()
        texts[kind] = Path(saved["path"]).read_text(encoding="utf-8-sig")
    assert "data:image/png;base64" in texts["page"] and str(served.folder) not in texts["page"]
    assert [row["id"] for row in csv.DictReader(io.StringIO(texts["csv"]))] == ["gw", "a", "b"]
    assert len(json.loads(texts["geojson"])["features"]) == 3 + 2


def test_a_file_is_replaced_only_when_asked_and_an_input_never(served):
    project, _ = served.drop(SITE)
    path, body = f"api/projects/{project}/save", {"kind": "scenario", "name": "site.toml"}
    file = Path(served.post(path, body)["path"])
    assert (served.folder / project / "inputs" / "site.toml").read_text() == SITE["site.toml"]
    text = file.read_text()
    file.write_text("changed by hand")
    assert served.post(path, body) == {"exists": True, "path": str(file)}
    assert file.read_text() == "changed by hand"
    served.post(path, body | {"overwrite": True})
    assert file.read_text() == text
    served.workspace.project_for(str(file))
    with pytest.raises(Refused):
        served.post(path, body | {"overwrite": True})


def test_edits_go_on_while_save_waits_for_the_answer(served, monkeypatch):
    session = served.workspace.session(served.drop(SITE)[0])
    waiting, edited, result = threading.Event(), threading.Event(), session.answers.result

    def slow_result():
        waiting.set()
        assert edited.wait(60)
        return result()

    monkeypatch.setattr(session.answers, "result", slow_result)
    with ThreadPoolExecutor(1) as thread:
        saving = thread.submit(save, session, Save("csv", "nodes"))
        assert waiting.wait(60)
        session.edit(Edit("x", [Delete(["b"])]))
        edited.set()
        assert len(Path(saving.result()["path"]).read_text().splitlines()) == 1 + 2
