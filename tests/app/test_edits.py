"""What each kind of edit does to a design, and what it refuses."""

import msgspec
import numpy as np
import pytest

import meshlife
from meshlife.app.project import limits
from meshlife.app.project.edits import Add, Delete, Edit, Link, Move, Set, Settings, Unlink
from meshlife.app.project.questions import questions
from meshlife.app.project.record import Inputs, Project
from meshlife.app.project.replay import Replay
from meshlife.formats.scenario.examples import example_path
from meshlife.model.network import Network

LINE = Network.build(["gw", "a", "b"], positions=[(0, 0), (5, 0), (10, 0)]).with_sinks(["gw"])
RANGED = LINE.with_range("6 m")
CHAIN = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
EMPTY = Network.build([])


def edited(network, *changes):
    """Return the design after one edit for each change, and check that a restart gives it too."""
    replay, edits = Replay(network, "no-folder"), []
    for change in changes:
        edits.append(Edit(str(len(edits)), [change]))
        design = replay.after_new(edits).network
    stored = msgspec.json.decode(msgspec.json.encode(edits), type=list[Edit])
    again = Replay(network, "no-folder").after(stored)
    assert not again.misfits
    assert np.array_equal(again.network.ends, design.ends)
    assert np.array_equal(again.network.positions, design.positions, equal_nan=True)
    return design


def links(network):
    return {"-".join(sorted(pair)) for pair in network.ids[network.ends].tolist()}


def asked(network):
    return {q.option: q.lacking for q in questions(network, Inputs(), {})}


def test_links_follow_a_move_an_addition_and_a_deletion():
    assert links(edited(RANGED, Move({"b": (-5, 0)}))) == {"a-gw", "b-gw"}
    relayed = edited(RANGED, Add("r", "router", (5, 1)), Delete(["a"]))
    assert links(relayed) == {"gw-r", "b-r"}


def test_values_are_set_and_taken_away():
    values = {"name": "Pump", "role": "leaf", "height": "4 m", "battery": "cr2032", "down": True}
    design = edited(RANGED, Set(["a"], values))
    assert (design.names[1], design.roles[1], design.positions[1, 2]) == ("Pump", 2, 4)
    assert design.nodes.spelled(1) == {"battery": "cr2032", "down": True}
    assert links(design) == set()  # 6.4 m away, at that height
    restored = edited(design, Set(["a"], dict.fromkeys(values)))
    assert (restored.names[1], restored.roles[1], dict(restored.nodes.arrays)) == ("a", 1, {})
    assert links(restored) == links(RANGED)


def test_a_new_node_is_on_the_floor_of_the_nearest_and_a_moved_one_stays_on_its_own():
    floors = RANGED.with_nodes(["b"], position=(10, 0, 3))
    design = edited(floors, Add("c", "leaf", (11, 0)), Move({"b": (0, 1)}))
    assert design.positions[2:].tolist() == [[0, 1, 3], [11, 0, 3]]


def test_a_node_is_dragged_over_the_date_line():
    isles = Network.build("ab", positions=[(179.99, -16), (179, -16)], geographic=True)
    design = edited(isles.with_range("5 km"), Move({"b": (180.01, -16)}))
    assert design.positions[1, 0] == pytest.approx(-179.99)
    assert links(design) == {"a-b"}


def test_recorded_links_are_edited_by_hand():
    design = edited(CHAIN, Add("c", "router", None, ["gw", "b"]), Unlink(("b", "a")))
    assert links(design) == {"a-gw", "c-gw", "b-c"}
    assert edited(CHAIN, Link(("a", "gw"), {"up": 0.5})).link_values("up").tolist() == [0.5, 1]
    assert len(edited(CHAIN, Link(("a", "gw"), planned=True)).ends) == 3
    assert "a-gw" in links(edited(RANGED, Link(("a", "gw"), {"up": 0.5}), Move({"a": (99, 0)})))


def test_a_node_beside_another_shares_its_shocks():
    stormy = CHAIN.with_shock("storm", ["a"], up=0.9)
    design = edited(stormy, Add("t", "router", None, ["a"], beside="a"))
    assert design.shocks[0].nodes == ("a", "t")


def test_deleting_a_node_mends_what_names_it():
    network = (
        CHAIN.add_links([("gw", "b")])
        .with_nodes(["a"], name="Hall")
        .with_nodes(["b"], parents={"Hall": 0.75, "gw": 0.25})
        .with_shock("flood", ["a"], up=0.9)
        .with_shock("storm", ["a", "b"], up=0.9)
        .with_settings("unsure", **{"nodes.Hall.up": "0.8..0.9", "shocks.flood.up": "0.8..0.95"})
    )
    design = edited(network, Delete(["a"]))
    assert [(shock.name, shock.nodes) for shock in design.shocks] == [("storm", ("b",))]
    assert design.nodes.spelled(1) == {"parents": "gw"}
    assert not design.unsure.ranges
    assert [note.count for note in design.origin.notes if note.kind == "warning"] == [1]


def test_a_requirement_keeps_its_node_through_a_new_name():
    network = CHAIN.with_nodes(["b"], name="Pump").with_requirement("reach=Pump")
    design = edited(network, Set(["b"], {"name": "Tank"}), Add("Pump", "leaf", None, ["gw"]))
    assert design.requirement.reach == ("b",)


@pytest.mark.parametrize(
    ("network", "change"),
    [
        (RANGED, Add("a", "router", (1, 1))),
        (RANGED, Add(" ", "router", (1, 1))),
        (RANGED, Add("c", "king", (1, 1))),
        (RANGED.with_nodes(["a"], name="gone"), Move({"gone": (1, 1)})),
        (RANGED, Move({"a": (1e300, 0)})),
        (RANGED, Set(["a"], {"battery": "a potato"})),
        (RANGED, Set(["a"], {"position": 3})),
        (RANGED, Set(["a"], {"ids": 3})),
        (RANGED, Unlink(("gw", "a"))),
        (RANGED, Settings({"overrides": "x"})),
        (RANGED, Settings({"range": ["1 m", "2 m"]})),
        (RANGED, Settings({"require": "reach=nobody"})),
        (RANGED, Settings({"radio": "tin cans"})),
        (RANGED.with_requirement("reach=b"), Delete(["b"])),
        (RANGED.with_requirement("far: reach=b"), Delete(["b"])),
        (LINE.with_nodes(LINE.ids, range="6 m").relinked(), Add("c", "router", (1, 1))),
        (CHAIN, Set(["a"], {"height": 2})),
        (CHAIN, Link(("a", "a"))),
        (CHAIN, Link(("a", "b"))),
        (CHAIN, Link(("gw", "b"), {"pairs": 1})),
        (CHAIN, Unlink(("gw", "b"))),
    ],
)
def test_an_edit_that_does_not_fit_is_refused_with_a_remedy(network, change):
    with pytest.raises(meshlife.InputError) as refusal:
        edited(network, change)
    assert refusal.value.remedy


def test_too_many_nodes_or_links_are_refused_before_the_links_are_made(monkeypatch):
    count = limits.MOST_NODES
    full = Network.build(range(count), positions=np.random.default_rng(1).random((count, 2)))
    monkeypatch.delattr(Network, "relinked")
    for change in (Add("one more", "leaf", (0, 0)), Settings({"range": "1 km"})):
        with pytest.raises(meshlife.LimitError):
            edited(full, change)


def test_the_form_asks_only_what_is_lacking():
    assert asked(CHAIN) == {"sink": False, "node_life": True, "require": False, "max_hops": False}
    bare = LINE.with_sinks([])
    assert asked(bare) == dict.fromkeys(["sink", "range", "radio", "node_life"], True) | {
        "require": False
    }
    answers = {"sink": "b", "range": "6 m", "node_life": "exponential(3 years)"}
    assert not any(asked(edited(bare, Settings(answers))).values())
    assert asked(edited(RANGED, Delete(["gw"])))["sink"]


def test_every_choice_of_the_form_can_be_given_and_is_then_its_value():
    for question in questions(RANGED, Inputs(), {}):
        for choice in question.choices:
            answers = {question.option: choice.value}
            form = questions(edited(RANGED, Settings(answers)), Inputs(), answers)
            assert {q.option: q.value for q in form}[question.option] == choice.value


def test_answers_can_be_taken_back():
    answers = {"range": "6 m", "radio": "cc2652r,office", "node_life": "exponential(3 years)"}
    design = edited(LINE, Settings(answers), Settings(dict.fromkeys(answers)))
    assert (links(design), design.radio, asked(design)) == (set(), None, asked(LINE))
    assert design.origin.notes == ()


@pytest.mark.parametrize("answer", [{"range": "6 m"}, {"radio": "cc2652r,office"}])
def test_an_empty_map_takes_its_settings_before_its_nodes(answer):
    settings = Settings(answer | {"node_life": "exponential(3 years)"})
    design = edited(EMPTY, settings, Add("gw", "sink", (0, 0)), Add("a", "router", (5, 0)))
    assert links(design) == {"a-gw"}
    assert [note for note in design.origin.notes if note.kind == "warning"] == []


def test_a_changed_layout_keeps_its_area_to_cover():
    field = meshlife.read(example_path("leach.toml")).with_requirement("cover=50%")
    design = edited(field, Add("extra", "router", (0, 120)))
    assert design.layout is None
    assert design.requirement.to_dict()["area"] == field.layout.corners


def test_a_long_list_of_edits_is_linked_once_and_a_drag_replays_nothing(monkeypatch):
    edits = [Edit(str(n), [Move({"b": (10, n / 100)})]) for n in range(100)]
    calls = []
    for owner, name in ((Network, "relinked"), (Move, "applied")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=original, n=name: calls.append(n) or f(*a))
    replay = Replay(RANGED, "no-folder")
    replay.after(edits)
    assert calls.count("relinked") == 1
    calls.clear()
    replay.after_new([*edits[:-1], Edit("99", [Move({"b": (9, 0)})])])
    replay.after(edits[:-1])
    assert calls == ["applied", "relinked", "relinked"]


def test_a_resend_takes_the_place_of_the_latest_edit_and_repeats_no_earlier_one():
    add, drag = Edit("add", [Add("c", "leaf")]), Edit("drag", [Move({"a": (1, 1)})])
    further = Edit("drag", [Move({"a": (2, 2)})])
    project = Project(title="", inputs=Inputs()).with_edit(add).with_edit(drag)
    assert project.with_edit(further).standing == [add, further]
    assert project.with_edit(add) is project.with_edit(drag) is project
    interrupted = project.with_edit(other := Edit("other tab", [Delete(["b"])]))
    assert interrupted.with_edit(further).standing == [add, drag, other, further]
    assert project.with_cursor(0).with_edit(drag).edits == [drag]
