"""Dropped files, edits and options read nothing outside their project, and names stay inside."""

import builtins
import io
import os

import pytest

import meshlife
from meshlife.app.answering import Answering
from meshlife.app.project.edits import Edit, Settings
from meshlife.app.project.record import Inputs, Project
from meshlife.app.project.store import Store
from meshlife.app.workspace import Workspace
from meshlife.formats.base.confinement import NotDroppedError
from meshlife.formats.scenario.examples import example_path

from app_rig import Refused

NODES = "id,x,y,role\ngw,0,0,sink\na,5,0,router\n"
_NAMING = [
    'source = "{}"',
    'source = ["nodes.csv", "{}"]',
    'source = "nodes.csv"\ncalibration = "{}"',
    'source = "nodes.csv"\n[defaults.node]\nlife = "fit:{}"',
    'source = "nodes.csv"\n[defaults.link]\nlife = " FIT: {}"',
    'source = "nodes.csv"\n[weather]\nfile = "{}"',
    'source = "nodes.csv"\n[radio]\npreset = "cc2652r"\nterrain = "{}"',
    'source = "nodes.csv"\n[radio]\npreset = "cc2652r"\nwalls = "{}"',
]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    with Workspace(tmp_path_factory.mktemp("site") / "projects") as opened:
        yield opened


@pytest.fixture
def outside(workspace, monkeypatch):
    """Names of a file and a folder outside. Any look at either fails the test."""
    folder = workspace.folder.parent / "private"
    folder.mkdir(exist_ok=True)
    (folder / "secret.csv").write_text(NODES)
    touched = []

    def watched(function):
        def call(path, *arguments, **options):
            if not isinstance(path, int) and os.path.abspath(os.fsdecode(path)).startswith(
                str(folder)
            ):
                touched.append(path)
            return function(path, *arguments, **options)

        return call

    for module, name in [
        (builtins, "open"),
        (io, "open"),
        (os, "listdir"),
        (os, "scandir"),
        (os, "stat"),
    ]:
        monkeypatch.setattr(module, name, watched(getattr(module, name)))
    yield [f"{folder.as_posix()}/secret.csv", "../../../private/secret.csv", folder.as_posix()]
    assert touched == []


def draft(workspace, files):
    name = workspace.draft("test")
    (folder := workspace.folder / name / "inputs").mkdir()
    for file, text in files.items():
        (folder / file).write_text(text, encoding="utf-8")
    return name


@pytest.mark.parametrize("scenario", _NAMING)
def test_a_dropped_scenario_cannot_name_a_file_outside(workspace, outside, scenario):
    def problem(path):
        inner = {"inner.toml": scenario.format(path), "outer.toml": 'source = "inner.toml"'}
        return workspace.open(draft(workspace, inner | {"nodes.csv": NODES}), {})["problem"]

    there, relative, _ = map(problem, outside)
    assert there == relative == problem("/nowhere/secret.csv")
    assert str(workspace.folder.parent) not in there["text"]


@pytest.mark.parametrize("option", ["calibration", "weather", "terrain", "walls", "node_life"])
def test_an_option_cannot_name_a_file_outside(workspace, outside, option, tmp_path):
    (tmp_path / "own.csv").write_text(NODES)
    trusted = workspace.session(workspace.project_for(str(tmp_path / "own.csv")))
    for path in [*outside, "~/secret.csv", "a\0b"]:
        options = {option: f"fit:{path}" if option == "node_life" else path}
        assert "problem" in workspace.open(draft(workspace, {"nodes.csv": NODES}), options)
        with pytest.raises(NotDroppedError):
            trusted.edit(Edit("x", [Settings(options)]))


def test_check_is_not_given_a_scenario_that_is_known_only_by_its_stated_format(
    workspace, monkeypatch
):
    given = []
    monkeypatch.setattr(Answering, "check", lambda _, *arguments: given.append(arguments))
    scan = example_path("home.json").read_text(encoding="utf-8")
    scenario = "# notes\n" * 20_000 + 'source = "../elsewhere/home.json"'
    name = draft(workspace, {"site.toml": scenario, "home.json": scan})
    project = Project(
        title="", inputs=Inputs(dropped=["site.toml"], options={"format": "scenario"})
    )
    Store(workspace.folder / name).write(project)
    workspace.session(name)
    assert given == [([str((workspace.folder / name / "inputs" / "home.json").resolve())], {})]


@pytest.mark.parametrize("link", ["more.csv", "zigbee.db-wal", "N47E008.hgt"])
def test_a_link_among_the_files_is_not_followed(workspace, outside, link):
    name = draft(workspace, {"nodes.csv": NODES})
    (workspace.folder / name / "inputs" / link).symlink_to(outside[0])
    with pytest.raises(meshlife.InputError) as refusal:
        workspace.open(name, {})
    assert refusal.value.file == link


def test_two_files_of_one_name_are_not_taken_for_each_other(workspace):
    files = {"site.toml": 'source = ["a/nodes.csv", "b/nodes.csv"]', "nodes.csv": NODES}
    with pytest.raises(meshlife.InputError):
        workspace.open(draft(workspace, files), {})


def test_a_file_from_the_command_line_may_name_any_other(workspace, tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans" / "site.toml").write_text('source = "../nodes.csv"')
    project = workspace.project_for(str(tmp_path / "plans" / "site.toml"))
    assert len(workspace.session(project).network) == 2


def test_a_policy_is_a_name_and_never_code(workspace):
    scenario = 'source = "nodes.csv"\n[routing]\npolicy = "scheme.py:plan"'
    files = {"site.toml": scenario, "nodes.csv": NODES}
    with pytest.raises(meshlife.InputError) as refusal:
        workspace.open(draft(workspace, files), {})
    assert refusal.value.place == "routing.policy"


def test_names_of_files_stay_in_their_folder(served):
    project, _ = served.drop({"nodes.csv": NODES})
    path, stored = f"api/projects/{project}", served.folder / project / "project.json"
    before = stored.read_bytes()
    for name in ("../project.json", "..\\x.csv", "/x.csv", ".lock", "a\nb", "x" * 300, "nodes.csv"):
        with pytest.raises(Refused):
            served.upload(project, name, "other content")
    with pytest.raises(Refused):
        served.post(f"{path}/save", {"kind": "scenario", "name": "../x"})
    for name in ("project.json", "nodes.csv", "inputs/nodes.csv", "..%2Fproject.json"):
        with pytest.raises(Refused):
            served.request(f"{path}/files/{name}")
    served.upload(project, "project.json", "{}")
    assert stored.read_bytes() == before
    files = {file.name for file in served.folder.parent.rglob("*") if file.is_file()}
    assert files == {"nodes.csv", "project.json", ".lock"}
