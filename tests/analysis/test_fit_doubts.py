"""Field records that could be misread: each is honoured, warned of or refused."""

import json
from datetime import timedelta

import openpyxl
import pytest

import meshlife
from meshlife.model.errors import InputError
from meshlife.model.units import DAY


def summary(result):
    """Failures, survivors and days watched."""
    records = result.records
    return records["failures"], records["survivors"], round(records["exposure_s"] / DAY, 6)


def warned(result, name):
    return any(name in text for text in result.warnings)


def kinds(result):
    return {guess.kind for guess in result.guesses}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_points_between_semicolons_are_a_guess_until_the_mark_is_stated_or_shown(fitted):
    text = "firmware;days;failed\n1.2;1.200;1\n1.2;2.500;0\n"
    assert "decimal" in kinds(fitted(text))
    assert warned(fitted(text), "--decimal")
    stated, shown = fitted(text, decimal="comma"), fitted(text + "1.2;0.300;1\n")
    assert (summary(stated), summary(shown)) == ((1, 1, 3700), (2, 1, 4))
    assert "decimal" not in kinds(stated) | kinds(shown)


@pytest.mark.parametrize(
    ("text", "doubtful"),
    [
        ("id;x;y\na;1.200;2.500\nb;9.300;2.500\n", True),
        ("id;x;y;battery\na;0;0;2.400 mAh\nb;1;1;19.000 mAh\n", True),
        ("id,x,y\na,1.200,2.500\nb,9.300,2.500\n", False),
        ("id;x;y\na;1.200;0.500\nb;9.300;2.500\n", False),
        ("id;lat;lon;up\na;51.200;7.500;1.000\nb;51.201;7.500;1.000\n", False),
    ],
)
def test_points_between_semicolons_in_a_node_table(tmp_path, text, doubtful):
    (tmp_path / "nodes.csv").write_text(text)
    notes = meshlife.read(tmp_path / "nodes.csv").origin.notes
    assert any("--decimal" in n.text for n in notes if n.kind == "warning") == doubtful


@pytest.mark.parametrize(
    ("heading", "failed", "working"),
    [
        ("Censored (0=censored, 1=failed)", 1, 0),
        ("Failed (0=yes 1=no)", 0, 1),
        ("Failed (1=yes/0=no)", 1, 0),
        ("Failed (1/0)", 1, 0),
        ("Event (1=censored)", "0.0", "1.0"),
        ("Event [0 if failed]", 0, 1),
        ("Censored (1=no failure)", 0, 1),
        ("Censor (failed=1, suspended=0)", 1, 0),
        ("Status (1: still working; 2: dead)", 2, 1),
    ],
)
def test_a_legend_in_the_heading_is_honoured(fitted, heading, failed, working):
    result = fitted(f'tag,days,"{heading}"\na,10,{failed}\nb,20,{failed}\nc,30,{working}\n')
    assert summary(result) == (2, 1, 60)
    assert "marks" not in kinds(result)
    assert not warned(result, heading[:6])


@pytest.mark.parametrize(
    "lists", ["1 or 0 = yes/no", "0 or 1: no/yes", "1,0 = yes,no", "ok, failed = 0, 1"]
)
def test_two_lists_are_not_taken_for_a_reversed_legend(fitted, lists):
    assert summary(fitted(f'days,"Failed ({lists})"\n10,1\n20,1\n30,0\n')) == (2, 1, 60)


def test_plain_brackets_of_counts_and_marks_are_quiet(fitted):
    assert not warned(fitted("days,failed (binary),Quantity (pcs)\n10,1,2\n20,0,3\n"), "brackets")


@pytest.mark.parametrize(
    "heading", ["Operating hours (x1000)", "hours (thousands)", "hours ('000)", "days [×100]"]
)
def test_a_factor_in_the_heading_is_refused(fitted, heading):
    with pytest.raises(InputError) as caught:
        fitted(f"{heading},failed\n10,1\n20,0\n")
    assert heading in caught.value.place


@pytest.mark.parametrize("header", ["days (to 1/10/2024),failed", "days,event (1=removed)"])
def test_other_brackets_get_a_warning(fitted, header):
    result = fitted(f"{header}\n10,1\n15,1\n20,0\n")
    assert summary(result) == (2, 1, 45)
    assert warned(result, " (")


def test_an_unknown_date_of_failure_is_a_guess(fitted):
    text = "installed,failed on\n2020-01-01,2020-01-11\n2020-01-01,{}\n"
    unknown, none = (fitted(text.format(cell), until="2020-01-21") for cell in "?-")
    assert summary(unknown) == summary(none) == (1, 1, 30)
    assert warned(unknown, "'?'")
    assert kinds(unknown) - kinds(none) == {"marks"}


def test_failures_alone_get_a_caution_with_dates_too(fitted):
    text = "installed,failed on\n2020-01-01,2020-01-11\n2020-01-01,2020-01-21\n"
    assert "marks" in kinds(fitted(text))
    assert "marks" not in kinds(fitted(text + "2020-01-01,\n"))


@pytest.mark.parametrize(
    "text",
    [
        "Installed year,Year failed,failed\n2015,2018,1\n2015,2021,0\n",
        "Installed,Failure year\n2015-01-01,2018\n2015-01-01,2021\n",
        "start year,end year,failed\n2015,2018,1\n2016,2021,0\n",
    ],
)
def test_calendar_years_are_no_ages(fitted, text):
    with pytest.raises(InputError, match="calendar"):
        fitted(text)
    assert summary(fitted("days,failed\n2018,1\n2021,0\n")) == (1, 1, 4039)


def test_the_sheets_that_were_not_read_are_named(tmp_path):
    rows = [("days", "failed"), (10, 1), (20, 0)]
    assert warned(meshlife.fit(workbook(tmp_path / "a.xlsx", North=rows, South=rows)), "'South'")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("graph{a--b;b--c}", "Graphviz"),
        (json.dumps({"nodes": [{"id": 1}], "links": []}), "node-link"),
        (json.dumps([{"days": 10, "failed": 1}]), "JSON"),
        ("<html><body></body></html>", "HTML"),
    ],
)
def test_a_file_of_another_kind_is_named(fitted, text, kind):
    with pytest.raises(InputError) as caught:
        fitted(text)
    assert kind in caught.value.cause


@pytest.mark.parametrize("heading", ["Run time", "Run hours"])
def test_a_workbooks_durations_are_ages(tmp_path, heading):
    rows = [(heading, "failed"), (timedelta(days=457), 1), (timedelta(hours=12), 0)]
    result = meshlife.fit(workbook(tmp_path / "a.xlsx", Units=rows), column={"age": heading})
    assert summary(result) == (1, 1, 457.5)


@pytest.mark.parametrize(
    ("text", "useless"),
    [
        ("years,months,failed\n1,2,1\n2,8,0\n", "age='months'"),
        ("days,status\n10,replaced\n20,running\n", "--column"),
    ],
)
def test_no_flag_is_advised_that_cannot_help(fitted, text, useless):
    with pytest.raises(InputError) as caught:
        fitted(text)
    assert useless not in caught.value.remedy


def test_a_star_marks_a_survivor(fitted):
    assert summary(fitted("days\n10\n30*\n20\n")) == (2, 1, 60)
