"""`calibrate` and `--calibration` as commands: flags, files written, scenarios and damage."""

import re
import shutil
from importlib import resources
from pathlib import Path

import pytest

import meshlife

EXAMPLES = resources.files("meshlife") / "examples"
NODES, LINKS, PRESENCE = (f"survey-{name}.csv" for name in ("nodes", "links", "presence"))
CALIBRATE = ("calibrate", NODES, "--absent", "unheard", "--measured", LINKS)
FEW = ("--runs", 64, "--threads", 1, "--unsure", "none")


@pytest.fixture(scope="module")
def report():
    site = meshlife.read(EXAMPLES / NODES)
    return meshlife.calibrate(site, EXAMPLES / LINKS, absent="unheard")


@pytest.fixture(autouse=True)
def survey(cli, report):
    for name in (NODES, LINKS, PRESENCE):
        shutil.copy(EXAMPLES / name, name)
    report.save("fit.toml")


def ups(*files, **options):
    return meshlife.read(*files, **options).link_values("up").tolist()


def calibrated_ups():
    found = ups(NODES, calibration="fit.toml")
    assert 0 < min(found) < 0.5 < max(found)
    return found


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_command_writes_what_the_library_does(cli, report):
    assert cli(*CALIBRATE, "--out", "again.toml").code == 0
    assert Path("again.toml").read_text() == Path("fit.toml").read_text()
    assert cli(*CALIBRATE, "--out", "-").out == Path("fit.toml").read_text()
    assert report.apply(meshlife.read(NODES)).link_values("up").tolist() == calibrated_ups()


@pytest.mark.parametrize(
    "measured",
    [
        ("--measured", PRESENCE, LINKS),
        (f"--measured={PRESENCE}", LINKS),
        ("--measured", PRESENCE, "--measured", LINKS, LINKS),
    ],
)
def test_several_files_follow_one_flag(cli, report, measured):
    learnt = cli("calibrate", NODES, *measured, "--absent", "unheard", "--json", "-").json["learnt"]
    assert [one["kind"] for one in learnt] == ["links", "presence"]
    assert learnt[0]["basis"] == report.learnt[0].basis


def test_a_column_is_named_for_the_measurements(cli, report):
    Path(LINKS).write_text(Path(LINKS).read_text().replace("pdr", "Quote", 1))
    named = cli(*CALIBRATE, "--measured-column", "pdr=Quote", "--json", "-").json
    assert named["learnt"] == report.to_dict()["learnt"]
    assert cli(*CALIBRATE, "--measured-column", "pdr=Missing").code == 2


def test_the_summary_tells_whether_it_was_saved(cli):
    assert "--out" in cli(*CALIBRATE).out.partition("Next:")[2]
    saved = cli(*CALIBRATE, "--out", "mine.toml").out.partition("Next:")[2]
    assert "mine.toml" in saved
    assert "--out" not in saved


def test_what_the_network_lost_is_warned_of_but_no_flag_that_the_fit_uses(cli):
    heading, *rows = Path(NODES).read_text().splitlines()
    Path(NODES).write_text("\n".join([f"{heading},batery", *(f"{row},3" for row in rows)]))
    [warning] = cli(*CALIBRATE, "--min-pdr", 0.6, "--json", "-").json["warnings"]
    assert "batery" in warning


@pytest.mark.parametrize(
    "arguments",
    [
        ("site.toml", "--measured", LINKS, "--out", "site.toml"),
        ("site.toml", "--measured", LINKS, "--out", "fit.toml"),
        (NODES, "--measured", LINKS, "--out", LINKS),
        (NODES, "--measured", LINKS, "--csv", LINKS),
        (NODES, "--measured", LINKS, "--out", "new.toml", "--json", "new.toml"),
        (NODES, "--measured", LINKS, "--out", "-", "--json", "-"),
        (NODES, "--measured", LINKS, "--out", "absent/new.toml", "--json", "new.json"),
        (NODES, "--measured", LINKS, NODES, "--out", "new.toml", "--html", "new.html"),
        (NODES, "--measured", LINKS, "strangers.csv", "--out", "fit.toml"),
    ],
)
def test_a_refusal_changes_no_file(cli, arguments):
    Path("site.toml").write_text(f'source = "{NODES}"\ncalibration = "fit.toml"')
    Path("strangers.csv").write_text("node,current_uA\nx,30\ny,40\nz,50")
    before = files()
    run = cli("calibrate", *arguments, "--absent", "unheard")
    assert (run.code, run.out) == (2, "")
    assert files() == before


def test_a_later_kind_joins_the_earlier_fit(cli):
    cli("calibrate", NODES, "--calibration", "fit.toml", "--measured", PRESENCE, "-o", "both.toml")
    old, new = (meshlife.read(NODES, calibration=f"{name}.toml") for name in ("fit", "both"))
    assert new.calibration.links == old.calibration.links
    assert new.calibration.presence is not None


def test_a_scenario_names_its_calibration_from_its_own_folder(cli):
    Path("inner").mkdir()
    Path("inner/site.toml").write_text(f'source = "../{NODES}"\ncalibration = "../fit.toml"')
    Path("outer.toml").write_text('source = "inner/site.toml"')
    assert ups("inner/site.toml") == ups("outer.toml") == calibrated_ups()

    cli(*CALIBRATE, "--min-pdr", 0.9, "--out", "strict.toml")
    Path("strict-site.toml").write_text('source = "inner/site.toml"\ncalibration = "strict.toml"')
    strict = ups(NODES, calibration="strict.toml")
    assert ups("strict-site.toml") == ups("outer.toml", calibration="strict.toml") == strict
    assert sum(strict) < sum(calibrated_ups())


def test_init_names_the_file_and_convert_copies_it(cli):
    Path("plans").mkdir()
    expected = calibrated_ups()
    assert cli("init", NODES, "--calibration", "fit.toml", "--out", "plans/a.toml").code == 0
    assert cli("convert", "plans/a.toml", "plans/b.toml").code == 0
    assert ups("plans/a.toml") == expected
    Path("fit.toml").unlink()
    assert ups("plans/b.toml") == expected
    assert cli("inspect", "plans/a.toml").code == 2


def test_a_sweep_keeps_the_calibration(cli):
    given = (NODES, "--calibration", "fit.toml", "--require", "reach=all", *FEW, "--json", "-")
    swept = cli("sweep", *given, "--vary", "node.up=0.99,1").json["designs"]
    alone = cli("assess", *given, "--node-up", 0.99).json
    assert swept[0]["works"][0]["value"] == pytest.approx(alone["works"][0]["value"], abs=0.15)
    assert 0.5 < swept[0]["works"][0]["value"] < swept[1]["works"][0]["value"]


def test_a_plan_keeps_the_calibration(cli):
    given = (NODES, "--calibration", "fit.toml", "--node-up", 0.8, *FEW)
    assert cli("improve", *given, "--upgrade", 1, "--out", "plan.toml").code == 0
    assert ups("plan.toml") == calibrated_ups()
    stated = meshlife.read(NODES, calibration="fit.toml")
    assert meshlife.read("plan.toml").calibration == stated.calibration


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("format = 1", "format = 2", "Upgrade"),
        ("format = 1", "", "calibrate"),
        ('kind = "calibration"', "", "calibrate"),
        ("min_pdr = 0.5", "min_pdr = nan", "calibrate"),
        ("min_pdr = 0.5", "min_pdr = 0.5\nnovel = 1", "calibrate"),
        ("first = [", "first = [0, ", "calibrate"),
        ("first = [", "first = [[", "calibrate"),
    ],
)
def test_a_later_or_damaged_file_is_refused(old, new, remedy):
    text = Path("fit.toml").read_text()
    assert old in text
    Path("fit.toml").write_text(text.replace(old, new, 1))
    with pytest.raises(meshlife.InputError) as raised:
        meshlife.read(NODES, calibration="fit.toml")
    assert raised.value.file == "fit.toml"
    assert remedy in raised.value.remedy


@pytest.mark.parametrize("given", [["fit.toml"], [NODES, "fit.toml"]])
def test_a_calibration_is_not_a_network(given):
    with pytest.raises(meshlife.InputError, match="--calibration"):
        meshlife.read(*given)


def test_a_saved_report_gives_the_same_page_but_no_calibration(cli):
    assert cli(*CALIBRATE, "--json", "report.json", "--html", "first.html").code == 0
    assert cli("report", "report.json", "--html", "second.html").code == 0
    assert "measured and predicted" in Path("first.html").read_text(encoding="utf-8")
    assert Path("first.html").read_bytes() == Path("second.html").read_bytes()
    with pytest.raises(meshlife.InputError):
        meshlife.load_result("report.json").save("lost.toml")
    assert not Path("lost.toml").exists()


@pytest.mark.parametrize("kind", ["links", "drain", "presence"])
def test_one_unknown_node_is_refused_unless_it_is_to_be_skipped(cli, kind):
    cli("example", "survey")
    Path("fewer.csv").write_text(re.sub(r"(?m)^B3,.*\n", "", Path(NODES).read_text()))
    command = "calibrate", "fewer.csv", "--measured", f"survey-{kind}.csv", "--absent", "unheard"
    refused = cli(*command, "--out", "fewer.toml")
    assert (refused.code, Path("fewer.toml").exists()) == (2, False)
    assert "'B3'" in refused.err
    warnings = cli(*command, "--skip-unknown", "--json", "-").json["warnings"]
    assert sum("'B3'" in text for text in warnings) == 1
