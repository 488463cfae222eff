"""Weather files against pvlib's readers, and against the made-up weather that they hold."""

import io
import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

import meshlife
from meshlife.formats.base.source import Source
from meshlife.formats.weather import reader, record
from meshlife.model import sun
from meshlife.model.errors import InputError, LimitError

from scripts import weather as example
from weather_cases import epw

KEYS = ("ghi", "dni", "dhi", "air")
AIR, GHI, DNI, DHI = 6, 13, 14, 15  # fields of EPW
CLOUD = np.random.default_rng(1).random(365)
WARMTH = 10 + 5 * np.sin(np.arange(24) / 24 * 2 * np.pi) + np.arange(365)[:, None] / 100


def read(text):
    return reader.read(Source("weather", text.encode()))


def said(weather, kind="warning"):
    """Return the counts of the notes of one kind."""
    return [note.count for note in weather.notes if note.kind == kind]


def assert_same(one, other, within=1e-9):
    assert one.first_hour == pytest.approx(other.first_hour)
    for key in KEYS:
        np.testing.assert_allclose(getattr(one, key), getattr(other, key), atol=within)


def on_panel(weather, tilt):
    """Return the kWh/m² a year on a panel that faces the equator."""
    _, north, up = sun.direction(weather.latitude, weather.first_hour)
    sine, cosine = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    beam = weather.dni * (up * cosine - np.sign(weather.latitude) * north * sine).clip(min=0)
    rest = weather.dhi * (1 + cosine) / 2 + 0.2 * weather.ghi * (1 - cosine) / 2
    return (beam + rest).sum() / 1000 / weather.years


def edited(text, rows, fields, change):
    """Return an EPW file with these cells changed, or with the rows taken out."""
    lines = text.splitlines()
    table = [line.split(",") for line in lines[8:]]
    if not fields:
        del table[rows]
    for row in table[rows]:
        for field in fields:
            row[field] = str(change(float(row[field])) if callable(change) else change)
    return "\n".join([*lines[:8], *map(",".join, table)])


def as_tmy3(text):
    rows = [line.split(",") for line in text.splitlines()[8:]]
    head = (
        '1,"NO, WHERE",XX,0.0,45.0,0.0,7\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),'
        "GHI source,DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Dry-bulb source\n"
    )
    line = "{1:0>2}/{2:0>2}/{0},{3:0>2}:00,0,{13},1,{14},{15},{6},A\n"
    return head + "".join(line.format(*row) for row in rows)


def pvgis_table(latitude, longitude, start, end):
    """Return pvlib's clear sky at 10 minutes past each hour of UTC."""
    times = pd.date_range(f"{start} 00:10", f"{end} 23:10", freq="h", tz="UTC")
    zenith = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    table = pvlib.clearsky.simplified_solis(90 - zenith["zenith"]).round(2)
    beam = table.dni * np.cos(np.radians(zenith["zenith"])).clip(lower=0)
    table["ghi"] = (beam + table.dhi).round(2)  # the model's own three do not quite add up
    return table.assign(air=times.day_of_year / 20, zenith=zenith["zenith"])


def pvgis(table, place, kind, form, slope=0):
    """Return a typical year, or a series with "components" or only "global", as CSV or JSON."""
    location = dict(zip(("latitude", "longitude", "elevation"), (*place, 5), strict=True))
    head = "Latitude (decimal degrees):\t{}\nLongitude (decimal degrees):\t{}\n".format(*place)
    if kind == "typical":
        location["irradiance_time_offset"] = 1 / 6
        head += f"Elevation (m): 5\nIrradiance Time Offset (h): {1 / 6}\nmonth,year\n"
        head += "".join(f"{month},2021\n" for month in range(1, 13))
        columns = {"time(UTC)": table.index.strftime("%Y%m%d:%H00"), "T2m": table.air}
        columns |= {"G(h)": table.ghi, "Gb(n)": table.dni, "Gd(h)": table.dhi}
    else:
        head += f"Elevation (m):\t5\nRadiation database:\tX\n\n\nSlope: {slope} deg. \n"
        parts = {"Gb(i)": (table.ghi - table.dhi).round(2), "Gd(i)": table.dhi, "Gr(i)": 0.0}
        columns = {"time": table.index.strftime("%Y%m%d:%H%M")}
        columns |= parts if kind == "components" else {"G(i)": table.ghi}
        columns |= {"T2m": table.air, "Int": 0.0}
    rows = pd.DataFrame(columns)
    if form == "csv":
        legend = "\nT2m: 2-m air temperature\n\nPVGIS (c) European Union, 2001-2025"
        return head + rows.to_csv(index=False, lineterminator="\n") + legend
    mounting = {"two_axis" if slope == "-" else "fixed": {"slope": {"value": slope}}}
    inputs = {"location": location, "meteo_data": {}, "mounting_system": mounting}
    outputs = {"tmy_hourly" if kind == "typical" else "hourly": rows.to_dict("records")}
    return json.dumps({"inputs": inputs, "outputs": outputs})


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    return epw(tmp_path_factory.mktemp("weather") / "a.epw", cloud=CLOUD, air=WARMTH).read_text()


@pytest.fixture(scope="module")
def three_years(tmp_path_factory):
    air = np.arange(3)[:, None, None]
    return epw(tmp_path_factory.mktemp("weather") / "a.epw", years=3, air=air).read_text()


@pytest.fixture(scope="module")
def alps():
    return pvgis_table(45, 8, "2021-01-01", "2021-12-31")


@pytest.mark.parametrize(
    ("name", "tilt", "expected"),
    [("723170TYA.CSV", 35, 1699.55), ("703165TY.csv", 0, 829.18), ("703165TY.csv", 60, 936.66)],
)
def test_real_tmy3(name, tilt, expected):
    path = f"{pvlib.__path__[0]}/data/{name}"
    weather, (theirs, site) = reader.read(Source.open(path)), pvlib.iotools.read_tmy3(path)
    for key, column in zip(KEYS, ("ghi", "dni", "dhi", "temp_air"), strict=True):
        np.testing.assert_allclose(getattr(weather, key).ravel(), theirs[column])
    assert weather.first_hour == pytest.approx(0.5 + site["longitude"] / 15 - site["TZ"])
    assert on_panel(weather, tilt) == pytest.approx(expected, rel=1e-3)
    assert not said(weather)


def test_real_epw_of_pvgis_is_in_utc(data):
    source = Source.open(data / "weather/pvgis_45N_8E.epw.gz")
    weather, (theirs, _) = reader.read(source), pvlib.iotools.read_epw(io.StringIO(source.text))
    np.testing.assert_allclose(weather.ghi.ravel(), theirs["ghi"])
    assert weather.first_hour == pytest.approx(0.1761 + 8 / 15)
    unmarked = read(source.text.replace("Irradiance Time Offset", ""))
    assert unmarked.first_hour == pytest.approx(weather.first_hour, abs=0.05)
    assert len(said(weather)) == len(said(unmarked)) == 1


def test_epw_and_tmy3_match_pvlib(year):
    weather, (theirs, _) = read(year), pvlib.iotools.read_epw(io.StringIO(year))
    for key, column in zip(KEYS, ("ghi", "dni", "dhi", "temp_air"), strict=True):
        np.testing.assert_allclose(getattr(weather, key).ravel(), theirs[column])
    assert (weather.latitude, weather.longitude, weather.first_hour) == (45, 0, 0.5)
    assert not said(weather) + said(weather, "assumption")
    assert_same(read(as_tmy3(year)), weather)


@pytest.mark.parametrize("place", [(45, 8), (-33.9, 151.2), (0.3, -78.5), (69.6, 19), (21, -158)])
@pytest.mark.parametrize("kind", ["typical", "components"])
def test_pvgis_puts_the_sun_where_pvlib_has_it(place, kind):
    table = pvgis_table(*place, "2021-01-01", "2021-12-31")
    weather = read(pvgis(table, place, kind, "csv"))
    assert_same(read(pvgis(table, place, kind, "json")), weather)
    assert not said(weather)
    assert 0 <= weather.first_hour <= 1
    turn = round(1 / 6 + place[1] / 15 - weather.first_hour)
    np.testing.assert_allclose(weather.ghi.ravel(), np.roll(table.ghi, turn), atol=1e-6)
    up = sun.direction(place[0], weather.first_hour)[2].ravel()
    np.testing.assert_allclose(up, np.roll(np.cos(np.radians(table.zenith)), turn), atol=0.015)
    assert weather.dni.sum() == pytest.approx(table.dni.sum(), rel=0.02)


def test_pvlib_reads_our_samples_of_pvgis(alps):
    typical = io.BytesIO(pvgis(alps, (45, 8), "typical", "csv").encode())
    series = io.StringIO(pvgis(alps, (45, 8), "global", "csv"))
    np.testing.assert_allclose(pvlib.iotools.read_pvgis_tmy(typical, "csv")[0].ghi, alps.ghi)
    np.testing.assert_allclose(
        pvlib.iotools.read_pvgis_hourly(series, "csv")[0].poa_global, alps.ghi
    )


def test_global_alone_is_split_as_pvlib_does(alps):
    table = alps.assign(ghi=(alps.ghi * np.repeat(CLOUD, 24)).round(2))
    weather = read(pvgis(table, (45, 8), "global", "csv"))
    theirs = pvlib.irradiance.erbs(table.ghi, table.zenith, table.index.day_of_year.to_numpy())
    assert weather.dhi.sum() == pytest.approx(theirs["dhi"].sum(), rel=0.01)
    assert weather.dni.sum() == pytest.approx(theirs["dni"].sum(), rel=0.02)
    assert len(said(weather, "assumption")) == 1


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize("slope", [30, "-"])
def test_a_plane_that_is_not_level_is_refused(alps, form, slope):
    with pytest.raises(InputError, match="plane"):
        read(pvgis(alps, (45, 8), "components", form, slope))


def test_leap_days_and_part_years_are_dropped():
    table = pvgis_table(45, 8, "2019-12-01", "2022-01-10")
    weather = read(pvgis(table, (45, 8), "components", "csv"))
    assert weather.air[:, 59, 12].tolist() == [61 / 20, 60 / 20]  # 1 March
    assert 1 in said(weather, "detail")
    assert (said(weather, "assumption"), said(weather)) == ([41 * 24], [])


@pytest.mark.parametrize("end", ["2022-06-30", "2022-09-30"])
def test_twelve_months_from_july_are_a_year(end):
    weather = read(pvgis(pvgis_table(45, 8, "2021-07-01", end), (45, 8), "components", "csv"))
    np.testing.assert_allclose(weather.air[0, :, 12], np.arange(1, 366) / 20)
    assert (weather.years, said(weather)) == (1, [])


def test_the_years_of_a_typical_year_are_ignored(year, three_years):
    def mixed(text):
        return re.sub(r"(?m)^\d{4},(\d+),", lambda m: f"{1990 + int(m[1]) * 7 % 12},{m[1]},", text)

    assert_same(read(mixed(year)), read(year))
    assert_same(read(mixed(three_years)), read(three_years))
    assert_same(read(as_tmy3(three_years)), read(three_years))
    assert read(three_years).air[:, 0, 0].tolist() == [0, 1, 2]


@pytest.mark.parametrize("latitude", [0, 12, -35, 64, 78.2, -77.8, -90])
@pytest.mark.parametrize("longitude", [-7, 3.5, 172])
def test_a_true_clock_is_left_alone(tmp_path, latitude, longitude):
    weather = read(epw(tmp_path / "a", latitude, cloud=CLOUD, longitude=longitude).read_text())
    assert weather.first_hour == pytest.approx(0.5 + longitude / 15 - round(longitude / 15))
    assert not said(weather)


def test_cloudy_afternoons_are_no_shifted_clock(tmp_path):
    assert not said(read(epw(tmp_path / "a", cloud=np.arange(24) > 12).read_text()))


@pytest.mark.parametrize("latitude", [5, -40, 78.2])
@pytest.mark.parametrize("late", [-1, 0.7, 5, -10.7, 12])
def test_a_shifted_clock_is_corrected(tmp_path, latitude, late):
    weather = read(epw(tmp_path / "a", latitude, cloud=CLOUD, late=late).read_text())
    assert abs((weather.first_hour - 0.5 + late + 0.5) % 1 - 0.5) < 0.15
    assert weather.ghi.sum(axis=(0, 1)).argmax() in (11, 12)
    assert len(said(weather)) == 1


@pytest.mark.parametrize(("longitude", "zone"), [(120, 0), (-157.4, 14)])
def test_days_start_near_midnight_in_any_zone(tmp_path, longitude, zone):
    weather = read(epw(tmp_path / "a", longitude=longitude, zone=zone).read_text())
    assert abs(weather.first_hour - 0.5) < 1
    assert weather.ghi.sum(axis=(0, 1)).argmax() in (11, 12)
    assert not said(weather)


def test_a_latitude_of_the_wrong_sign_is_warned_of(year):
    weather = read(year.replace(",45.0,", ",-45.0,", 1))
    assert any("-45" in note.text for note in weather.notes if note.kind == "warning")


@pytest.mark.parametrize(
    ("fields", "mark"),
    [
        ((), None),
        ((AIR,), 99.9),
        ((GHI, DNI, DHI), 9999),
        ((GHI, AIR), -9900),
        ((DNI,), ""),
        ((AIR,), "NaN"),
    ],
)
def test_short_gaps_are_filled(year, fields, mark):
    weather, whole = read(edited(year, slice(4000, 4030), fields, mark)), read(year)
    assert said(weather) == [30]
    np.testing.assert_allclose(weather.air, whole.air, atol=0.11)
    assert not weather.ghi[0, :, :3].any()
    assert weather.ghi[0, 167, 12] > 100
    assert weather.ghi.sum() == pytest.approx(whole.ghi.sum(), rel=0.01)


@pytest.mark.parametrize(
    "rows", [slice(4000, 4080), slice(0, None, 10), slice(8000, None), slice(None)]
)
def test_long_or_many_gaps_and_part_of_a_year_are_refused(year, rows):
    with pytest.raises(InputError):
        read(edited(year, rows, (), None))


@pytest.mark.parametrize("rows", [slice(9000, 9500), slice(8760, 2 * 8760)])
def test_a_broken_year_among_many_is_left_out(three_years, rows):
    weather = read(edited(three_years, rows, (), None))
    assert (weather.air[:, 0, 0].tolist(), said(weather)) == ([0, 2], [1])
    assert any("2002" in note.text for note in weather.notes)


@pytest.mark.parametrize("fields", [(GHI,), (DNI,), (DHI,)])
@pytest.mark.parametrize("mark", [9999, 0])
def test_a_missing_component_follows_from_the_others(year, fields, mark):
    weather = read(edited(year, slice(None), fields, mark))
    assert on_panel(weather, 45) == pytest.approx(on_panel(read(year), 45), rel=0.005)


def test_an_overcast_year_has_no_beam(tmp_path):
    weather = read(epw(tmp_path / "a", cloud=1).read_text())
    assert not weather.dni.any()
    assert not said(weather)


def test_components_that_do_not_add_up_are_warned_of(year):
    assert len(said(read(edited(year, slice(None), (DNI,), lambda value: value / 2)))) == 1


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ((AIR,), lambda celsius: celsius * 1.8 + 32),
        ((AIR,), lambda celsius: celsius + 273.15),
        ((GHI, DNI, DHI), lambda watts: watts / 1000),
        ((GHI, DNI, DHI), lambda watts: watts * 3.6),
        ((GHI, DNI, DHI), 0),
        ((AIR,), 99.9),
    ],
)
def test_wrong_units_and_empty_columns_are_refused(year, fields, change):
    with pytest.raises(InputError):
        read(edited(year, slice(None), fields, change))


@pytest.mark.parametrize(("field", "cell"), [(1, 13), (2, 30), (3, 25), (3, ""), (GHI, "sunny")])
def test_a_bad_cell_is_named(year, field, cell):
    with pytest.raises(InputError) as caught:
        read(edited(year, slice(1000, 1001), (field,), cell))
    assert caught.value.file == "weather"
    assert caught.value.place.startswith("line 1009,")


def test_repeated_and_disordered_rows(year, three_years):
    lines = year.splitlines(keepends=True)
    assert said(read("".join(lines[:100] + lines[99:]))) == [1]
    assert_same(read("".join(lines[:8] + lines[:7:-1])), read(year))
    with pytest.raises(InputError, match="several rows"):
        read("".join(lines[:8] + [line * 2 for line in lines[8:]]))
    lines = three_years.splitlines(keepends=True)
    with pytest.raises(InputError, match="back in time"):
        read("".join(lines[:8] + lines[:7:-1]))


def test_too_many_years_are_refused(three_years):
    with pytest.raises(LimitError):
        read(three_years.replace("\n2003,", f"\n{2001 + record.MAX_YEARS},"))


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", ",,,\n"),
        lambda text: re.sub(r'"[^"\n]*"|([^,\n]+)', lambda m: f'"{m[1]}"' if m[1] else m[0], text),
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")),
        lambda text: text.replace(",", "\t"),
    ],
)
def test_a_spreadsheets_copy_reads_the_same(year, alps, resaved):
    for text in (year, as_tmy3(year), pvgis(alps, (45.5, 8.5), "components", "csv")):
        assert_same(read(resaved(text)), read(text))


@pytest.mark.parametrize(
    ("pattern", "spelling"),
    [
        (r"(\d\d)/(\d\d)/(\d{4})", r"\3-\1-\2"),
        (r"(\d\d)/(\d\d)/(\d{4})", r"\2.\1.\3"),
        (r"0?(\d+)/0?(\d+)/\d\d(\d\d),0?(\d+):00", r"\1/\2/\3,\4:00:00"),
        ("24:00", "12:00:00 AM"),
    ],
)
def test_other_spellings_of_dates(year, pattern, spelling):
    assert_same(read(re.sub(pattern, spelling, as_tmy3(year))), read(year))


@pytest.mark.parametrize(
    "text", ["a,b\n1,2\n", "{}", "[1]", '{"outputs": {"hourly": [{}]}}', "PK\3\4"]
)
def test_other_files_are_refused(text):
    with pytest.raises(InputError):
        read(text)


def test_weather_is_not_taken_for_a_network(tmp_path, year, alps):
    others = [pvgis(alps, (45, 8), "typical", form) for form in ("csv", "json")]
    for text in (year, as_tmy3(year), *others):
        (tmp_path / "a").write_text(text)
        with pytest.raises(InputError, match="--weather"):
            meshlife.read(tmp_path / "a")


def test_the_example_is_what_its_script_makes():
    weather = reader.read(Source.open(example.OUT))
    assert_same(weather, read(example.ridge()), within=2.01)
    assert example.OUT.stat().st_size < 60_000
    assert not said(weather)
    assert 1100 < weather.ghi.sum() / 1000 < 1500
    assert 10 < (weather.air.max(axis=2) < 0).sum() < 45
