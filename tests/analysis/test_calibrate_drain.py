"""`calibrate` on charge counters, currents and battery levels, and the networks that result."""

from dataclasses import replace

import numpy as np
import pytest

import meshlife
from meshlife.engines.fitting.current_terms import PRIOR, fit_terms
from meshlife.engines.fitting.shrinkage import passing_share
from meshlife.model.calibrated_costs import basis
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.drain import Costs
from meshlife.model.calibration.whole import Calibration
from meshlife.model.energy import calibration_notes, energy_of, with_plain_costs

DAY = 86_400
IDLE, SEND, RECEIVE = 30e-6, 200e-6, 120e-6
IDS = [f"n{k}" for k in range(12)]
PERIODS = np.array([10, 60, 5, 120, 30, 15, 300, 8, 45, 20, 90, 6.0])
# On a chain, a node hears the packets of all beyond it, and sends those and its own.
SENT = np.cumsum(1 / PERIODS[::-1])[::-1]
RECEIVED = SENT - 1 / PERIODS
TRUTH = IDLE + SEND * SENT + RECEIVE * RECEIVED
LEVELS_BATTERY = "100 mAh at 3 V"


def chain(**defaults):
    links = zip(["gw", *IDS], IDS, strict=False)
    network = meshlife.Network.from_links(links, sinks=["gw"]).with_nodes(IDS, report_every=PERIODS)
    keys = {"protocol": "tsch", "battery": "2 x aa-lithium", **defaults}
    return network.with_defaults(node={key: value for key, value in keys.items() if value})


@pytest.fixture
def table(tmp_path):
    def write(header, rows, name="drain.csv"):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def means(table):
    return lambda currents, ids=IDS: table("node,current_uA", zip(ids, 1e6 * currents, strict=True))


def currents(network, ids=IDS, volts=3.0):
    as_stated = network.with_settings("unsure", sources=False)
    nodes = meshlife.assess(as_stated, runs=64, threads=1).nodes
    return np.array([nodes[node]["power_W"] for node in ids]) / volts


def fit_of(report):
    return report.apply(chain()).calibration.drain


def test_a_measured_sink_on_a_cell_is_not_held_to_the_preset_of_the_others(means):
    site = chain().with_nodes(["gw"], battery="100 Wh", voltage="3 V")
    report = meshlife.calibrate(site, means(np.r_[0.09, TRUTH], ["gw", *IDS]))  # with a modem
    assert energy_of(report.apply(site), np.arange(1)).idle[0] == pytest.approx(3 * 0.09)


def warnings_on(network):
    return [note for note in calibration_notes(network) if note.kind == "warning"]


def measured(report):
    return np.array([fit_of(report).nodes[node].current_A for node in IDS])


def test_terms_are_recovered_and_serve_unmeasured_nodes_and_new_rates(means):
    report = meshlife.calibrate(chain(), means(TRUTH[1:], IDS[1:]))
    assert fit_of(report).terms["tsch"].costs == pytest.approx((IDLE, SEND, RECEIVE), rel=0.1)
    network = report.apply(chain())
    assert currents(network) == pytest.approx(TRUTH, rel=0.02)
    assert basis(network) == {"measured": 11, "fitted": 1, "preset": 0, "stated": 0}
    faster = network.with_nodes(IDS, report_every=PERIODS / 2)
    assert currents(faster) == pytest.approx(2 * TRUTH - IDLE, rel=0.04)
    [score] = report.learnt[0].scores
    assert score.fitted < 0.02 < score.base_rate < score.preset


def test_intervals_cover_truths_that_are_drawn_from_the_prior():
    rng, preset, hits = np.random.default_rng(1), Costs(7e-6, 55e-6, 33e-6), []
    for _ in range(100):
        truth = preset.shifted(rng.normal(0, [1, *PRIOR[1:]]), SENT.mean(), RECEIVED.mean())
        noisy = truth.current(SENT, RECEIVED) * np.exp(rng.normal(0, 0.15, SENT.size))
        fit = fit_terms(noisy, SENT, RECEIVED, preset)
        shifts = rng.multivariate_normal(np.zeros(3), fit.covariance, 300)
        drawn = [fit.costs.shifted(shift, fit.sent, fit.received) for shift in shifts]
        low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
        hits.append((low < truth) & (truth < high))
    assert (np.mean(hits, axis=0) >= 0.87).all()  # 95% falls short of that once in 2,000 seeds
    assert np.mean(hits) < 0.995


def test_a_star_cannot_fix_the_cost_of_traffic(means):
    star = meshlife.Network.from_links([("gw", node) for node in IDS], sinks=["gw"])
    star = star.with_defaults(node={"protocol": "tsch", "report_every": "30 s"})
    report = meshlife.calibrate(star, means(np.linspace(35e-6, 45e-6, 12)))
    idle, relayed, scatter = report.learnt[0].parameters
    assert (idle.determined, relayed.determined, scatter.determined) == (False, False, True)
    assert len(report.warnings) == 1
    costs = fit_of(report).terms["tsch"].costs
    assert costs.send / costs.receive == pytest.approx(54.5 / 32.6, rel=0.01)


@pytest.mark.parametrize("protocol", ["tsch", "meshtastic", None])
def test_a_node_draws_its_measurement_where_routes_tie_and_links_fail(means, protocol):
    more = [("gw", "n1"), *zip(IDS, IDS[2:], strict=False)]
    network = chain(protocol=protocol, battery="ls14500").add_links(more)
    network = network.with_defaults(link={"up": 0.7, "pdr": 0.9})
    truth = np.linspace(1, 2, 12) * (12e-3 if protocol == "meshtastic" else 40e-6)
    network = meshlife.calibrate(network, means(truth)).apply(network)
    nodes = meshlife.assess(network, runs=4096, threads=1).nodes
    assert [nodes[node]["power_W"] / 3.6 for node in IDS] == pytest.approx(truth, rel=0.02)
    assert {nodes[node]["power_basis"] for node in IDS} == {"measured"}


def test_currents_that_were_calibrated_without_links_gain_nothing_from_traffic(means):
    report = meshlife.calibrate(meshlife.Network.build(IDS), means(TRUTH))
    assert report.warnings
    assert currents(report.apply(chain())) == pytest.approx(TRUTH, rel=1e-4)


def test_zigbee_leaves_say_nothing_of_routers(means):
    links = [("gw", "r"), *(("r", node) for node in IDS)]
    home = meshlife.Network.from_links(links, sinks=["gw"]).with_nodes(IDS, role="leaf")
    home = home.with_defaults(
        node={"protocol": "zigbee", "report_every": "60 s", "battery": "18650"}
    )
    truth = np.linspace(5e-6, 9e-6, 11)
    network = meshlife.calibrate(home, means(truth, IDS[1:])).apply(home)
    assert currents(network, ["r"]) == pytest.approx(currents(home, ["r"]))
    assert currents(network, volts=3.6) == pytest.approx([7e-6, *truth], rel=0.03)


def test_faulty_charges_are_left_out(table):
    rows = [
        [node, day, DAY, 1e3 * DAY * c]
        for node, c in zip(IDS, TRUTH, strict=True)
        for day in range(1, 10)
    ]
    rows[3][3], rows[14][3], rows[25][3] = -9000, 4e6, ""
    report = meshlife.calibrate(chain(), table("node,day,seconds,charge_mC", [*rows, *rows[:5]]))
    assert measured(report) == pytest.approx(TRUTH, rel=1e-4)
    assert report.learnt[0].scores[0].fitted == pytest.approx(0, abs=1e-9)


def test_a_counter_survives_resets_jumps_and_gaps(table):
    days = np.array([*range(1, 13), *range(22, 31)])
    elapsed = np.select([days < 5, days < 20], [days + 100, days - 4.5], days - 13)  # two resets
    elapsed = elapsed + 50 * (days > 26)
    rows = [
        (f"2025-01-{day:02}", node, f"{current * DAY * count / 3.6} mAh")
        for node, current in zip(IDS, TRUTH, strict=True)
        for day, count in zip(days, elapsed, strict=True)
    ]
    path = table("Date,Mote,Odometer", rows[::-1])
    report = meshlife.calibrate(chain(), path, column="counter=Odometer")
    assert measured(report) == pytest.approx(TRUTH, rel=1e-4)


def test_levels_survive_a_changed_cell_and_lose_their_self_discharge(table):
    rows = []
    for node, current in zip(IDS, TRUTH, strict=True):
        fall = 100 * current * DAY / 360 + 0.5  # points a day
        levels = [(70 if day < 8 else 100) - fall * (day % 8) for day in range(16)]
        levels[3] = 0
        rows += [(node, day, round(level, 1)) for day, level in enumerate(levels)]
    network = chain(battery=LEVELS_BATTERY, self_discharge="0.5%/day")
    report = meshlife.calibrate(network, table("node,day,battery (%)", rows))
    assert measured(report) == pytest.approx(TRUTH, rel=0.02)


def test_later_days_are_scored_by_the_earlier_alone(table):
    rows = [
        (node, day, c * (1.25 if day > 3 else 1))
        for node, c in zip(IDS, TRUTH, strict=True)
        for day in range(1, 10)
    ]
    report = meshlife.calibrate(chain(), table("node,day,current (A)", rows))
    assert report.learnt[0].scores[0].fitted == pytest.approx(0.2)
    assert fit_of(report).shared_drift == pytest.approx(np.log(1.25), rel=1e-3)


def in_two_periods(table, first, second):
    rows = [*zip(IDS, [1] * 12, first, strict=True), *zip(IDS, [2] * 12, second, strict=True)]
    return measured(meshlife.calibrate(chain(), table("node,day,current (A)", rows)))


def test_the_passing_share_is_that_of_the_variance():
    rng = np.random.default_rng(3)
    first, second = rng.normal(0, 0.1, 20_000) + rng.normal(0, 0.2, (2, 20_000))
    share = passing_share((first + second) / 2, first, second)
    assert share == pytest.approx(0.02 / (0.01 + 0.02), rel=0.07)  # 5 sigma


def test_differences_that_do_not_last_are_shrunk(table):
    change = np.tile([0.8, 1.2], 6)
    share = np.log(1.2 / 0.8) ** 2 / 4 / np.log(TRUTH).var()
    expected = TRUTH ** (1 - share) * np.exp(share * np.median(np.log(TRUTH)))
    found = in_two_periods(table, TRUTH * change, TRUTH * (2 - change))
    assert found == pytest.approx(expected, rel=1e-4)


def test_neither_a_shared_change_nor_one_wild_node_shrinks_the_rest(table):
    later = 1.5 * TRUTH
    later[4] *= 4
    assert in_two_periods(table, TRUTH, later) == pytest.approx((TRUTH + later) / 2, rel=1e-4)


def each(*cells):
    return [
        (node, *(cell(k) if callable(cell) else cell for cell in cells))
        for k, node in enumerate(IDS)
    ]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("node,current_uA", [(f"x{k}", 40 + k) for k in range(5)]),
        ("node,current_uA", [("n1", 40), ("n2", 50)]),
        ("node,current_uA", []),
        ("node,current_uA", each(40)),
        ("node,current_uA", each(0)),
        ("node,current_mA", each(lambda k: 40 + k)),
        ("node,current_uA", each(lambda k: 0.04 + k / 1000)),
        ("node,current", each(lambda k: 40 + k)),
        ("node,current (kg)", each(lambda k: 40 + k)),
        ("node,day,battery_mV", each(1, 3000) + each(90, 2900)),
        ("node,day,battery", each(1, 3.1) + each(90, 2.9)),
        ("node,day,battery", each(1, 3100) + each(90, 2900)),
        ("node,day,battery_pct", each(1, 100) + each(90, 99)),
        ("node,day,charge_mC", each(1, lambda k: 3000 + k)),
        ("node,counter_mC", each(lambda k: 3000 + k)),
        (
            "node,day,seconds,charge_mC",
            [r for d in range(1, 6) for r in each(d, DAY, lambda k, d=d: d * (3000 + k))],
        ),
    ],
)
def test_bad_measurements_are_refused(table, header, rows):
    with pytest.raises(meshlife.InputError) as refusal:
        meshlife.calibrate(chain(), table(header, rows))
    assert refusal.value.file.endswith("drain.csv")


def test_own_keys_stand_and_current_factor_multiplies(means):
    network = meshlife.calibrate(chain(), means(TRUTH)).apply(chain(idle_power="1 mW"))
    doubled = network.with_defaults(node={"current_factor": 2})
    assert currents(doubled) == pytest.approx(2 * TRUTH, rel=1e-3)
    stated = network.with_nodes("n3", idle_power="1 W")
    assert energy_of(stated, stated.rows("n3")).idle == 1
    assert [note.count for note in warnings_on(network)] == [12]
    assert [note.count for note in warnings_on(stated)] == [1, 11]


def test_another_protocol_gets_its_preset_and_a_warning(means):
    other = chain(protocol="meshtastic")
    network = meshlife.calibrate(chain(), means(TRUTH)).apply(other)
    assert currents(network) == pytest.approx(currents(other))
    [warning] = warnings_on(network)
    assert warning.text in meshlife.assess(network, runs=8).warnings


def test_the_note_on_the_basis_follows_later_changes(means):
    network = meshlife.calibrate(chain(), means(TRUTH)).apply(chain())
    changed = network.with_nodes("n3", idle_power="1 mW")
    before, after = (calibration_notes(one)[0].text for one in (network, changed))
    assumptions = meshlife.assess(changed, runs=8).assumptions
    assert after in assumptions
    assert before not in assumptions


def test_presets_are_no_guess_once_calibrated(means):
    network = meshlife.calibrate(chain(), means(TRUTH)).apply(chain())
    kinds = [{g.kind for g in meshlife.assess(n, runs=8).guesses} for n in (chain(), network)]
    assert kinds[0] - kinds[1] >= {"presets"}


def test_files_and_plain_keys_keep_the_currents(means, tmp_path):
    report = meshlife.calibrate(chain(), means(TRUTH[1:], IDS[1:]))
    network = report.apply(chain(current_factor=1.5))
    report.save(tmp_path / "site.toml")
    meshlife.write(network, tmp_path / "whole.toml")
    meshlife.write(chain(current_factor=1.5), tmp_path / "bare.toml")
    for copy in (
        meshlife.read(tmp_path / "whole.toml"),
        meshlife.read(tmp_path / "bare.toml", calibration=tmp_path / "site.toml"),
        with_plain_costs(network),
        meshlife.Network.from_networkx(network.to_networkx()),
        meshlife.Network.from_frames(*network.to_frames()),
    ):
        assert currents(copy) == pytest.approx(currents(network))
    assert with_plain_costs(network).calibration is None
    again = meshlife.calibrate(report.apply(chain()), means(TRUTH[1:], IDS[1:]))
    assert again.learnt == report.learnt
    text = (tmp_path / "site.toml").read_text(encoding="utf-8")
    (tmp_path / "site.toml").write_text(text.replace("current_A = ", "current_A = -"), "utf-8")
    with pytest.raises(meshlife.InputError):
        meshlife.read(tmp_path / "bare.toml", calibration=tmp_path / "site.toml")


def test_varied_fits_spread_as_the_file_says(means):
    rng = np.random.default_rng(2)
    fit = fit_of(meshlife.calibrate(chain(), means(TRUTH[1:] * rng.lognormal(0, 0.3, 11), IDS[1:])))
    assert fit.varied(np.zeros(fit.dimensions)) == fit
    network, rows, logs = chain(), chain().rows(IDS), []
    for normals in rng.standard_normal((400, fit.dimensions)):
        energy = energy_of(with_calibration(network, Calibration(drain=fit.varied(normals))), rows)
        logs.append(np.log(energy.idle + energy.transmit * SENT + energy.receive * RECEIVED))
    spread = np.std(logs, axis=0)
    assert spread[1:] == pytest.approx(np.hypot(fit.drift, fit.shared_drift), rel=0.18)  # 5 sigma
    assert spread[0] > 0.82 * np.hypot(fit.drift, fit.terms["tsch"].scatter)
    with pytest.raises(ValueError, match="drift"):
        replace(fit, drift=-1.0)


def test_the_orchard_from_its_first_third(data, tmp_path):
    from validation import drain

    network = drain.networks(data, tmp_path)["recorded"]
    for early, late in drain.first_thirds(drain.days_of(data)).values():
        predicted = drain.calibrated(network, early, tmp_path)
        assert np.median(drain.errors(predicted, drain.mean_currents(late))) < 0.1


def test_other_motes_of_the_orchard_beat_a_constant_even_on_wrong_routes(data, tmp_path):
    from validation import drain

    days = drain.days_of(data)
    forecasts = drain.of_other_motes(drain.networks(data, tmp_path)["300 m"], days, tmp_path)
    fitted, constant = (drain.errors(one, drain.mean_currents(days)) for one in forecasts)
    assert np.median(fitted) < np.median(constant)
