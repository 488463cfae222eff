"""`fit:FILE` as a life: its laws against theory and made-up truths, and who may replace it."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import meshlife
from meshlife.engines.posterior import likely_laws
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.ranges import Laws, Range
from meshlife.model.units import YEAR
from meshlife.model.unsure.ensemble import Ensemble, unsure_inputs

TWO = "days,failed,count\n100,1,1\n250,1,1\n365,0,60\n"
FIT = "fit:two.csv"
STAR = """
links = [{ends = ["gw", "a"]}, {ends = ["gw", "b"]}, {ends = ["gw", "c"]}]
[nodes]
gw = {role = "sink"}
a = {}
b = {role = "leaf"}
c = {life = "fixed(900 years)"}
"""
QUICK = {"runs": 200, "threads": 1}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.csv").write_text(TWO)
    Path("star.toml").write_text(STAR)
    Path("sub").mkdir()


def _scenario(text):
    Path("sub/s.toml").write_text(f'source = "../star.toml"\n{text}')
    return "sub/s.toml"


def _lives(network):
    return [Law.from_record(row) for row in network.node_values("life")[network.rows(list("abc"))]]


def _b10(laws):
    return life_at_survival(np.array([law.record() for law in laws]), 0.9)


@pytest.mark.parametrize("failures", [0, 2, 50])
def test_exponential_laws_match_chi_square(failures):
    ages = np.array([0.5, 1.0]) * YEAR
    records = Lifetimes(ages, np.array([ages[0], np.inf]), np.array([failures, 5000.0]))
    means = np.array([law.scale for law in likely_laws(records, 20, ["exponential"])])
    exact = 2 * records.exposure / stats.chi2.isf((np.arange(20) + 0.5) / 20, 2 * failures + 1)
    sure = slice(None) if failures else slice(15)  # the open end feels the longest life allowed
    assert means[sure] == pytest.approx(exact[sure], rel=0.02)


def test_many_failures_give_the_likelihoods_own_interval():
    lives = YEAR * np.random.default_rng(1).weibull(2, 2000)
    ages, failed = np.minimum(lives, 0.6 * YEAR), lives < 0.6 * YEAR
    records = Lifetimes(ages, np.where(failed, ages, np.inf), np.ones(ages.size))
    b10 = _b10(likely_laws(records, 100, ["weibull"]))
    profile = meshlife.fit(ages, failed.tolist()).laws["weibull"]["intervals"]["b10_s"]
    assert (np.diff(b10) >= 0).all()
    assert b10[[2, 97]] == pytest.approx(profile, rel=0.005)


def test_the_range_holds_made_up_truths():
    """The mean time to the sixth failure of 50 units, from records of about 2 to 10 failures."""
    rng, survival = np.random.default_rng(2), stats.beta.ppf((np.arange(20) + 0.5) / 20, 45, 6)
    held = []
    for shape, expected in zip(np.tile([1, 2], 20), np.repeat([2, 10], 20), strict=True):
        truth = Law("weibull", 6 * YEAR, shape).record()
        end, lives = life_at_survival(truth, 1 - expected / 60), 6 * YEAR * rng.weibull(shape, 60)
        records = Lifetimes(
            np.minimum(lives, end), np.where(lives < end, lives, np.inf), np.ones(60)
        )
        laws = np.array([law.record() for law in likely_laws(records, 100)])
        means = life_at_survival(laws[:, None], survival).mean(axis=1)
        held.append((means < life_at_survival(truth, survival).mean()).mean())
    held = np.array(held)  # each truth's place in its range, which should be uniform
    assert ((held > 0.025) & (held < 0.975)).sum() >= 33  # false alarms: 1 seed in 1,400
    assert 8 <= ((held > 0.25) & (held < 0.75)).sum() <= 32  # nor is it far too wide


def test_two_failures_give_the_advised_law_its_caveats_and_a_wide_range():
    fit = meshlife.fit("two.csv")
    network = meshlife.read("star.toml", **fit.read_options)
    assert _lives(network) == [Law.parse(fit.node_life)] * 2 + [Law("fixed", 900 * YEAR)]
    result = meshlife.assess(network, **QUICK)
    assert result.plausible.mttf_s.high > 5 * result.plausible.mttf_s.low > 0
    assert [one.source for one in result.plausible.inputs] == ["records"]
    assert fit.guesses
    assert set(fit.guesses) <= set(result.guesses)
    assert all(any(text in said for said in result.warnings) for text in fit.warnings)


def test_no_failure_leaves_the_upper_end_open():
    Path("none.csv").write_text("days,failed,count\n365,0,60\n")
    network = meshlife.read("star.toml", node_life="fit:none.csv")
    b10 = _b10(network.unsure.ranges["node.life"].laws) / YEAR
    assert 1 < b10[7] < meshlife.fit("none.csv").lower_bound["b10_s"] / YEAR
    assert b10[-8] > 1000


def test_every_member_reaches_all_roles_and_spares_own_lives():
    network = meshlife.read(_scenario('[defaults.leaf]\nlife = "fixed(1 day)"'), node_life=FIT)
    [inputs] = unsure_inputs([network])
    drawn = [_lives(Ensemble(network, inputs, 20, 0).member(number)) for number in range(20)]
    assert len({a for a, _, _ in drawn}) == 20
    assert all(a == b and c.name == "fixed" for a, b, c in drawn)


@pytest.mark.parametrize(
    "later", [{"node_life": "fixed(1 day)"}, {"overrides": {"node.life": "fixed(1 day)"}}]
)
@pytest.mark.parametrize("scope", ["node", "router"])
def test_a_later_life_replaces_the_fit_and_all_that_came_with_it(scope, later):
    path = _scenario(f'[defaults.{scope}]\nlife = "fit:../two.csv"')
    fitted = meshlife.read(path)
    meshlife.write(fitted, "whole.toml")
    assert meshlife.read("whole.toml").unsure == fitted.unsure
    assert isinstance(fitted.unsure.ranges[f"{scope}.life"], Laws)
    in_python = fitted.with_defaults(**{scope: {"life": "fixed(1 day)"}})
    for network in (meshlife.read(path, **later), meshlife.read("whole.toml", **later), in_python):
        assert _lives(network)[0] == Law.parse("fixed(1 day)")
        assert not (network.unsure.ranges or network.fits_in_use)
        assert not set(network.origin.notes) & set(fitted.fits_in_use[0].notes)


def test_unsure_replaces_or_drops_the_list_and_keeps_the_law():
    law = _lives(meshlife.read("star.toml", node_life=FIT))
    ranged = meshlife.read("star.toml", node_life=FIT, unsure="node.life=2..18 years")
    plain = meshlife.read("star.toml", node_life=FIT, unsure="none")
    assert _lives(ranged) == _lives(plain) == law
    assert isinstance(ranged.unsure.ranges["node.life"], Range)
    assert not plain.unsure.ranges
    path = _scenario('[defaults.node]\nlife = "fit:../two.csv"\n[unsure]\nnode.life = "2..9 years"')
    assert isinstance(meshlife.read(path).unsure.ranges["node.life"], Range)
    assert isinstance(meshlife.read(path, node_life=FIT).unsure.ranges["node.life"], Laws)


def test_a_list_without_a_life_outlasts_taking_its_middle():
    path = _scenario('[unsure]\n"node.life" = ["fixed(1 day)", "fixed(2 days)", "fixed(3 days)"]')
    network = meshlife.read(path)
    assert _lives(network)[0] == Law.parse("fixed(2 days)")
    assert len(network.unsure.ranges["node.life"].laws) == 3


def test_a_fit_that_no_node_takes_is_no_guess():
    own = {f"nodes.{node}.life": "exponential(1 year)" for node in "ab"}
    network = meshlife.read("star.toml", node_life=FIT, unsure="none", overrides=own)
    assert not meshlife.assess(network, **QUICK).guesses


def test_the_records_are_an_input(cli):
    before = meshlife.read("star.toml", node_life=FIT)
    assert cli("convert", "star.toml", "--node-life", FIT, "-o", "two.csv").code == 2
    assert Path("two.csv").read_text() == TWO
    Path("two.csv").write_text(TWO + "300,1,1\n")
    after = meshlife.read("star.toml", node_life=FIT)
    assert after.origin.sha256 != before.origin.sha256
    assert _lives(after) != _lives(before)


def test_a_sweep_takes_records_and_protects_those_of_every_point(cli):
    Path("worse.csv").write_text(TWO.replace(",60", ",6"))
    vary = {"node.life": f"{FIT},fit:worse.csv"}
    first, second = meshlife.sweep("star.toml", vary=vary, at="1 year", **QUICK).designs
    assert first.works[0].value > second.works[0].value
    flags = ["--vary", f"node.life={vary['node.life']}", "--runs", "200", "--csv", "worse.csv"]
    assert cli("sweep", "star.toml", *flags).code == 2


def test_init_keeps_the_file_and_the_reading_flags(cli):
    Path("marks.csv").write_text("days;failed\n1.250;1\n1.500;1\n2.000;0\n")
    options = meshlife.fit("marks.csv", decimal="comma").read_options
    assert options == {"node_life": "fit:marks.csv", "decimal": "comma"}
    flags = ["--node-life", "fit:marks.csv", "--decimal", "comma"]
    assert cli("init", "star.toml", *flags, "-o", "sub/s.toml").code == 0
    written = tomllib.loads(Path("sub/s.toml").read_text())
    assert written["defaults"]["node"] == {"life": "fit:../marks.csv"}
    assert "unsure" not in written
    again = meshlife.read("sub/s.toml")
    assert again.unsure == meshlife.read("star.toml", **options).unsure
    assert _lives(again)[0].mean == pytest.approx(4750 / 2 * 86400, rel=1e-3)


def test_fit_offers_no_options_that_would_give_another_law():
    assert meshlife.fit("two.csv", column={"censored": "failed"}).read_options == {}


@pytest.mark.parametrize("text", [None, "", "a,b\n1,2\n", "days,failed\n-3,1\n", "days\n0\n"])
def test_errors_name_the_records(text):
    if text is not None:
        Path("sub/bad.csv").write_text(text)
    for path, flags in (
        ("star.toml", {"node_life": "fit:sub/bad.csv"}),
        (_scenario('[defaults.node]\nlife = "fit:bad.csv"'), {}),
    ):
        with pytest.raises(meshlife.InputError) as caught:
            meshlife.read(path, **flags)
        assert Path(caught.value.file).name == "bad.csv"
