"""The answer that follows a design, against `assess` and `compare`."""

import json
import logging
import threading

import numba
import pytest
from answering_rig import EXAMPLES, LIFE, Gate, example, followed, line, ring

import meshlife
from meshlife.analysis.first_look import first_assessment
from meshlife.app.answering import findings, speech
from meshlife.engines.montecarlo.effort import Abandoned, Stop
from meshlife.model.units import YEAR, parse_quantity
from meshlife.report.document import Document, Table, describe
from meshlife.report.views.key_difference import key_difference
from meshlife.report.views.key_figures import key_figures

from app_rig import Refused
from app_steps import make_project

__all__ = ["followed"]


def is_final(message):
    return message is not None and message["final"]


def unsure(network):
    return network.with_settings("unsure", **{"node.life": "3 years to 12 years"})


def test_a_first_answer_is_followed_by_that_of_assess(followed):
    followed.follow(ring())
    final = followed.wait_for("answer", is_final)
    expected = meshlife.assess(ring())
    assert [one["final"] for one in followed.posted("answer")] == [False, True]
    assert followed.answers.result().to_dict() == expected.to_dict()
    assert final["report"]["headline"] == describe(expected.to_dict()).headline
    shown = parse_quantity(final["figures"][0]["value"].removeprefix("about "), "time")
    assert shown == pytest.approx(expected.mttf_s.value, rel=0.05)


def test_a_drag_gets_first_answers_and_only_its_end_a_final_one(followed, monkeypatch):
    gate = Gate(monkeypatch, findings, "first_answer")
    followed.follow(line(2))
    gate.wait_for_a_call()
    for length in (3, 4, 5):
        followed.follow(line(length))
    gate.open()
    followed.wait_for("answer", is_final)
    posted = [(one["revision"], one["final"]) for one in followed.posted("answer")]
    assert posted == [(1, False), (4, False), (4, True)]


def test_a_change_abandons_the_refining_which_posts_nothing(followed, monkeypatch):
    gate = Gate(monkeypatch, findings, "final_answer")
    followed.follow(line(2))
    gate.wait_for_a_call()
    followed.follow(line(3))
    gate.open()
    assert followed.wait_for("answer", is_final)["revision"] == 2
    assert gate.errors == [Abandoned]
    assert followed.answers.result().network.nodes == 4


@pytest.mark.parametrize("name", ["site", "visits", "plant", "ridge", "leach"])
def test_an_abandoned_call_wraps_nothing_up(name):
    stop = Stop()
    with pytest.raises(Abandoned), stop.governing():
        meshlife.assess(example(name), progress=lambda *_: stop.abandon())


def test_closing_ends_the_work_and_the_wait_for_it(followed, monkeypatch):
    gate = Gate(monkeypatch, findings, "final_answer")
    followed.follow(ring())
    gate.wait_for_a_call()
    threading.Thread(target=followed.answers.close).start()
    with pytest.raises(meshlife.InputError):
        followed.answers.result()
    gate.open()
    followed.engines.close()
    assert not any(map(is_final, followed.posted("answer")))


def test_undo_has_its_final_answer_at_once(served):
    files = {"n.csv": "id,x,y\ng,0,0\na,5,0\nb,9,0\n"}
    project = make_project(served, files)
    edit = f"api/projects/{project}/edit"
    options = {"sink": "g", "range": "6 m", "node_life": LIFE}
    first = served.post(edit, {"id": "1", "changes": [{"kind": "settings", "options": options}]})
    answer = served.event(project, "answer", lambda m: m["final"] and m["figures"])
    assert answer["revision"] == first["revision"]
    served.post(edit, {"id": "2", "changes": [{"kind": "move", "points": {"b": [4, 1]}}]})
    undone = served.post(f"api/projects/{project}/undo")
    assert served.event(project, "answer") == answer | undone


@pytest.mark.parametrize(
    ("name", "kind", "key"),
    [
        ("site", "life", lambda data: data["mttf_s"]),
        ("visits", "availability", lambda data: data["maintenance"]["availability"]),
        ("ridge", "availability", lambda data: data["sun"]["availability"]),
        ("leach", "rounds", lambda data: data["rounds"]["first_death_s"]),
    ],
)
def test_a_first_look_agrees_with_the_whole_answer(name, kind, key):
    first, whole = first_assessment(example(name)), meshlife.assess(example(name)).to_dict()
    assert key_figures(first)[0].kind == key_figures(whole)[0].kind == kind
    assert len(key_figures(whole)) <= 4
    assert "map" not in [figure.kind for figure in key_figures(whole)]  # the weak points say that
    rough = key(first)
    assert abs(rough["value"] - key(whole)["value"]) < 1.3 * (rough["high"] - rough["low"])  # 5σ
    assert set(first["warnings"]) <= set(whole["warnings"])


def test_the_main_figure_suits_the_network():
    def main(network):
        return findings.final_answer(network).main

    bare = meshlife.Network.from_links(["ga", "ab"], sinks=["g"])
    chance = main(bare.with_defaults(link={"up": 0.9}))
    assert (chance.kind, chance.value) == ("works", "81.0%")
    lossy = main(bare.with_defaults(link={"pdr": 0.5}).with_settings("routing", retries=0))
    assert (lossy.kind, lossy.value) == ("delivery", "37.5%")
    figures = findings.final_answer(bare).message["figures"]
    assert (main(bare).kind, figures[0]["value"]) == ("map", "1")
    assert "year" not in json.dumps(figures)


def test_the_single_points_tell_of_the_sinks_that_the_first_line_counts():
    apart = meshlife.Network.from_links(["ga", "hb"], sinks=["g", "h"])
    [points, *_] = findings.first_answer(apart).message["figures"]
    assert (points["value"], points["range"].split()[1]) == ("0", "2")


def test_a_plausible_range_leads_and_a_first_answer_claims_no_narrower_one():
    first, final = findings.first_answer(unsure(ring())), findings.final_answer(unsure(ring()))
    span = final.result.plausible.mttf_s
    ends = [float(end) for end in final.main.value.removesuffix(" years").split(" to ")]
    assert ends == pytest.approx([span.low / YEAR, span.high / YEAR], rel=0.05)
    assert not any(letter.isdigit() for letter in first.main.range)


@pytest.mark.parametrize("visits", [{}, {"every": "1 year"}])
def test_a_first_line_that_lacks_its_plausible_range_has_no_figure(visits):
    sure = ring().with_settings("maintenance", **visits) if visits else ring()
    for network, has_a_figure in [(sure, True), (unsure(sure), False)]:
        headline = findings.first_answer(network).message["report"]["headline"]
        assert any(letter.isdigit() for letter in headline) == has_a_figure


def test_a_first_line_tells_of_named_requirements_that_it_has_not_judged():
    named = ring().with_requirement("far: reach=2 target=99%")
    plain, said = (findings.first_answer(n).message["report"]["headline"] for n in (ring(), named))
    assert said.startswith(plain)
    assert "requirement" in said.removeprefix(plain)


def test_the_difference_is_that_of_compare(followed):
    followed.follow(line(3), pinned=line(3))
    assert followed.wait_for("difference", is_final)["direction"] == "same"
    followed.follow(ring(), pinned=line(3))
    final = followed.wait_for("difference", lambda m: m["final"] and m["revision"] == 2)
    first = followed.posted("difference")[-2]
    gain = meshlife.compare([line(3), ring()]).designs[1].gain.mttf_s
    assert (first["final"], first["direction"], final["direction"]) == (False, "better", "better")
    shown = parse_quantity(final["value"].removeprefix("+"), "time")
    assert shown == pytest.approx(gain.value, rel=0.01)
    followed.follow(ring())
    assert followed.posted("difference")[-1] is None


def difference(pinned, network):
    return findings.first_difference(pinned, network, findings.first_answer(network))


def final_difference(pinned, network):
    return findings.final_difference(pinned, network, findings.first_answer(network))


def test_a_difference_that_turns_on_an_unsure_input_is_unclear():
    lives = {"nodes.1.life": "1 year to 12 years"}
    paths = meshlife.Network.from_links(["01", "02"], sinks=["0"]).add_nodes(["3"])
    paths = paths.with_defaults(node={"life": "exponential(4 years)"}).with_requirement("reach=3")
    sure = paths.with_nodes(["1"], life="exponential(5 years)")
    for network, direction in [
        (sure, "better"),
        (sure.with_settings("unsure", **lives), "unclear"),
    ]:
        pinned, changed = network.add_links([("2", "3")]), network.add_links([("1", "3")])
        assert final_difference(pinned, changed)["direction"] == direction
    assert difference(pinned, changed)["direction"] == "unclear"


def test_a_difference_that_holds_across_the_range_is_given_as_a_range():
    pinned, changed = unsure(line(3)), unsure(ring())
    compared = meshlife.compare([pinned, changed], runs=256)
    found = key_difference(compared.to_dict(), findings.first_answer(changed).main)._asdict()
    span = compared.designs[1].plausible.verdict.gain
    assert found["direction"] == "better"
    ends = [parse_quantity(end.removeprefix("+"), "time") for end in found["value"].split(" to ")]
    assert ends == pytest.approx([span.low, span.high], rel=0.05)
    assert " to " in found["pinned"]
    data = compared.to_dict()
    data["designs"][1]["plausible"]["verdict"]["gain"]["low"] = -3600
    assert key_difference(data, findings.first_answer(changed).main).direction == "likely better"


def test_a_stated_figure_has_the_digits_of_its_range_and_a_way_to_narrow_that():
    close = ring().with_settings("unsure", **{"node.life": "5.3 years to 5.55 years"})
    answer = findings.final_answer(close)
    stated = parse_quantity(answer.main.stated, "time")
    assert stated == pytest.approx(answer.result.mttf_s.value, abs=0.005 * YEAR)
    assert "2 of the 3" in answer.message["notes"][0]
    wide = findings.final_answer(unsure(ring()))
    assert wide.result.plausible.inputs[0].action[1:] in wide.message["notes"][-1]


def test_a_nearly_sure_chance_has_no_more_nines_than_its_range_bears():
    pair = meshlife.Network.from_links(["ga"], sinks=["g"]).with_defaults(link={"up": 0.9999999})
    main = findings.final_answer(
        pair.with_settings("unsure", **{"link.up": "0.9..0.99999999"})
    ).main
    assert main.stated == "over 99.9%"


def test_only_the_targets_that_may_be_missed_stand_among_the_figures():
    bare = meshlife.Network.from_links(["ga", "ab"], sinks=["g"]).with_defaults(link={"up": 0.9})
    named = bare.with_requirement("far: reach=b target=85%")
    named = named.with_requirement("near: reach=a target=85%")
    [missed] = findings.final_answer(named).message["targets"]
    assert (missed["label"], missed["value"].split()[1]) == ("far", "81.0%")
    assert "85%" in missed["range"]


def test_a_lead_that_rests_on_rounding_is_unclear():
    def star(size):
        links = [("0", str(node)) for node in range(1, size + 1)]
        network = meshlife.Network.from_links(links, sinks=["0"]).with_defaults(node={"life": LIFE})
        return network.with_requirement("at_least=90%")

    gain = meshlife.compare([star(9), star(10)]).designs[1].gain.mttf_s
    assert gain.low > 0  # only since 9 of 10 may lose a node, and 9 of 9 may not
    assert final_difference(star(9), star(10))["direction"] == "unclear"


def test_unpinning_abandons_the_comparison(followed, monkeypatch):
    gate = Gate(monkeypatch, findings, "final_difference")
    followed.follow(ring(), pinned=line(3))
    gate.wait_for_a_call()
    followed.follow(ring())
    gate.open()
    followed.follow(ring(), pinned=line(2))
    followed.wait_for("difference", is_final)
    assert gate.errors == [Abandoned]


def test_a_difference_within_noise_is_unclear():
    assert difference(ring(), ring().with_nodes(["1"], name="one"))["direction"] == "unclear"


def test_a_difference_tells_of_another_requirement():
    changed = difference(ring(), ring().with_requirement("at_least=1"))
    assert changed["direction"] == "better"
    assert "requirement" in changed["interval"]
    assert "requirement" not in difference(line(3), ring())["interval"]


def test_unlike_designs_are_not_compared_in_years():
    visited = ring().with_settings("maintenance", every="1 year")
    for pinned, network in [(ring(), visited), (visited, ring()), (line(0), ring())]:
        assert difference(pinned, network)["problem"]["remedy"]
    lifeless = meshlife.Network.from_links(["01", "12", "23"], sinks=["0"])
    assert difference(lifeless, ring())["value"] == "-2 single points"


def test_cutting_nodes_off_is_no_gain_on_the_map():
    chain = meshlife.Network.from_links(["ga", "ab", "gc"], sinks=["g"])
    cut = chain.without_links([0])
    main = findings.first_answer(cut).main
    assert key_difference(meshlife.compare([chain, cut]).to_dict(), main).direction == "worse"


PLACED = meshlife.Network.build("ab", positions=[(0, 0), (50, 0)])


@pytest.mark.parametrize(
    "network",
    [
        meshlife.Network.build([]),
        meshlife.Network.build("a"),
        meshlife.Network.build("a").with_sinks(["a"]),
        meshlife.Network.build("ab"),
        PLACED,
        ring().with_defaults(node={"battery": "cr2032"}),
        example("farm").with_sinks([]),
    ],
)
def test_a_network_with_no_answer_has_a_remedy_that_needs_no_terminal(network):
    for answer in (findings.first_answer(network), findings.final_answer(network)):
        problem = answer.message["problem"]
        assert problem["remedy"]
        assert "--" not in problem["text"]
        assert not problem["file"]


def test_a_battery_brings_the_question_that_gives_it_an_answer(served):
    project = make_project(served, {"n.csv": "source,target\ng,a\na,b\n"})
    edit = f"api/projects/{project}/edit"
    cell = {"kind": "set", "nodes": ["b"], "values": {"battery": "cr2032"}}
    served.post(edit, {"id": "1", "changes": [cell]})
    lacking = {q["option"] for q in served.event(project, "design")["questions"] if q["lacking"]}
    assert "protocol" in lacking
    options = {"protocol": "tsch", "sink": "g"}
    done = served.post(edit, {"id": "2", "changes": [{"kind": "settings", "options": options}]})
    assert served.event(project, "answer", lambda m: m["revision"] == done["revision"])["figures"]


def test_a_fault_is_logged_and_becomes_a_problem(followed, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("meshlife"), "propagate", True)
    with monkeypatch.context() as broken:
        broken.setattr(meshlife, "assess", lambda network: 1 / 0)
        followed.follow(ring())
        assert followed.wait_for("answer", is_final)["problem"]
        with pytest.raises(meshlife.MeshlifeError):
            followed.answers.result()
    assert [one.exc_info[0] for one in caplog.records if one.exc_info] == [ZeroDivisionError]
    followed.follow(line(2))
    assert followed.answers.result().network.nodes == 3


def test_flags_are_left_out_of_a_report_but_never_cut_from_a_name():
    def said(name):
        network = meshlife.Network.from_links([("g", name), (name, "b")], sinks=["g"])
        data = meshlife.assess(network, runs=2).to_dict()
        return speech.report(describe(data), network.names.tolist())

    assert "--" not in json.dumps(said("a"))
    assert "a (--b)" in said("a (--b)")["headline"]


def test_a_flag_within_a_finding_becomes_words():
    finding = "It needs a --node-life."
    said = speech.report(Document(finding, [Table([""], [[finding]])], [finding]), [])
    texts = {said["headline"], said["blocks"][0]["rows"][0][0], *said["warnings"]}
    assert texts == {"It needs a node life."}


def test_an_export_is_checked_and_its_links_are_explained(served):
    project = make_project(served, {"home.json": (EXAMPLES / "home.json").read_bytes()})
    checked, network = served.event(project, "check"), meshlife.read(EXAMPLES / "home.json")
    expected = meshlife.check(EXAMPLES / "home.json").to_dict()
    assert checked["report"]["headline"] == describe(expected).headline
    assert len(checked["scene"]["ids"]) == len(network)
    a, b = network.ids[network.ends[0]].tolist()
    explained = describe(meshlife.inspect(network, link=(a, b)).to_dict())
    link = f"api/projects/{project}/link?a={a}&b="
    assert served.get(link + b)["headline"] == explained.headline
    with pytest.raises(Refused) as refusal:
        served.get(link + "gone")
    assert refusal.value.status == 422


def test_engines_says_when_a_kernel_is_being_compiled_and_when_that_is_over(followed):
    ready = threading.Event()
    followed.engines.when_ready(ready.set)
    assert ready.wait(120)
    assert numba.njit(lambda number: number + 1)(1) == 2
    assert followed.posted("engines")[-1] == {"compiling": True}
    followed.wait_for("engines", lambda message: not message["compiling"])
