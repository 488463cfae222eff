import pytest

import meshlife
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network
from meshlife.model.units import DAY
from meshlife.report.page import marks, render

import browser_rig

ODD_NAMES = ["</script><b>x", "$$x$$", "<!--<script>", "a&amp;b", "{{ 7 * 7 }}", "_$\\frac$"]


@pytest.fixture(scope="session")
def small_network():
    """A ring through the sink with two tails, a leaf between them, and two strays."""
    ids = ["gw", "a", "b", "c", "d", "e", "f", "g", "leaf", "stray", "stray2"]
    links = ["gw a", "gw b", "a c", "b c", "c d", "d e", "d f", "b g", "g leaf", "e leaf"]
    return Network.build(
        ids,
        [[ids.index(end) for end in link.split()] for link in [*links, "stray stray2"]],
        names=["Gateway", *ODD_NAMES, "Shed", "Probe", "Stray", "Other stray"],
        roles=["sink", *["router"] * 7, "leaf", "router", "router"],
    )


@pytest.fixture(scope="session")
def assessed(small_network):
    network = small_network.with_defaults(node={"life": "weibull(6 years, 1.5)"})
    return meshlife.assess(network, require="at_least=6", runs=512, method="simulate")


@pytest.fixture
def with_cells(assessed):
    """An assessment's JSON with made-up figures of batteries. The leaf dies before its date."""
    data = assessed.to_dict()
    data["provenance"]["date"] = "2030-01-01"
    for id_, figures in data["nodes"].items():
        life = (5 if id_ == "leaf" else 20) * DAY
        figures |= {
            "battery": None if id_ == "gw" else "cr2032",
            "relaying": 0.0 if id_ == "leaf" else 0.38,
            "route_hops": None if id_ == "gw" else 2.34,
            "power_W": 1e-4,
            "replace_s": None if id_ == "gw" else 10 * DAY,
            "life_s": Estimate.exact(life).to_dict(),
        }
    return data


@pytest.fixture
def large(comb, monkeypatch):
    """A result with more nodes than a map draws one by one, under a limit that keeps it quick."""
    monkeypatch.setattr(marks, "MOST_NODES", 10_000)
    return comb


@pytest.fixture(scope="session")
def comb():
    """A comb of 10,201 nodes, each tooth hanging on one node of the spine."""
    side = 101
    ends = [(row * side, (row + 1) * side) for row in range(side - 1)]
    ends += [(n, n + 1) for n in range(side * side) if (n + 1) % side]
    positions = [divmod(n, side)[::-1] for n in range(side * side)]
    network = Network.build(map(str, range(side * side)), ends, positions=positions)
    network = network.with_sinks(["0"]).with_defaults(node={"life": "exponential(200 years)"})
    return meshlife.assess(network, at=[0, "1 year"], runs=64, method="simulate")


@pytest.fixture(scope="session")
def running():
    """Twelve nodes on cells, visited yearly, with prices, rules and every kind of verdict."""
    ids = [f"n{n}" for n in range(12)]
    node = {"life": "exponential(20 years)", "battery": "20 kJ", "idle_power": "0.1 mW"}
    network = Network.from_links([("gw", id_) for id_ in ids], sinks=["gw"])
    network = network.with_defaults(node=node | {"charge": 0.9}).with_today("2027-01-02")
    network = network.with_nodes({"n0": {"class": "A", "charge": 0.25}, "n1": {"class": "A"}})
    network = network.with_settings("maintenance", every="1 year", cells_below="30%")
    network = network.with_settings("costs", node=250, visit=400)
    named = {
        "strict": {"class": "A", "reach": "all", "target": "99.9%"},
        "<b>lax": {"at_least": 2, "target": "50%"},
        "open": {"at_least": 6},
    }
    return meshlife.assess(network, require=named, rules="wirelesshart", runs=32)


@pytest.fixture(scope="module")
def tab():
    """One tab for all the tests of a module, since a new one costs more than most tests."""
    with browser_rig.chromium() as browser:
        yield browser.new_page(offline=True, has_touch=True)


@pytest.fixture
def visit(tab, tmp_path):
    """Open a result's page as a local file. Any console message or request fails the test."""
    file, trouble = tmp_path / "page.html", []
    allowed = [file.as_uri()]
    listeners = {
        "console": lambda message: trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error),
        "request": lambda sent: sent.url.startswith(tuple(allowed)) or trouble.append(sent.url),
    }

    def open_page(data, width=1200, renderer=render, *, height=1400, may_fetch=()):
        allowed.extend(may_fetch)
        file.write_text(renderer(data), encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": height})
        tab.goto(file.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.unroute_all()
    tab.emulate_media(media="null")
    assert trouble == []
