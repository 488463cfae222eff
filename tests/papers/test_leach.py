"""Our rounds against a separate implementation of the same rules, and against the papers."""

import pytest
from pytest import approx

import meshlife
from meshlife.analysis.reproduce_leach import setting

#: Means of 100 other layouts by that implementation, and the tolerance of each.
TRIAL = {
    "0.5 J: direct, first death": (108.5, 0.02),
    "0.5 J: direct, last death": (233.5, 0.02),
    "0.5 J: minimum energy, first death": (3.1, 0.05),
    "0.5 J: minimum energy, last death": (466, 0.05),
    "0.5 J: static clusters, first death": (78, 0.05),
    "0.5 J: static clusters, last death": (117, 0.05),
    "0.5 J: LEACH, first death": (978, 0.02),
    "0.5 J: LEACH, last death": (1236, 0.02),
    "0.25 J: LEACH, first death": (480, 0.02),
    "0.25 J: LEACH, last death": (623, 0.02),
    "1 J: LEACH, first death": (1971, 0.02),
    "1 J: LEACH, last death": (2466, 0.02),
    "PEGASIS paper: LEACH, 20% dead": (526, 0.02),
    "PEGASIS paper: LEACH, 50% dead": (565, 0.02),
    "PEGASIS paper: PEGASIS, 1% dead": (591, 0.05),
    "PEGASIS paper: PEGASIS, 20% dead": (935, 0.05),
    "PEGASIS paper: PEGASIS, 50% dead": (968, 0.05),
    "PEGASIS paper: PEGASIS, 100% dead": (1041, 0.05),
}


@pytest.fixture(scope="module")
def rows():
    return {row.label: row for row in meshlife.reproduce("leach").models["leach"].rows}


def test_ours_agree_with_the_trial_figures(rows):
    expected = {label: approx(mean, rel=rel, abs=0.5) for label, (mean, rel) in TRIAL.items()}
    assert {label: rows[label].ours for label in TRIAL} == expected


def test_direct_agrees_with_the_paper_and_the_known_misses_are_reported(rows):
    assert [row.agrees for label, row in rows.items() if "direct" in label] == [True] * 6
    assert not rows["0.5 J: minimum energy, first death"].agrees
    last = rows["0.5 J: LEACH, last death"]
    assert not last.agrees and (last.low, last.high) == approx((1202, 1268), rel=0.02)


def test_ours_are_the_figures_of_assess(rows):
    found = meshlife.assess(setting("leach", "0.25 J"), layouts=100)
    assert found.last_death_s.value == approx(rows["0.25 J: LEACH, last death"].ours, rel=1e-12)


def test_counting_the_electronics_agrees_with_the_trial_figures():
    network = setting("min_energy", "0.5 J").with_settings("routing", count_electronics=True)
    found = meshlife.assess(network, layouts=100)
    assert found.first_death_s.value == approx(4.8, abs=0.5)
    assert found.last_death_s.value == approx(435, rel=0.05)


def test_sep_agrees_with_the_trial_figures():
    network = setting("sep", "0.5 J").with_settings("radio", preset="first-order-d4")
    network = network.with_settings("layout", area="100 m", corner=[-50, -50])
    network = network.with_settings("routing", heads=0.1, advanced=0.2, extra_energy=3)
    sep, leach = (meshlife.assess(network, routing=one, layouts=100) for one in ("sep", "leach"))
    assert (sep.first_death_s.value, leach.first_death_s.value) == approx((1238, 991), rel=0.02)
