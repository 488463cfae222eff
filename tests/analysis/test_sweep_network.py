"""`sweep` on a `Network`, and with `routing`."""

import pytest

import meshlife
from meshlife import InputError, Network

FEW = {"runs": 64, "threads": 1}
LIFE = "exponential(5 years)"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("id,x,y\ngw,0,0\na,5,0\nb,10,0\nc,15,0\n")
    return path


def line():
    positions = [(0, 0), (5, 0), (10, 0)]
    return Network.build(["gw", "a", "b"], positions=positions).with_sinks(["gw"]).with_range("6 m")


def test_a_chain_works_with_the_square_of_its_links():
    result = meshlife.sweep(line(), vary={"link.up": [0.5, 0.9], "range": "6m,11m"}, at=0)
    triangle = [3 * p**2 - 2 * p**3 for p in (0.5, 0.9)]
    expected = [0.25, triangle[0], 0.81, triangle[1]]
    assert [design.works[0].value for design in result.designs] == pytest.approx(expected)
    assert not result.warnings


@pytest.mark.parametrize(
    "vary",
    [
        {"range": "6m:16m:3"},
        {"sink": "gw,b"},
        {"max-hops": [2, 3]},
        {"nodes.a.life": ["never", "fixed(1 year)"]},
        {"maintenance.every": "6 months,1 year"},
        {"radio": ["cc2538"], "node.up": [0.9, 1]},
    ],
)
def test_a_network_gives_what_its_file_gives(table, vary):
    options = {"sink": "gw", "range": "6m", "node_life": LIFE}
    asked = {"vary": vary, "at": "1 year", "link_up": 0.9, **FEW}
    of_file = meshlife.sweep(table, **options, **asked).to_dict()
    of_network = meshlife.sweep(meshlife.read(table, **options), **asked).to_dict()
    assert of_network["designs"] == of_file["designs"]
    assert of_network["warnings"] == of_file["warnings"]


@pytest.mark.parametrize(
    ("arguments", "place"),
    [
        ({"vary": {"min-pdr": [0.3, 0.5]}}, "min_pdr"),
        ({"vary": {"read.links": "both,either"}}, "read.links"),
        ({"vary": {"link_up": "measured,0.9"}}, "link_up"),
        ({"vary": {"link.up": [1]}, "column": "id=name"}, "column"),
        ({"vary": {"link.up": [1]}, "routing": ["min_hop", "min_etx"]}, "routing"),
        ({"vary": {"routing.policy": "min_hop,fixed"}, "routing": "min_etx"}, "routing"),
    ],
)
def test_what_cannot_be_honoured_is_refused(arguments, place):
    with pytest.raises(InputError) as caught:
        meshlife.sweep(line(), **arguments)
    assert caught.value.place == place


def test_only_one_network_and_known_options_are_taken():
    with pytest.raises(InputError, match="compare"):
        meshlife.sweep(line(), line(), vary={"link.up": [1]})
    with pytest.raises(InputError, match="node_up"):
        meshlife.sweep(line(), vary={"link.up": [1]}, nod_up=0.9)


def test_edited_links_stay_unless_they_are_made_anew_which_is_said():
    edited = line().with_links([("gw", "a")], up=0.5)
    kept = meshlife.sweep(edited, vary={"nodes.b.up": [0.8]}, at=0)
    assert (kept.designs[0].works[0].value, kept.warnings) == (pytest.approx(0.4), ())
    for network in (edited, line().without_links([("a", "b")])):
        anew = meshlife.sweep(network, vary={"range": ["11m"]}, node_up=1, at=0)
        assert (anew.designs[0].works[0].value, len(anew.warnings)) == (1, 1)


def test_every_point_follows_the_routing():
    network = line().with_range("11 m").with_requirement("reach=b")
    network = network.with_nodes(["a"], life="fixed(1 year)").with_nodes(["b"], life=LIFE)

    def always_through_a(state):
        return {"a": "gw", "b": "a"}

    asked = {"vary": {"nodes.b.life": ["fixed(2 years)", "fixed(3 years)"]}, **FEW}
    direct = meshlife.sweep(network, **asked).designs
    relayed = meshlife.sweep(network, routing=always_through_a, **asked).designs
    ratios = [
        one.mttf_s.value / other.mttf_s.value for one, other in zip(direct, relayed, strict=True)
    ]
    assert ratios == pytest.approx([2, 3])
