"""Each named requirement gives what a run of its own gives, and a verdict on its target."""

import csv
import math

import pytest

import meshlife
from meshlife import InputError, LimitError, Network, Requirement
from meshlife.analysis.requirements import named_studies, requirement_findings
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.presence import PresenceFit
from meshlife.model.calibration.whole import Calibration
from meshlife.model.named_requirements import under
from meshlife.model.targets import Target
from meshlife.model.units import YEAR
from meshlife.report.views.requirements import standing

OWN = {"safety": "class=A reach=all", "the rest": "except_class=A at_least=50%"}
CELLS = {"battery": "3 kJ", "report_every": "1 min", "send_energy": "1 mJ", "relay_energy": "2 mJ"}
CELLS["idle_power"] = "10 uW"
SCENARIO = """
links = [{ends = ["gw", "a"]}, {ends = ["a", "b"]}, {ends = ["gw", "c"]}]
[defaults.node]
life = "exponential(10 years)"
[nodes]
gw = {role = "sink"}
a = {}
b = {class = "A"}
c = {}
[requirements."far end"]
class = "A"
reach = "all"
target = "80%"
"""


def mesh():
    links = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("b", "e")]
    network = Network.from_links(links, sinks=["gw"]).with_nodes(["a", "d"], **{"class": "A"})
    return network.with_defaults(node={"life": "weibull(6 years, 1.5)"})


def pair():
    network = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    return network.with_defaults(node={"life": "exponential(10 years)"})


NETWORKS = {
    "hardware": mesh,
    "batteries": lambda: mesh().with_defaults(node=CELLS),
    "visits": lambda: (
        mesh()
        .with_defaults(node=CELLS)
        .with_settings("maintenance", every="1 year", horizon="3 years")
    ),
    "solar": lambda: (
        mesh()
        .with_nodes(["b"], panel="1 W", battery="10 Wh", idle_power="100 mW")
        .with_settings("weather", latitude=55, years=2)
    ),
    "calibrated": lambda: with_calibration(mesh(), Calibration(presence=PresenceFit(0.8, 0.1))),
    "contract": lambda: mesh().with_defaults(link={"pdr": 0.7}).with_requirement("delivery=95%"),
}


@pytest.mark.parametrize("kind", NETWORKS)
def test_each_gives_what_a_run_of_its_own_gives(kind):
    network = NETWORKS[kind]().with_settings("unsure", sources=False)
    options = {"at": ["6 months", "2 years"], "runs": 64, "seed": 3}
    texts = [f"{name}: {text}" for name, text in OWN.items()]
    together = meshlife.assess(network, require=texts, **options)
    assert [one.name for one in together.requirements] == list(OWN)
    for one in together.requirements:
        alone = meshlife.assess(network, require=OWN[one.name], **options)
        assert (one.requirement, one.network) == (alone.requirement, alone.network)
        for key in ("works", "fails"):
            own, theirs = ([e.value for e in getattr(result, key)] for result in (one, alone))
            assert own == pytest.approx(theirs, rel=1e-12)
        assert (one.mttf_s, one.b10_s, one.median_s) == (alone.mttf_s, alone.b10_s, alone.median_s)
        upkeep = getattr(alone, "maintenance", None) or getattr(alone, "sun", None)
        assert one.availability == (upkeep and upkeep.availability)
    assert together.works == meshlife.assess(network, **options).works


def test_verdicts_follow_the_closed_form():
    targets = ["81%", "works=82%", "mttf=4.9 years", "5.1 years", "b10=0.5 years"]
    texts = [f"t{number}: reach=b target={text}" for number, text in enumerate(targets)]
    result = meshlife.assess(pair(), require=texts, at=[0, "1 year"], runs=256)
    judged = [one.target for one in result.requirements]
    assert [one.verdict for one in judged] == ["met", "missed", "met", "missed", "met"]
    assert (judged[0].time_s, judged[0].found.value) == (YEAR, pytest.approx(math.exp(-0.2)))


def test_with_visits_a_share_is_the_availability():
    visited = pair().with_settings("maintenance", every="1 year")
    [one] = meshlife.assess(visited, require="x: reach=b target=90%", runs=64).requirements
    assert (one.target.figure, one.target.verdict) == ("availability", "met")
    assert one.target.found.value == pytest.approx((1 - math.exp(-0.2)) / 0.2)


def test_noise_and_an_invented_life_leave_a_target_unsure():
    options = {"require": "x: reach=b target=81.9%", "at": "1 year", "runs": 256}
    noisy = meshlife.assess(pair(), method="simulate", **options)
    bare = meshlife.assess(Network.from_links([("gw", "b")], sinks=["gw"]), **options)
    assert [r.requirements[0].target.verdict for r in (noisy, bare)] == ["unsure", "unsure"]


def test_a_pass_that_needs_the_stated_inputs_is_no_plain_pass():
    network = pair().with_settings("unsure", **{"node.life": "5 years..20 years"})
    texts = [f"t{share}: reach=b target={share}%" for share in (60, 81, 83, 95)]
    result = meshlife.assess(network, require=texts, at="1 year", runs=256)
    data = result.to_dict()["requirements"]
    assert list(map(standing, data)) == ["met", "met as stated", "missed as stated", "missed"]
    # The life is lognormal about 10 years, and 81% takes 9.49 years: 0.148 deviations less.
    assert result.requirements[1].target.holds_in == pytest.approx(0.559, abs=0.03)
    alone = meshlife.assess(network, require="reach=b", at="1 year", runs=256)
    assert result.requirements[1].plausible.works == alone.plausible.works


def test_a_miss_tells_what_it_hangs_on():
    network = mesh().with_requirement("x: class=A reach=all target=99%")
    [one] = meshlife.assess(network, at="2 years", runs=20_000).requirements
    up = math.exp(-((2 / 6) ** 1.5))
    far = up * up * (1 - (1 - up) ** 2)
    assert [node["name"] for node in one.exposed] == ["d"]
    assert one.cut_off_share == pytest.approx((up - far) / (2 - up - far), abs=0.03)
    [one] = meshlife.assess(network, at="2 years", without=["c"], runs=64).requirements
    assert (one.cut_off_already["names"], one.target.found.value) == (["d"], 0)


def test_a_missed_availability_is_explained_at_its_worst_time_within_the_horizon():
    network = pair().with_nodes({"a": {"down": True}}).with_requirement("x: reach=b target=99%")
    network = network.with_settings("maintenance", every="1 year", horizon="5 years")
    [one] = meshlife.assess(network, at=["6 months", "3 years", "20 years"], runs=64).requirements
    assert one.causes_time_s == YEAR / 2


def test_a_stop_keeps_those_that_were_finished():
    network = pair().with_requirement(["near: reach=a", "far: reach=b"])
    study, effort = Study.of(network), Effort(runs=64)
    first, second = named_studies(study)

    class Interrupted:
        name = second.name

        def figures(self, *_, **__):
            raise KeyboardInterrupt

    findings = requirement_findings([first, Interrupted()], [YEAR], effort, "auto", 1e9)
    assert [one.name for one in findings.sections["requirements"]] == ["near"]
    assert effort.stop.is_set() and "'far'" in findings.warnings[0]


def test_the_table_of_designs_has_their_named_requirements(tmp_path):
    designs = [pair().with_requirement("x: reach=b target=80%"), pair()]
    meshlife.compare(designs, at="1 year", runs=64).save(tmp_path / "designs.csv")
    named, plain = csv.DictReader((tmp_path / "designs.csv").read_text().splitlines())
    assert float(named["requirements.x.works"]) == pytest.approx(math.exp(-0.2))
    assert (named["requirements.x.verdict"], plain["requirements.x.verdict"]) == ("met", "")


def test_the_spellings_agree():
    table = {"class": ["A", "B c"], "reach": "all", "target": "mttf=5 years"}
    spellings = [
        {"unit 3: north": table},
        "unit 3: north: class=A,B c reach=all target=mttf=5 years",
        ["unit 3: north: class = A, B c  reach=all", "unit 3: north: mttf=5 years"],
    ]
    for given in spellings:
        [(name, named)] = pair().with_requirement(given).requirements.items()
        assert (name, named.target) == ("unit 3: north", Target("mttf", 5 * YEAR))
        assert named.requirement == Requirement(reach="all", classes=["A", "B c"])
    released = pair().with_requirement("reach=00:1a,Hall: east")
    assert (released.requirement.reach, released.requirements) == (("00:1a", "Hall: east"), {})


def test_it_shares_the_main_limits_but_not_the_main_classes():
    network = mesh().with_requirement(["class=A max_hops=2", "x: at_least=2", "y: cluster=2"])
    assert under(network, "x").requirement == Requirement(at_least=2, max_hops=2)
    assert under(network, "y").requirement == Requirement(cluster=2)


@pytest.mark.parametrize(
    "given",
    [
        *("x: class=Z", "x: rech=all", "x: target=130%", "x: target=0", "x: target=wroks=9%"),
        *("x:", ": reach=all", "x: reach=nobody", "x: target=availability=99%", "target=99%"),
        *("x: class=A class=B", "x: cluster=2 max_hops=2", {"x": {"target": True}}),
    ],
)
def test_wrong_ones_are_refused(given):
    with pytest.raises(InputError):
        meshlife.assess(mesh(), require=given, runs=64)


def test_there_is_a_limit():
    network = pair().with_requirement([f"r{number}: reach=b" for number in range(12)])
    with pytest.raises(LimitError):
        network.with_requirement("one more: reach=b")


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SCENARIO)
    return tmp_path / "site.toml"


def test_they_are_written_back(site, cli):
    stated = meshlife.read(site).requirements
    cli("convert", site, "--out", "copy.toml")
    cli("improve", site, "--add-links", "1", "--runs", "64", "--out", "plan.toml")
    for name in ("copy.toml", "plan.toml"):
        assert meshlife.read(site.with_name(name)).requirements == stated
    assert Network.from_networkx(meshlife.read(site).to_networkx()).requirements == stated


def test_other_commands_judge_them_or_say_that_they_do_not(site):
    options = {"at": "1 year", "runs": 64}
    swept = meshlife.sweep(site, vary={"requirements.far end.target": "80%,90%"}, **options)
    assert [one.requirements[0].target.verdict for one in swept.designs] == ["met", "missed"]
    with pytest.raises(InputError, match="Did you mean 'far end'"):
        meshlife.read(site, overrides={"requirements.far ned.target": "90%"})
    network = meshlife.read(site)
    compared = meshlife.compare([network, network.add_links([("gw", "b")])], **options)
    chances = [one.requirements[0].works[0].value for one in compared.designs]
    assert chances == pytest.approx([math.exp(-0.2), math.exp(-0.1)])
    assert "far end" in str(swept)
    assert "far end" in str(compared)
    assert any("'far end'" in text for text in meshlife.improve(network, **options).warnings)


def test_a_miss_is_an_exit_code_only_on_request(site, cli):
    def code(*flags):
        return cli("assess", site, "--runs", "64", *flags).code

    test = "--fail-under", "requirements"
    assert (code("--at", "1y", *test), code("--at", "2y", *test), code("--at", "2y")) == (0, 1, 0)
    site.write_text(SCENARIO.replace('target = "80%"', ""))
    assert code(*test) == 2


def test_named_ones_lead_and_the_main_one_follows(site):
    network = meshlife.read(site).with_requirement([f"r{n}: reach=a target=1%" for n in range(11)])
    lines = str(meshlife.assess(network, at="2 years", runs=64)).splitlines()
    assert "far end" in lines[0]
    assert "lasts" not in lines[0]
    stated = meshlife.assess(network, require="reach=c", at="2 years", runs=64)
    assert "far end" in str(stated).splitlines()[0]
    assert "Overall: node c reaches" in str(stated)
