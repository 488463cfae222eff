"""What a plan says beside its figures, and that the flags of its next step lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from meshlife import Network, assess, improve
from meshlife.formats.writers import as_text
from meshlife.model.errors import InputError
from meshlife.model.units import YEAR
from meshlife.report import document

QUICK = {"runs": 256, "threads": 1}
CELLS = {"battery": "10000 J", "idle_power": "100 uW", "report_every": "60 s"}
CELLS |= {"send_energy": "3 mJ", "relay_energy": "6 mJ"}


def chain(**defaults):
    return Network.from_links(["ga", "ab", "bc"], sinks=["g"]).with_defaults(node=defaults)


def said(plan):
    return document.describe(plan.to_dict())


def flags(plan):
    """Return each run of flags in the next step."""
    runs = re.findall(
        r"""(?:--[a-z-]+ (?:"[^"]+"|[\w%=]+(?:\.\w+)?) ?|--visits )+""", said(plan).next_step
    )
    return [shlex.split(run) for run in runs]


@pytest.fixture
def follow(cli):
    """Run `improve` on a network with some flags, and return the JSON."""

    def run(network, *arguments):
        Path("net.toml").write_text(as_text(network, "scenario")[0])
        return cli("improve", "net.toml", *arguments, "--runs", 256, "--json", "-").json

    return run


def test_single_points_that_the_search_passed_over_are_found_by_the_next_step(cli):
    # A link across the ring gains most once several have failed, but the tail hangs on node 0.
    links = [(str(n), str((n + 1) % 16)) for n in range(16)] + [("0", "tail")]
    Path("ring.csv").write_text("from,to\n" + "".join(f"{a},{b}\n" for a, b in links))
    plan = improve(Network.from_links(links), add_links=1, at="2 years", **QUICK)
    assert plan.changes[0].topology["single_points_after"] == 1
    assert "buy nothing" not in said(plan).headline.lower()
    found = cli("improve", "ring.csv", "--add-links", 1, *flags(plan)[0], "--json", "-").json
    assert found["advice"]["topology"]["single_points_after"] == 0


def test_single_points_count_also_where_no_change_serves_the_goal():
    plan = improve(chain(), add_links=1, require="reach=all", **QUICK)
    assert (plan.changes, "--node-up" in flags(plan)[0]) == ((), True)


@pytest.mark.parametrize(
    ("defaults", "own", "move", "role"),
    [
        ({"life": "exponential(50 years)"}, {"life": "exponential(1 year)"}, "add_sinks", "sink"),
        ({}, {"up": 0.9}, "add_sinks", "sink"),
        ({}, {"life": "exponential(1 year)"}, "add_relays", "router"),
        ({"life": "fixed(50 years)"}, {"life": "exponential(1 year)"}, "add_relays", "router"),
        ({"up": 0.999}, {"up": 0.9}, "add_relays", "router"),
    ],
)
def test_new_nodes_that_are_better_than_the_old_are_a_guess(defaults, own, move, role):
    def guessed(network):
        plan = improve(network, require="reach=c", **{move: 1}, **QUICK)
        assert plan.changes
        return "new_nodes" in {guess.kind for guess in plan.guesses}

    network = chain(**defaults).with_nodes(["g"] if role == "sink" else [*"abc"], **own)
    assert guessed(network)
    assert not guessed(network.with_defaults(**{role: own}))


def test_a_goal_that_is_judged_before_any_failure_points_to_the_life(follow):
    network = chain(life="fixed(3 years)")
    plan = improve(network, upgrade=3, **QUICK)
    assert "buy nothing" not in said(plan).headline.lower()
    found = follow(network, "--upgrade", 3, *flags(plan)[0])
    assert found["gain"]["value"] == pytest.approx(3 * YEAR)


@pytest.mark.parametrize("sink_fails", [True, False])
def test_every_other_move_that_is_suggested_is_worthwhile(follow, sink_fails):
    network = chain(life="exponential(5 years)").with_requirement("reach=all")
    if sink_fails:
        network = network.with_defaults(sink={"life": "exponential(1 year)"})
    suggested = flags(improve(network, add_relays=1, least_gain="500%", **QUICK))
    assert (len(suggested), ["--add-sinks", "1"] in suggested) == (2 + sink_fails, sink_fails)
    assert all(follow(network, *one)["worthwhile"] for one in suggested)


@pytest.mark.parametrize("goal", [None, "mttf", "b10"])
def test_gains_are_exact_where_nothing_is_random(goal):
    plan = improve(chain(**CELLS), upgrade=2, goal=goal, **QUICK)
    assert {gain.method for gain in (plan.gain, *(c.gain for c in plan.changes))} == {"exact"}
    longer = plan.after.mttf_s.value - plan.before.mttf_s.value
    assert plan.gain.value == pytest.approx(longer if goal else 3)
    ageing = chain(**CELLS, life="exponential(9 years)")
    assert improve(ageing, upgrade=1, goal=goal, **QUICK).gain.method == "simulated"


def test_the_next_step_writes_only_what_is_advised():
    network = chain(life="exponential(5 years)")
    plan = improve(network, **QUICK)
    assert [change.worthwhile for change in plan.changes] == [True, False]
    assert plan.changes[1].name in str(plan)
    assert flags(plan) == [["--add-links", "1", "--out", "plan.toml"]]


def test_a_dear_change_beside_a_cheap_one_points_to_a_budget():
    spots = [(0, 0), (8, 0), (8, 4), (24, 0), (26, 3)]
    network = Network.build("gabcd", positions=spots).with_sinks(["g"]).with_range(10)

    def warned(**options):
        plan = improve(network, **options, **QUICK)
        return any("--budget 40 " in warning for warning in plan.warnings)

    assert warned(costs={"relay": 40, "sink": 3000})
    assert not warned(costs={"relay": 40, "sink": 50})
    assert not warned(costs={"relay": 40, "sink": 3000}, budget=3000)


def test_a_target_beyond_the_usual_upgrade_points_to_a_better_part(follow):
    network = chain(life="exponential(5 years)").with_requirement("reach=c")
    plan = improve(network, add_links=1, upgrade=3, target="40 years", **QUICK)
    found = follow(
        network, "--add-links", 1, "--upgrade", 3, "--target", "40 years", *flags(plan)[0]
    )
    assert (plan.target["verdict"], found["target"]["verdict"]) == ("missed", "met")


def test_a_life_may_be_asked_to_more_than_double():
    network = chain(life="exponential(5 years)").with_requirement("reach=c")
    for least, worthwhile in (("150%", True), ("250%", False)):  # a link triples it
        assert improve(network, add_links=1, least_gain=least, **QUICK).worthwhile == worthwhile
    with pytest.raises(InputError, match="150%"):
        improve(network, add_links=1, least_gain=150, **QUICK)


def test_a_count_that_no_run_showed_has_no_exponent():
    network = Network.from_links(["ga", "ab"], sinks=["g"]).with_nodes(["a"], up=0.9)
    assert "e-0" not in str(improve(network, add_links=1, goal="cut_off", runs=65_536, threads=1))


def test_two_nodes_that_gain_are_both_named():
    assert "b and c" in str(improve(chain(), add_links=1, **QUICK))


def test_a_sure_outage_before_a_visit_is_not_called_a_chance():
    result = assess(chain(**CELLS).with_settings("maintenance", every="6 months"), **QUICK)
    text = " ".join(str(result).split())
    assert ("Before the visit" in text, "only 0%" in text) == (True, False)
