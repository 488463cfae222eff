"""What the app says beside an answer that takes something for granted."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from answering_rig import LIFE, ring
from PIL import Image

import meshlife
from meshlife.analysis.outline import outline
from meshlife.app.answering import findings, rejoining
from meshlife.app.answering.steps import Wish, proposal
from meshlife.report.page.scene import scene
from meshlife.report.views.key_figures import key_figures
from meshlife.report.views.key_notes import key_notes

from app_steps import make_project


def provisos_after(served, project, **options):
    edit = {"id": str(options), "changes": [{"kind": "settings", "options": options}]}
    served.post(f"api/projects/{project}/edit", edit)
    return served.event(project, "design")["provisos"]


def test_an_example_life_is_called_a_guess_wherever_the_answer_goes(served):
    project = make_project(served, {"n.csv": "source,target\ng,a\na,b\n"})
    assert provisos_after(served, project, sink="g", node_life="exponential(7 years)") == []
    [said] = provisos_after(served, project, node_life=LIFE)
    assert LIFE in said
    for kind in ("page", "scenario"):
        saved = served.post(f"api/projects/{project}/save", {"kind": kind, "name": "out"})
        assert "only an example" in Path(saved["path"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(("columns", "count"), [("x,y", 0), ("latitude,longitude", 1)])
def test_links_on_the_globe_without_terrain_take_the_ground_to_be_flat(served, columns, count):
    project = make_project(served, {"n.csv": f"id,{columns}\ng,44,-71\na,40,-61\n"})
    assert len(provisos_after(served, project, sink="g", range="2 km")) == count


def test_the_walls_of_a_floor_plan_are_said_to_be_ignored(served):
    project = make_project(served, {"n.csv": "id,x,y\ng,0,0\na,5,0\n"})
    picture = io.BytesIO()
    Image.new("RGB", (8, 8)).save(picture, "PNG")
    served.request(f"api/projects/{project}/files/p.png", picture.getvalue(), "PUT").close()
    served.post(f"api/projects/{project}/plan", {"file": "p.png", "metres_per_pixel": 1})
    [said] = provisos_after(served, project, sink="g", range="6 m")
    assert "walls" in said


def test_routers_that_hold_only_end_devices_are_told_apart():
    wired = meshlife.Network.from_links(["ga", "ab", "gc", "cx"], sinks=["g"])
    wired = wired.with_nodes(["x"], role="leaf")
    home = replace(wired, origin=replace(wired.origin, leaves_rejoin=True))
    drawn = scene(outline(home))
    assert [drawn["ids"][n] for n in rejoining.holding_only_leaves(home, drawn)] == ["c"]
    assert rejoining.holding_only_leaves(wired, drawn) == []
    [points] = findings.first_answer(home).message["figures"]
    assert (points["value"], points["range"].split()[0]) == ("2", "1")
    found = proposal(home, Wish(relays=2), lambda *_: None)
    told = {s["changes"][0]["beside"]: rejoining.MAY_REJOIN in s["gain"] for s in found.steps}
    assert told == {"a": False, "c": True}
    assert rejoining.BEFORE_BUYING in found.report["headline"]


def test_what_would_narrow_a_life_is_not_said_of_the_packets_that_arrive():
    lossy = meshlife.Network.from_links(["ga", "ab"], sinks=["g"]).with_defaults(link={"pdr": 0.15})
    lossy = lossy.with_settings("unsure", **{"link.pdr": "0.1 to 0.2"})
    aging = lossy.with_defaults(node={"life": LIFE})
    aging = aging.with_settings("unsure", **{"node.life": "3 years to 12 years"})
    for network, is_told in (lossy, True), (aging, False):
        data = meshlife.assess(network, runs=64).to_dict()
        main, *_ = figures = key_figures(data)
        notes = list(key_notes(data, figures))
        assert main.kind == "delivery" and main.stated
        action = data["plausible"]["inputs"][0]["action"]
        assert any(action in note for note in notes) == is_told
    assert figures[1].kind == "life"
    assert figures[1].value in notes[0]  # it stays in sight, though delivery leads


def test_the_first_line_of_a_suggestion_names_the_requirements_that_it_left_out():
    named = ring().with_requirement("far: reach=2 target=99%")
    assert "'far'" in proposal(named, Wish(relays=1), lambda *_: None).report["headline"]
