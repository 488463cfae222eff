"""The closed form. The general engines' tests hold the network cases of reference/quorum.json."""

import json
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest

import meshlife
from meshlife import InputError, Law, LimitError
from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.formats.scenario.examples import example_path
from meshlife.model.units import YEAR
from meshlife.papers.quorum import Quorum
from meshlife.papers.quorum.replications import replications
from meshlife.papers.quorum.reproduce import reproduce

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/quorum.json").read_text("utf-8"))
CASES = {case["id"]: case for case in REFERENCE["cases"]}


@pytest.mark.parametrize("name", [name for name, c in CASES.items() if c["kind"] == "full_mesh"])
def test_reference_meshes(name):
    given, wanted = CASES[name]["inputs"], CASES[name]["outputs"]
    life = Law("exponential", given["node_mean_life"])
    mesh = Quorum(nodes=given["N"], need=given["K"], critical=given["C"], node_life=life)
    result = mesh.solve(at=given["times"])
    assert [works.value for works in result.works] == pytest.approx(wanted["R"], abs=1e-9)
    assert result.mttf_s.value == pytest.approx(wanted["mttf"], abs=1e-9)


def test_reference_replications():
    given, wanted = (CASES["equation-15"][part] for part in ("inputs", "outputs"))
    assert replications(given["variance"], given["epsilon"], 1 - given["alpha"]) == wanted["M"]


@pytest.mark.parametrize(
    ("name", "case"),
    [("pallet-star.toml", "equations-12-to-14"), ("pallet.toml", "pallet-62-links")],
)
def test_shipped_pallets_are_the_reference_networks(name, case):
    network = meshlife.read(example_path(name))
    ours = zip(network.ids[network.ends].tolist(), network.link_values("up"), strict=True)
    links = CASES[case]["inputs"]["network"]["links"]
    assert sorted((sorted(ends), up) for ends, up in ours) == sorted(
        (sorted(x[:2]), x[2]) for x in links
    )


@pytest.mark.parametrize("time", [1e-6, 0.68, 0.75])
def test_ten_thousand_nodes_against_long_arithmetic(time):
    result = Quorum(nodes=10_000, need=5000, critical=3, node_life="exponential(1 s)").solve(
        at=time
    )
    with mpmath.workdps(60):
        r = mpmath.exp(-mpmath.mpf(time))
        term, unread, works = (1 - r) ** 10_000, mpmath.mpf(1), 0
        for j in range(1, 10_001):  # term: exactly j live; unread: none of the j is critical
            term *= r / (1 - r) * (10_001 - j) / j
            unread *= mpmath.mpf(9998 - j) / (10_001 - j)
            works += term * (1 - unread) * (j >= 5000)
        assert result.works[0].value == pytest.approx(float(works), rel=1e-9, abs=0)
        assert result.fails[0].value == pytest.approx(float(1 - works), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "size", [(1, 1, 1), (30, 15, 6), (10_000, 1, 1), (10_000, 5000, 3), (10_000, 10_000, 9)]
)
def test_quadrature_matches_the_finite_sum(size):
    counts = dict(zip(("nodes", "need", "critical"), size, strict=True))
    summed, integrated = (
        Quorum(**counts, node_life=law).solve().mttf_s
        for law in ("exponential(2 y)", "gamma(2 y, 1)")
    )
    assert integrated.value == pytest.approx(summed.value, rel=1e-9)


@pytest.mark.parametrize(
    "law", ["weibull(2 y, 0.1)", "weibull(2 y, 1000)", "lognormal(2 y, 5)", "gamma(2 y, 5)"]
)
def test_one_critical_sensor_that_suffices_lasts_its_own_mean(law):
    result = Quorum(nodes=50, need=1, critical=1, node_life=law).solve()
    assert result.mttf_s.value == pytest.approx(Law.parse(law).mean, rel=1e-8)


def test_certain_lives():
    assert Quorum(nodes=3, need=2, node_life="never").solve().mttf_s.unbounded
    fixed = Quorum(nodes=3, need=2, node_life="fixed(1 year)").solve(at=["364 days", "1 year"])
    assert [works.value for works in fixed.works] == [1, 0]
    assert fixed.mttf_s.value == fixed.median_s.value == YEAR


def test_the_general_engine_agrees():
    mesh = Quorum(nodes=7, need=4, critical=2, node_life="weibull(3 years, 1.5)")
    ours, theirs = (
        mesh.solve(at=YEAR),
        exact.solve(Problem.of(mesh.to_network()), [YEAR], insist=True),
    )
    assert ours.works[0].value == pytest.approx(theirs.works.item(0).value, abs=1e-12)
    times = [
        [e.value for e in row] for row in ((ours.mttf_s, ours.b10_s), (theirs.mttf, theirs.b10))
    ]
    np.testing.assert_allclose(*times, rtol=1e-6)


@pytest.mark.parametrize("size", [(4, 2, 2), (30, 15, 6), (9, 1, 9), (9, 9, 1)])
def test_equation_15_meets_its_precision(size):
    counts = dict(zip(("nodes", "need", "critical"), size, strict=True))
    result = Quorum(**counts, node_life="weibull(2 years, 2)").solve(
        precision="0.003 y", confidence="99%"
    )
    run = result.simulation
    assert run.replications == math.ceil(
        run.pilot_variance_s2 * (2.5758293035489 / (0.003 * YEAR)) ** 2
    )
    assert run.half_width_s == pytest.approx(0.003 * YEAR, rel=0.05)
    assert abs(run.mttf_s.value - result.mttf_s.value) < 5 * run.mttf_s.stderr


def test_impossible_input():
    with pytest.raises(InputError, match="at most 4, or raise nodes to 5"):
        Quorum(nodes=4, need=5, node_life="never")
    with pytest.raises(InputError, match="such as 99%"):
        Quorum.example().solve(precision="1%", confidence=1)
    with pytest.raises(LimitError, match="The finest is"):
        Quorum.example().solve(precision="1 s")


def test_command(cli):
    assert cli("quorum", "--json", "-").json["mttf_s"]["value"] == pytest.approx(2 * YEAR)
    flags = ["--nodes", 30, "--need", 15, "--critical", 6, "--node-life", "exponential(2 years)"]
    out = " ".join(
        cli("quorum", *flags, "--precision", "0.003 years", "--confidence", "99%").out.split()
    )
    assert "lasts 1.48 years" in out
    assert "± 0.003 years" in out
    assert "never fails" in cli("quorum", "--node-life", "never").out
    assert cli("quorum", "--nodes", 30).code == cli("quorum", "--at", "3").code == 2


def test_reproduction_says_that_the_pallet_differs():
    rows = reproduce().rows
    [pallet] = [row for row in rows if row.printed == 0.949]
    assert not pallet.agrees
    assert "does not reproduce" in pallet.why
    assert pallet.ours == pytest.approx(0.982, abs=0.005)
    assert all(row.agrees for row in rows if row.label.startswith("Equation"))
