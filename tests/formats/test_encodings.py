"""Text in any usual encoding gives the same names, and a guess is never silent."""

import pytest
from click.testing import CliRunner

import meshlife
from meshlife import InputError
from meshlife.analysis.improve.sites import Places, given_sites
from meshlife.cli.inspect import command as inspect_command

RUSSIAN = ["Шлюз", "Кухня", "Спальня", "Коридор", "Датчик температуры"]
JAPANESE = ["ゲートウェイ", "台所", "寝室", "玄関のセンサー"]
NAMES = {
    "cp1252": ["Küche", "Büro", "Außentür", "Entrée du café"],
    "cp1250": ["Łazienka", "Sypialnia gości", "Wejście główne", "Garaż"],
    "cp1251": RUSSIAN,
    "koi8-r": RUSSIAN,
    "cp932": JAPANESE,
    "euc-jp": JAPANESE,
    "cp949": ["게이트웨이", "거실", "주방", "현관 센서"],
    "gbk": ["网关", "厨房", "卧室", "客厅传感器"],
    "big5": ["閘道器", "廚房", "臥室", "客廳感測器"],
}


def table(path, names, encoding):
    rows = "".join(f"{name},{5 * row},0\n" for row, name in enumerate(names))
    path.write_bytes(f"id,x,y\n{rows}".encode(encoding))
    return path


def warnings(network):
    return [note.text for note in network.origin.notes if note.kind == "warning"]


@pytest.mark.parametrize("encoding", NAMES)
def test_a_guess_is_warned_of_and_a_stated_encoding_is_not(tmp_path, encoding):
    path = table(tmp_path / "nodes.csv", NAMES[encoding], encoding)
    guessed, stated = meshlife.read(path), meshlife.read(path, encoding=encoding)
    assert guessed.ids.tolist() == stated.ids.tolist() == NAMES[encoding]
    assert len(warnings(guessed)) == 1 and not warnings(stated)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_no_guess(tmp_path, encoding):
    network = meshlife.read(table(tmp_path / "nodes.csv", RUSSIAN + JAPANESE, encoding))
    assert network.ids.tolist() == RUSSIAN + JAPANESE
    assert not warnings(network)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_be_on_the_last_line(tmp_path, encoding):
    names = [*(f"sensor {number}" for number in range(20_000)), "Küche"]
    assert meshlife.read(table(tmp_path / "nodes.csv", names, encoding)).ids[-1] == "Küche"


@pytest.mark.parametrize(
    ("heading", "encoding"), [("위도,경도", "cp949"), ("纬度,经度", "gbk"), ("緯度,経度", "cp932")]
)
def test_rows_of_numbers_do_not_drown_a_heading(tmp_path, heading, encoding):
    rows = "".join(f"37.{row:06},126.{7 * row:06}\n" for row in range(2000))
    (tmp_path / "lights.csv").write_bytes(f"{heading}\n{rows}".encode(encoding))
    assert meshlife.read(tmp_path / "lights.csv").geographic


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_one_western_word_is_enough(tmp_path, encoding):
    words = "Küche Café Señal Größe città Lumière Niño Forêt Étage Þór °C µA m²"
    for word in words.split():
        assert meshlife.read(table(tmp_path / "nodes.csv", ["gw", word], encoding)).ids[1] == word


@pytest.mark.parametrize("name", [*"Øà°µ±€£", "Salle à manger"])
def test_a_lone_byte_is_ambiguous_so_the_warning_shows_the_guess(tmp_path, name):
    network = meshlife.read(table(tmp_path / "nodes.csv", ["gw", name], "cp1252"))
    [warning] = warnings(network)
    [guessed] = [letter for letter in network.ids[1] if not letter.isascii()]
    assert guessed in warning


@pytest.mark.parametrize("first", ["BM1", "MZ1", "ID3"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_table_may_start_as_some_binary_files_do(tmp_path, first, encoding):
    (tmp_path / "links.txt").write_text(f"{first} Tür\nTür b\n", encoding=encoding)
    assert meshlife.read(tmp_path / "links.txt").ids.tolist() == [first, "Tür", "b"]


def test_xml_is_read_as_it_declares(tmp_path):
    text = '<?xml version="1.0" encoding="ISO-8859-7"?><graphml><graph><node id="Πύλη"/></graph>'
    (tmp_path / "graph").write_bytes(f"{text}</graphml>".encode("iso-8859-7"))
    assert meshlife.read(tmp_path / "graph").ids.tolist() == ["Πύλη"]


@pytest.mark.parametrize("encoding", ["klingon", "hex", "", "a\0", 5, "utf-8", "ascii"])
def test_an_unknown_or_wrong_encoding_is_refused(tmp_path, encoding):
    with pytest.raises(InputError, match="cp1251"):
        meshlife.read(table(tmp_path / "nodes.csv", RUSSIAN, "cp1251"), encoding=encoding)


def test_a_stated_encoding_overrules_what_looks_like_utf8(tmp_path):
    path = table(tmp_path / "nodes.csv", ["1楼", "2楼"], "gbk")  # as UTF-8, these are 1¥ and 2¥
    network = meshlife.read(path, encoding="gbk")
    assert network.ids.tolist() == ["1楼", "2楼"]
    assert len(warnings(network)) == 1


def test_a_scenario_stays_utf8_beside_its_source(tmp_path):
    table(tmp_path / "узлы.csv", RUSSIAN, "cp1251")
    (tmp_path / "site.toml").write_text('source = "узлы.csv"\n', encoding="utf-8")
    network = meshlife.read(tmp_path / "site.toml", encoding="cp1251")
    assert network.ids.tolist() == RUSSIAN and not warnings(network)


def test_the_encoding_reaches_every_file(tmp_path):
    greek = ["Πύλη", "Αυλή"]  # which is never guessed
    path, scenario = table(tmp_path / "nodes.csv", greek, "cp1253"), tmp_path / "site.toml"
    scenario.write_text('source = "nodes.csv"\nrange = "8 m"\n')
    assert meshlife.read(scenario, encoding="cp1253").ids.tolist() == greek
    assert meshlife.read(path, overrides={"read.encoding": "cp1253"}).ids.tolist() == greek
    scenario.write_text(scenario.read_text() + '[read]\nencoding = "cp1253"\n')
    network = meshlife.read(scenario)
    assert network.ids.tolist() == greek
    assert given_sites(
        network, Places(table(tmp_path / "sites.csv", ["Στύλος"], "cp1253")), 1
    ).ids == ["Στύλος"]
    flags = ["--encoding", "cp1253", "--sink", "Πύλη"]
    assert CliRunner().invoke(inspect_command, [str(path), *flags]).exit_code == 0


def test_a_refusal_that_a_wrong_guess_may_cause_names_the_guess(tmp_path):
    with pytest.raises(InputError, match="--encoding"):
        meshlife.read(table(tmp_path / "nodes.csv", ["Πύλη", "Αυλή"], "cp1253"), sink="Πύλη")


def test_a_plan_warns_of_the_guess_for_its_sites(tmp_path):
    network = meshlife.read(
        table(tmp_path / "nodes.csv", ["gw", "a", "b"], "ascii"), sink="gw", range=6, node_up=0.9
    )
    sites = table(tmp_path / "sites.csv", ["Tür", "Küche"], "cp1252")
    plan = meshlife.improve(network, add_relays=1, sites=sites, runs=64, threads=1)
    assert sum("sites.csv" in warning for warning in plan.warnings) == 1
