"""Suggest, against `improve`."""

import json
from dataclasses import replace
from datetime import date

import msgspec
import numpy as np
import pytest
from answering_rig import EXAMPLES, LIFE, Gate, example, followed, line, ring

import meshlife
from meshlife.analysis.first_look import first_assessment
from meshlife.app.answering import suggesting
from meshlife.app.answering.steps import Wish, edits_of
from meshlife.app.project.edits import Edit
from meshlife.app.project.replay import Replay
from meshlife.engines.montecarlo.effort import Abandoned

from app_rig import Refused
from app_steps import make_project

__all__ = ["followed"]


def has_ended(message):
    return message["state"] != "running"


def described(network):
    """Return all that a network says, whatever the order of its nodes and links."""
    ids = network.ids.tolist()
    places = np.nan_to_num(network.positions, nan=-1).tolist()
    nodes = {
        node: (network.names[row], network.roles[row], places[row], network.nodes.spelled(row))
        for row, node in enumerate(ids)
    }
    links = []
    for row, ends in enumerate(network.ids[network.ends].tolist()):
        values = {key: round(value, 9) for key, value in network.links.spelled(row).items()}
        links.append(
            json.dumps([sorted(ends) if "derived" in values else ends, values], sort_keys=True)
        )
    return nodes, sorted(links), [sorted(shock.nodes) for shock in network.shocks]


def hills():
    return example("valley").with_settings("unsure", sources=False)


def in_degrees():
    places = [(8, 50 + step / 1000) for step in range(4)]
    network = meshlife.Network.build("gabc", positions=places, geographic=True)
    return network.with_sinks(["g"]).with_range("120 m").with_defaults(node={"life": LIFE})


def shaky():
    network = line(3).with_links([0, 1, 2], up=0.7, pdr=0.9).with_requirement("reach=all")
    return network.with_shock("flood", nodes=["1", "2"], up=0.99)


def aged():
    return line(3).with_nodes(["1", "2"], age="4 years")


def accepted(plan, network):
    steps = [{"id": str(n), "changes": one} for n, one in enumerate(edits_of(plan, network))]
    return msgspec.json.decode(msgspec.json.encode(steps), type=list[Edit])


@pytest.mark.parametrize(
    ("make", "moves", "kinds"),
    [
        (lambda: example("hart"), {"add_sinks": 1}, {"sink"}),
        (in_degrees, {"add_relays": 2}, {"relay"}),
        (lambda: meshlife.read(EXAMPLES / "home.json"), {"add_relays": 3}, {"relay"}),
        (lambda: line(4).with_requirement("reach=4"), {"add_relays": 3}, {"relay"}),
        (shaky, {"add_relays": 2, "add_links": 2}, {"relay", "link"}),
        (aged, {"upgrade": 2}, {"upgrade"}),
        (hills, {"add_relays": 1, "upgrade": 1, "upgrade_to": "mast=15 m"}, {"relay", "upgrade"}),
        (lambda: example("ridge").with_requirement("connect=all"), {}, {"resize"}),
    ],
)
def test_all_steps_in_any_order_give_the_network_of_the_plan(make, moves, kinds, tmp_path):
    network = make()
    plan = meshlife.improve(network, **moves, runs=64)
    assert {change.kind for change in plan.changes} == kinds
    edits = accepted(plan, network)
    for order in (edits, edits[::-1]):
        outcome = Replay(network, str(tmp_path)).after(order)
        assert not outcome.misfits
        assert described(outcome.network) == described(plan.to_network())


def dated():
    cells = {"battery": "2 x aa-lithium", "protocol": "tsch", "report_every": "5 s"}
    network = line(3).with_settings("unsure", sources=False).with_defaults(node=cells)
    network = network.with_nodes(["1", "2"], charge="2024-01-01")
    return replace(network, origin=replace(network.origin, today=date(2025, 1, 1)))


def visited():
    return aged().with_settings("maintenance", every="1 year")


def figures(network):
    found = first_assessment(network)
    long_run = found.get("maintenance", {})
    return found["works"], found["mttf_s"], long_run.get("availability")


@pytest.mark.parametrize(
    ("make", "moves"),
    [
        (dated, {"add_links": 1}),
        (visited, {"upgrade": 3}),
        (lambda: shaky().with_requirement("connect=all"), {"add_relays": 2}),
    ],
)
def test_all_steps_give_the_figures_of_the_plan_by_holding_what_it_held(make, moves, tmp_path):
    network = make()
    plan = meshlife.improve(network, **moves, runs=64)
    edits = accepted(plan, network)
    unheld = [Edit(edit.id, edit.changes[:-1]) for edit in edits]
    found, otherwise = (Replay(network, str(tmp_path)).after(e).network for e in (edits, unheld))
    assert figures(found) == figures(plan.to_network()) != figures(otherwise)


def test_steps_hold_while_only_steps_are_accepted(served):
    project = make_project(served, {"home.json": (EXAMPLES / "home.json").read_bytes()})

    def after(path, body=None):
        served.post(f"api/projects/{project}/{path}", body)
        now = served.event(project, "suggestion", has_ended)
        return now, ([step["accepted"] for step in now["steps"]], now["outdated"])

    found, state = after("suggest", {"relays": 2, "sinks": 0, "upgrades": 0})
    plan = meshlife.improve(meshlife.read(EXAMPLES / "home.json"), add_relays=2)
    assert [step["changes"][0]["node"] for step in found["steps"]] == [c.id for c in plan.changes]
    assert (found["state"], state) == ("done", ([False, False], False))
    first, second = ({"id": step["id"], "changes": step["changes"]} for step in found["steps"])
    assert after("edit", second)[1] == ([False, True], False)
    assert after("edit", first)[1] == ([True, True], False)
    assert after("undo")[1] == ([False, True], False)
    other = {"kind": "set", "nodes": [plan.changes[0].beside], "values": {"name": "Plug"}}
    assert after("edit", {"id": "other", "changes": [other]})[1] == ([False, True], True)
    assert after("undo")[1] == ([False, True], False)
    assert after("undo")[1] == ([False, False], False)
    again, _ = after("suggest", {"relays": 2})
    assert not {step["id"] for step in again["steps"]} & {first["id"], second["id"]}
    with pytest.raises(Refused):
        served.post(f"api/projects/{project}/suggest", {"relays": 21})


def test_the_rest_of_a_drag_outdates_a_search(followed):
    followed.follow(line(3), ["drag"])
    followed.answers.suggesting.start(Wish(relays=1))
    [step] = followed.wait_for("suggestion", has_ended)["steps"]
    shares = [one["progress"] for one in followed.posted("suggestion") if one and one["progress"]]
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1
    followed.follow(line(4), ["drag"])
    followed.follow(line(5), ["drag", step["id"]])
    assert followed.posted("suggestion")[-1]["outdated"]


def test_a_stop_keeps_what_was_found_and_says_so(followed, monkeypatch):
    advance = suggesting.Suggesting._advance

    def stop_late(self, search, done, planned):
        advance(self, search, done, planned)
        if done >= 60:
            self.stop()

    monkeypatch.setattr(suggesting.Suggesting, "_advance", stop_late)
    followed.follow(example("hart"))
    followed.answers.suggesting.start(Wish(relays=3))
    stopped = followed.wait_for("suggestion", has_ended)
    assert stopped["state"] == "stopped"
    assert stopped["steps"]
    assert all("rough" in step["gain"] for step in stopped["steps"])


def test_a_search_holds_no_answer_up_and_a_change_abandons_it(followed, monkeypatch):
    gate = Gate(monkeypatch, suggesting, "proposal")
    followed.follow(line(3))
    followed.answers.suggesting.start(Wish(relays=1))
    gate.wait_for_a_call()
    assert followed.answers.result().network.nodes == 4
    followed.follow(line(2), ["delete"])
    ended = followed.posted("suggestion")[-1]
    assert (ended["state"], ended["outdated"], ended["steps"]) == ("stopped", True, [])
    gate.open()
    followed.answers.suggesting.start(Wish(relays=1))
    assert followed.wait_for("suggestion", has_ended)["state"] == "done"
    assert gate.errors == [Abandoned]


def test_nothing_worth_buying_is_an_answer(followed):
    followed.follow(ring().add_links([("2", "0")]))
    followed.answers.suggesting.start(Wish(relays=1))
    found = followed.wait_for("suggestion", has_ended)
    assert (found["state"], found["problem"]) == ("done", None)
    assert found["report"]["headline"]
    assert not any(step["worthwhile"] for step in found["steps"])


@pytest.mark.parametrize(
    ("network", "wish"),
    [
        (line(0), Wish(relays=1)),
        (example("leach"), Wish(relays=1)),
        (example("farm"), Wish(relays=1)),
        (line(2), Wish(upgrades=1, upgrade_to="battery=mains")),
        (meshlife.Network.from_links(["ga", "ab"], sinks=["g"]), Wish(upgrades=1)),
    ],
)
def test_a_search_that_cannot_be_made_says_why(followed, network, wish):
    followed.follow(network)
    followed.answers.suggesting.start(wish)
    failed = followed.wait_for("suggestion", has_ended)
    assert failed["state"] == "failed"
    assert failed["problem"]["remedy"]
    assert "--" not in failed["problem"]["text"]
