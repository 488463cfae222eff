"""`check` on scans whose facts can be seen by eye, and on real ones."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import meshlife
from meshlife import InputError, LimitError
from meshlife.analysis.check import reading
from meshlife.formats import scans

from scan_cases import DAY, NOW, address, meshcore, zigbee

RING = "C-R1 C-R2 R1-R3 R2-R3"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def checked(links, **more):
    return meshlife.check(zigbee("map.json", links, **more))


def named(result, ids):
    return sorted(result.nodes[node].name for node in ids)


def series(*maps):
    for number, links in enumerate(maps, 9):  # so that 10 must follow 9
        zigbee(f"scans/{number}.json", links)
    return "scans"


def test_a_router_that_only_holds_end_devices_is_no_single_point():
    result = checked(f"{RING} e1>R3 e2>R3")
    assert (result.backbone.single_points, result.backbone.bridges, result.buy) == ([], [], [])
    assert named(result, result.backbone.split.routers) == ["R1", "R2"]
    assert not hasattr(result, "talk")


def test_a_router_and_a_link_name_whom_they_cut_off():
    result = checked(f"{RING} R3-R4 R4-R5 R4-R6 R5-R6")
    points = {p.name: named(result, p.cuts_off) for p in result.backbone.single_points}
    assert points == {"R3": ["R4", "R5", "R6"], "R4": ["R5", "R6"]}
    [bridge] = result.backbone.bridges
    assert (bridge.source, bridge.target, bridge.count) == (address("R3"), address("R4"), 3)
    assert [(one.name, one.protects) for one in result.buy] == [("R3", 3), ("R4", 2)]
    assert result.found == ["single-point"]


def test_a_single_point_is_a_suspicion_while_both_sides_lack_a_table():
    result = checked("C-R1 R2>R1 R3>C")
    [point] = result.backbone.single_points
    assert (named(result, point.ask), result.buy) == (["R2"], [])
    assert [one.name for one in checked("C-R1 R2>R1 R3-C").buy] == ["R1"]


def test_weak_one_way_and_unconfirmed_links_count_apart():
    result = checked("C-R1 C-R2 R1-R3 R2-R3:10 R4>R1 R4>R2 R5-R1 R5>R2")
    backbone = result.backbone
    assert backbone.links == {"confirmed": 5, "one_way": 1, "unconfirmed": 2, "weak": 1}
    assert backbone.single_points == []
    assert named(result, backbone.sound.apart) == ["R4"]
    [point] = backbone.sound.single_points
    assert (point.name, named(result, point.cuts_off)) == ("R1", ["R3", "R5"])
    assert result.health.weak == []


def test_a_device_is_weak_if_all_its_paths_are_and_an_lqi_of_0_is_no_reading():
    result = checked("C-R1:10 R1-R2 e1>R2 e2>C:10 e3>C:0")
    assert named(result, result.health.weak) == ["R1", "R2", "e1", "e2"]


def test_a_router_that_has_long_been_silent_confirms_no_link():
    result = checked(f"{RING} e1>R1", seen={"R2": NOW - 30 * DAY, "e1": NOW - 9 * DAY})
    assert result.health.unheard == [address("R2"), address("e1")]
    assert result.nodes[address("R2")].unheard_s == 30 * DAY
    assert [point.name for point in result.backbone.sound.single_points] == ["R1"]


def test_a_router_without_a_path_is_listed():
    result = checked(f"{RING} R7-R8", alone="R9")
    assert named(result, result.backbone.apart) == ["R7", "R8", "R9"]


def test_parents_are_gathered_over_all_scans_but_for_those_that_left():
    first = f"{RING} R9-C e1>R1 e2>R1 e3>R9 e4>R2"
    folder = series(first, f"{RING} e1>R2 e2>R1 e3>R1 e4>R2")
    zigbee("scans/11.json", f"{RING} e1>R2 e2>R1 e3>R1", alone="e4 e5")
    result = meshlife.check(folder)
    leaves = result.end_devices
    assert named(result, leaves.several_parents) == ["e1"]
    assert named(result, leaves.one_parent) == ["e2", "e3", "e4"]
    assert named(result, leaves.no_parent) == ["e5"]
    assert named(result, result.nodes[address("e1")].parents_seen) == ["R1", "R2"]
    assert result.nodes[address("e4")].parents == []
    assert result.changes.moved == []  # e4 has no known parent now


def test_changes_are_those_of_the_last_scan():
    result = meshlife.check(
        series(
            f"{RING} e1>R3 e2>R3 e7>R1",
            f"{RING} R9-C e1>R1 e2>R9 e3>R1 e4>R1:180 e5>R1:200",
            f"{RING} e1>R2 e2>R1 e3>R1 e3>R2 e4>R1:60 e5>R1:120 e6>R3",
        )
    )
    changes = result.changes
    assert ([n.name for n in changes.new], [n.name for n in changes.gone]) == (["e6"], ["R9"])
    moves = [(one.name, one.before.name, one.after.name) for one in changes.moved]
    assert moves == [("e1", "R1", "R2"), ("e2", "R9", "R1")]
    assert [(w.source, w.before, w.after) for w in changes.weaker] == [(address("e4"), 180, 60)]


def test_scans_are_ordered_by_time_only_if_all_have_one():
    files = [zigbee("a.json", f"{RING} e1>R1", seen=NOW), zigbee("b.json", RING, seen=NOW - DAY)]
    result = meshlife.check(*files)
    assert (result.ordered_by, len(result.changes.new)) == ("time", 1)
    assert [scan.time for scan in result.scans][-1] == "2026-05-28T20:26:40+00:00"
    zigbee("b.json", RING)
    result = meshlife.check(*reversed(files))
    assert (result.ordered_by, len(result.changes.gone)) == ("name", 1)


def test_a_last_scan_that_failed_does_not_give_way_to_an_older_one():
    series(RING)
    zigbee("scans/10.json", "", alone="C R1 R2 R3")
    with pytest.raises(InputError) as refusal:
        meshlife.check("scans")
    assert refusal.value.file.endswith("10.json")


def test_scans_of_different_meshes_are_refused():
    with pytest.raises(InputError, match="different meshes"):
        meshlife.check(series(RING, "C-R5 R5-R6 R6-R7 e1>R7"))


def test_other_files_in_a_folder_are_left_out_with_a_warning():
    series(RING)
    Path("scans/notes.txt").write_text("Moved the lamp.")
    Path("scans/.hidden").write_text("")
    meshlife.check("scans").save("scans/result.json")
    result = meshlife.check("scans")
    [warning] = result.warnings
    assert len(result.scans) == 1
    assert "notes.txt" in warning and "result.json" in warning and "hidden" not in warning


def test_a_damaged_scan_in_a_folder_is_refused():
    series(RING, RING)
    Path("scans/10.json").write_text(Path("scans/10.json").read_text()[:400])
    with pytest.raises(InputError) as refusal:
        meshlife.check("scans")
    assert refusal.value.file.endswith("10.json")


@pytest.mark.parametrize("text", ["", "Timed out", "<html><p>502</p></html>"])
def test_a_failed_export_among_the_scans_is_refused(text):
    zigbee("scans/map-2026-01-01.json", RING)
    Path("scans/map-2026-01-02.json").write_text(text)
    with pytest.raises(meshlife.InputError) as refusal:
        meshlife.check("scans")
    assert refusal.value.file.endswith("map-2026-01-02.json")


def test_a_router_that_died_but_is_still_listed_has_lost_its_path():
    zigbee("scans/1.json", "C-R1 R1-R2 C-R3", alone="R4")
    zigbee("scans/2.json", "C-R3", alone="R1 R2 R4")
    result = meshlife.check("scans")
    assert [router.name for router in result.changes.cut_off] == ["R1", "R2"]
    assert result.found == ["no-path"]


def test_limits_and_empty_folders_are_refused(monkeypatch):
    Path("empty").mkdir()
    with pytest.raises(InputError):
        meshlife.check("empty")
    monkeypatch.setattr(reading, "MAX_NODES", 3)
    with pytest.raises(LimitError, match="nodes"):
        meshlife.check(series(RING, RING))
    monkeypatch.setattr(scans, "MAX_SCANS", 1)
    with pytest.raises(LimitError, match="files"):
        meshlife.check("scans")


def test_outlines_of_old_scans_give_the_same_answer(monkeypatch):
    folder = series(f"{RING} e1>R3 e2>R1 e3>C", f"{RING} e1>R1", f"{RING} e1>R2 e2>R2 e3>C")
    regions = [meshcore(f"region/{number}.json", CHAIN[number:]) for number in range(3)]
    whole = [meshlife.check(folder).to_dict(), meshlife.check(*regions).to_dict()]
    monkeypatch.setattr(scans, "_OUTLINE_FROM", 0)
    assert [meshlife.check(folder).to_dict(), meshlife.check(*regions).to_dict()] == whole
    for inputs in ([folder], regions):
        assert reading.history_of(inputs, {}).scans[0].origin.scan.is_outline


def test_outlines_of_real_scans_give_the_same_answer(data, monkeypatch):
    whole = meshlife.check(data / "scans").to_dict()
    monkeypatch.setattr(scans, "_OUTLINE_FROM", 0)
    assert meshlife.check(data / "scans").to_dict() == whole


def test_a_list_lends_its_names_and_adds_no_device():
    Path("names.csv").write_text(f"id,name\n{address('R1')},Hall\n0xdead,Elsewhere\n")
    result = meshlife.check(series("C-R1 R1-R2", "C-R1 R1-R2"), "names.csv")
    assert [point.name for point in result.backbone.single_points] == ["Hall"]
    assert (len(result.scans), result.network.nodes, result.changes.new) == (2, 3, [])


def test_a_plain_list_of_links_is_taken_at_its_word():
    Path("links.csv").write_text("source,target\ngw,a\na,b\n")
    result = meshlife.check("links.csv", sink="gw")
    assert [one.beside for one in result.buy] == ["a"]
    assert result.backbone.links["confirmed"] == 2


def test_links_from_a_range_are_no_facts():
    Path("site.toml").write_text(
        'range = "9 m"\nnodes = {a = {position = [0, 0]}, b = {position = [5, 0]}}'
    )
    assert len(meshlife.read("site.toml").ends) == 1
    with pytest.raises(InputError, match="no link"):
        meshlife.check("site.toml")


def test_assess_uses_every_parent_that_was_seen_in_a_folder():
    folder = series(f"{RING} R9-C e1>R1 e2>R9", f"{RING} e1>R2 e2>R2")
    Path("home.toml").write_text('source = "scans"')
    for path in (folder, "home.toml"):
        network = meshlife.read(path, node_up=0.9)
        assert (len(network), len(network.ends)) == (6, 7)
        nodes = meshlife.assess(network, at=0).nodes
        assert nodes[address("e1")]["reach"][0].value == approx(0.9 * 0.99)
        assert nodes[address("e2")]["reach"][0].value == approx(0.9 * 0.9)


def test_released_maps_that_are_named_one_by_one_are_still_pooled():
    series(f"{RING} R9-C", RING)
    assert len(meshlife.read("scans/9.json", "scans/10.json")) == 5


CHAIN = [
    ("a", "b", 8, "neighbors"),
    ("b", "a", 9, "neighbors"),
    ("c", "b", -3, "neighbors"),
    ("b", "c", -3, "inferred"),
    ("c", "d", -10, "trace"),
]


def test_pairs_that_talk_on_a_chain():
    talk = meshlife.check(meshcore("region.json", CHAIN), max_hops=2).talk
    assert talk.pairs == 6
    shares = [talk.one_hop_less, talk.recorded, talk.one_hop_more]
    assert shares == talk.by_hops == approx([3 / 6, 5 / 6, 1])
    assert talk.confirmed == approx(1 / 6)  # the made-up direction confirms nothing
    assert [(one.name, one.pairs_lost) for one in talk.repeaters] == [("b", 1), ("c", 1)]


def test_margins_count_from_the_weakest_reading_or_the_modem():
    result = meshlife.check(meshcore("region.json", CHAIN))
    assert result.talk.floor_dB == -10
    lost = {one.loss_dB: (named(result, one.dropped), one.talk) for one in result.talk.less_margin}
    assert lost == {3: (["d"], 0.5), 6: (["d"], 0.5), 10: (["c", "d"], approx(1 / 6))}
    talk = meshlife.check("region.json", radio="lora-longfast").talk
    assert talk.floor_dB == -17.5
    faster = {one.preset: (one.loss_dB, len(one.dropped)) for one in talk.faster}
    assert (faster["MEDIUM_FAST"], faster["SHORT_FAST"]) == ((5, 0), (10, 1))
    assert "LONG_SLOW" not in faster


def test_flags_that_change_nothing_are_warned_of():
    path = zigbee("map.json", RING)
    assert len(meshlife.check(path, max_hops=2, radio="lora-sf9").warnings) == 2
    with pytest.raises(InputError):
        meshlife.check(path, radio="cc2420")


def test_a_real_home_has_no_single_point_and_nothing_to_buy(data):
    result = meshlife.check(data / "scans")
    leaves = result.end_devices
    assert (result.backbone.single_points, result.buy, result.ordered_by) == ([], [], "name")
    assert [len(n) for n in (leaves.several_parents, leaves.one_parent, leaves.no_parent)] == [
        21,
        4,
        2,
    ]
    assert len(result.changes.moved) == 4


def test_a_real_region_has_the_pairs_that_were_counted_apart(data):
    talk = meshlife.check(data / "meshcore/region_a.json", max_hops=2).talk
    assert (talk.recorded, talk.one_hop_more) == approx((0.612, 0.968), abs=5e-4)


@pytest.mark.parametrize(
    "files",
    [
        ("scans/home_c_2022-05-27.zigbee.db", "zha/home_d_v14.zigbee.db"),
        ("zigbee2mqtt/home_2020-11.json", "zigbee2mqtt/home_2021-06.json"),
        ("zigbee2mqtt/home_2020-11.json", "meshcore/region_a.json"),
    ],
)
def test_real_scans_of_different_homes_are_refused_though_their_addresses_match(data, files):
    copies = [shutil.copy(data / file, ".") for file in files]
    with pytest.raises(InputError, match="different meshes"):
        meshlife.check(*copies)


def test_in_a_mesh_of_two_parts_only_those_behind_the_weak_link_drop_out():
    links = [("a", "b", 9), ("b", "c", 9), ("c", "d", -9), ("d", "e", 9)]
    links += [("w", "x", 9), ("x", "y", 9), ("y", "z", 9)]
    rows = [(*ends, snr, "neighbors") for a, b, snr in links for ends in ((a, b), (b, a))]
    result = meshlife.check(meshcore("region.json", rows))
    sound = result.backbone.sound
    for lost in (result.health.weak, result.talk.less_margin[0].dropped, sound.apart):
        assert named(result, lost) == ["d", "e"]
    assert sound.single_points == []


def test_a_repeater_without_a_link_is_never_the_largest_cluster():
    Path("nodes.csv").write_text("id,role\nlone,router\nhub,router\na,leaf\nb,leaf\n")
    Path("links.csv").write_text("source,target,lqi\nhub,a,9\nhub,b,9\n")
    Path("mesh.toml").write_text('source = ["nodes.csv", "links.csv"]')
    result = meshlife.check("mesh.toml")
    assert result.backbone.apart == ["lone"]
    assert sorted(result.health.weak) == ["a", "b", "hub"]


def test_a_single_link_is_a_suspicion_if_its_near_end_may_hear_another_router():
    def asked_for(links):
        result = checked(links)
        [bridge] = [one for one in result.backbone.bridges if one.target == address("R2")]
        return named(result, bridge.ask)

    assert asked_for("R1>C R1>R2 R3>R2") == ["R3"]
    assert asked_for("R1>C R1>R2 R3-R2") == []


def test_a_stated_sink_holds_for_the_scan_before_too():
    Path("1.csv").write_text("source,target\ngw,a\nx,y\ny,z\n")
    Path("2.csv").write_text("source,target\ngw,b\na,x\nx,y\ny,z\n")
    changes = meshlife.check("1.csv", "2.csv", sink="gw").changes
    assert [router.id for router in changes.cut_off] == ["a"]


def test_a_scan_that_is_named_beside_its_folder_counts_once():
    result = meshlife.check(series(f"{RING} e1>R1", RING), "./scans/10.json")
    assert (len(result.scans), result.found) == (2, ["gone"])


def test_the_limit_on_scans_is_none_on_files_that_are_pooled(monkeypatch):
    series(RING, RING)
    monkeypatch.setattr(scans, "MAX_SCANS", 1)
    assert len(meshlife.read("scans/9.json", "scans/10.json")) == 4
    with pytest.raises(LimitError):
        meshlife.check("scans/9.json", "scans/10.json")


@pytest.mark.parametrize(("max_hops", "shares"), [(1, [0, 3 / 6, 5 / 6]), (10**30, [1, 1, 1])])
def test_the_least_and_a_huge_hop_limit(max_hops, shares):
    talk = meshlife.check(meshcore("region.json", CHAIN), max_hops=max_hops).talk
    assert [talk.one_hop_less, talk.recorded, talk.one_hop_more] == approx(shares)


def test_a_ratio_that_was_measured_in_one_direction_confirms_no_link():
    Path("links.csv").write_text("source,target,pdr\ngw,a,0.9\na,gw,0.8\na,b,0.9\n")
    links = meshlife.check("links.csv", sink="gw").links
    assert [link.evidence for link in links] == ["confirmed", "one_way"]
    Path("links.csv").write_text("source,target,pdr\ngw,a,0.9\n")
    assert [link.evidence for link in meshlife.check("links.csv").links] == ["one_way"]


def test_a_table_of_only_weak_links_is_refused_with_a_remedy_that_works():
    Path("links.csv").write_text("source,target,pdr\ngw,a,0.2\n")
    with pytest.raises(InputError, match="--min-pdr 0"):
        meshlife.check("links.csv", sink="gw")
    assert meshlife.check("links.csv", sink="gw", min_pdr=0).health.weak == ["a"]
