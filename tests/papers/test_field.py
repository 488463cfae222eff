import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
import shapely

from meshlife import InputError, LimitError
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.formats.graphs.outline import read_outline
from meshlife.formats.scenario.examples import example_path
from meshlife.papers.field import Field, curves, cuts, shapes
from meshlife.papers.field.counts import connected_counts, split_chance
from meshlife.papers.field.region import STEPS, Region, centres
from meshlife.papers.field.reproduce import reproduce

SQUARE = [[10, 50], [10.01, 50], [10.01, 50.01], [10, 50.01], [10, 50]]


def grown(rng, size):
    """A random region in one piece, often with holes and necks."""
    tiles = [(0, 0)]
    while len(tiles) < size:
        (a, b), (c, d) = tiles[rng.integers(len(tiles))], STEPS[rng.integers(6)]
        if (a + c, b + d) not in tiles:
            tiles.append((a + c, b + d))
    return Region(np.array(tiles))


def outline_file(folder, geometry):
    path = folder / "site.geojson"
    path.write_text(json.dumps(geometry))
    return path


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


@pytest.mark.parametrize("seed", range(5))
def test_counts_match_enumeration(seed):
    region = grown(np.random.default_rng(seed), 9)
    graph = nx.Graph(region.pairs().tolist())
    ways = [
        sum(
            not kept or nx.is_connected(graph.subgraph(kept))
            for kept in itertools.combinations(graph, k)
        )
        for k in range(9, -1, -1)
    ]
    assert connected_counts(region) == ways


def test_bounds_hold_on_random_regions():
    rng, bounded = np.random.default_rng(0), 0
    for _ in range(100):
        region = grown(rng, rng.integers(1, 25))
        ways, graph = connected_counts(region), nx.Graph(region.pairs().tolist())
        if not region.holes:
            assert bool(region.necks) == any(True for _ in nx.articulation_points(graph))
        below = cuts.IsolationBound.of(region)
        assert all(below.least_split(q) <= split_chance(ways, q) + 1e-15 for q in (0.01, 0.3, 0.9))
        if cuts.obstacle(region) is None:
            bounded += 1
            above = cuts.CutBound.of(region)
            assert all(above.most_split(q) >= split_chance(ways, q) - 1e-15 for q in (0.01, 0.3))
    assert bounded >= 8


def test_simulation_matches_exact_counts_with_holes_and_necks():
    rng = np.random.default_rng(1)
    ring = shapes.hexagon(3).tiles
    regions = [Region(ring[np.abs(ring).sum(axis=1) > 1]), *(grown(rng, 30) for _ in range(6))]
    assert regions[0].holes == 1
    for region in regions:
        ways = connected_counts(region)
        curve = curves.simulated(region, 0.95, 0.01, Effort(runs=20_000, threads=1), patient=False)
        for q in (1e-4, 0.05, 0.3, 0.95):
            found = curve.split(q)
            assert abs(found.value - split_chance(ways, q)) < 5 * found.stderr


def test_cut_bound_is_refused_where_it_does_not_hold():
    strip = Field(shape="rhombus:1x3", per_tile=1, failure=0.1)
    assert strip.solve().connected.value == pytest.approx(0.919)
    with pytest.raises(InputError, match="neck"):
        strip.solve(method="bound")
    with pytest.raises(InputError, match="third"):
        Field(shape="hexagon:5", per_tile=1, failure=0.34).solve(method="bound")


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (Field(shape="rhombus:1x100", failure=0.1), "a neck"),
        (
            Field(outline=example_path("field-outline.geojson"), range="100 m", failure=0.1),
            "a hole",
        ),
        (Field(shape="hexagon:6", per_tile=1, failure=0.4), "a third"),
    ],
)
def test_what_cannot_be_bounded_is_simulated_and_says_why(field, cause):
    result = field.solve(runs=4000, threads=1)
    assert result.connected.method == "simulated"
    assert cause in result.assumptions[0]


def test_what_to_buy_does_not_depend_on_how_bad_the_present_choice_is():
    dense, sparse = (
        Field(shape="hexagon:6", per_tile=d, failure=0.4).solve(runs=200, threads=1) for d in (4, 1)
    )
    assert sparse.least_per_tile == dense.least_per_tile
    assert sparse.tolerable_failure == pytest.approx(dense.tolerable_failure**4)


def test_a_field_that_always_split_shows_no_rounding_error():
    found = Field(shape="hexagon:30", per_tile=1, failure=0.5).solve(runs=200, threads=1).connected
    assert found.value == found.low == 0 < found.high


def test_a_simulation_repeats_on_any_threads():
    field = Field(shape="polyhex:5", failure=0.3)
    first, second = (field.solve(method="simulate", runs=20_000, threads=n) for n in (1, 2))
    assert first.to_dict() == second.to_dict()


def test_a_target_beyond_the_sample_gets_a_cautious_answer():
    result = Field(shape="rhombus:2x60", failure=0.1, target=1 - 1e-9).solve(
        method="simulate", runs=500
    )
    assert (
        result.per_tile
        >= Field(shape="rhombus:2x60", failure=0.1, target=1 - 1e-9).solve().per_tile
    )
    assert "few for so high a target" in result.warnings[0]


@pytest.mark.parametrize("shape", ["hexagon:2", "polyhex:5"])
@pytest.mark.parametrize("failure", [0.2, 0.9])
def test_least_per_tile_is_the_least(shape, failure):
    best = Field(shape=shape, failure=failure, target=0.999).solve()
    fewer = Field(shape=shape, failure=failure, target=0.999, per_tile=best.per_tile - 1).solve()
    assert fewer.connected.low < 0.999 <= best.connected.low
    assert best.nodes == best.per_tile * best.tiles == fewer.least_per_tile * fewer.tiles


def test_tiny_chances_of_splitting_keep_their_digits():
    result = Field(shape="polyhex:2", per_tile=10, failure=0.1).solve()
    assert result.split.value == pytest.approx(9e-30, rel=1e-6, abs=0)


def test_theorem_3_counts_the_polyhexes_that_cover():
    assert [shapes.covering_polyhexes(shapes.polyhex(5), z) for z in (1, 3, 5)] == [2401, 49, 1]
    result = Field(shape="rhombus:6x6", per_tile=1, failure=0.05).solve().published
    one = Field(shape="polyhex:3", per_tile=1, failure=0.05).solve().published
    assert result.connected == pytest.approx(one.connected**result.polyhexes)


def test_the_general_engine_agrees():
    field = Field(shape="hexagon:2", range="50 m", per_tile=2, failure=0.4)
    network = field.to_network()
    works = exact.solve(Problem.of(network), [0.0], insist=True).works.item(0)
    assert works.value == pytest.approx(field.solve().connected.value, abs=1e-12)
    assert len(network.without_links(slice(None)).with_range(25).ends) == len(network.ends)


def test_tiles_cover_an_outline_and_none_is_idle():
    site = read_outline(example_path("field-outline.geojson")).shape
    angles = np.radians(30 + 60 * np.arange(6))
    corners = 40.001 * np.column_stack([np.cos(angles), np.sin(angles)])
    tiles = shapely.polygons(centres(shapes.covering(site, 40.0).tiles, 40.0)[:, None] + corners)
    assert shapely.union_all(tiles).covers(site)
    assert shapely.intersects(site, tiles).all()


def test_a_line_beside_the_outline_is_warned_of(tmp_path):
    def warnings(*geometries):
        path = outline_file(tmp_path, {"type": "GeometryCollection", "geometries": geometries})
        return Field(outline=path, range=2000, failure=0.1).solve().warnings

    line = {"type": "LineString", "coordinates": SQUARE}
    assert len(warnings(polygon(SQUARE), line)) == len(warnings(polygon(SQUARE))) + 1


def test_outline_area_is_geodesic_even_across_the_date_line(tmp_path):
    from pyproj import Geod

    area = Geod(ellps="WGS84").polygon_area_perimeter(*np.array(SQUARE).T)[0]
    across = [[(x + 169.995 + 180) % 360 - 180, y, 12.0] for x, y in SQUARE]
    for ring in (SQUARE, across):
        collection = {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "geometry": polygon(ring)}],
        }
        assert read_outline(outline_file(tmp_path, collection)).shape.area == pytest.approx(
            area, rel=1e-5
        )


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ({"type": "Point", "coordinates": [1, 2]}, "no Polygon"),
        ([1, 2], "no Polygon"),
        ({"type": "Polygon", "coordinates": 3}, "has a list"),
        (polygon([[0, 0], ["a", 1], [1, 1]]), "not a ring"),
        (polygon([[0, 0], [500, 0], [500, 500], [0, 0]]), "WGS 84"),
        (polygon([[0, 0], [50, 0], [50, 50], [0, 0]]), "not metres"),
        (polygon([SQUARE[i] for i in (0, 2, 1, 3, 0)]), "crosses itself"),
        (
            {
                "type": "MultiPolygon",
                "coordinates": [[SQUARE], [[[x + 0.02, y] for x, y in SQUARE]]],
            },
            "2 separate pieces",
        ),
    ],
)
def test_bad_outlines(tmp_path, geometry, message):
    with pytest.raises(InputError, match=rf"site\.geojson.*{message}"):
        Field(outline=outline_file(tmp_path, geometry), range=50, failure=0.1).solve()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"shape": "square:3"}, InputError, "hexagon:RADIUS"),
        ({"shape": "polyhex:0"}, InputError, "no tile"),
        ({"shape": "polyhex:12"}, LimitError, "polyhex:9"),
        ({"area": "1 km^2"}, InputError, "--range"),
        ({"area": "1e6 km^2", "range": 50}, LimitError, "4,996 km²"),
        ({"shape": "hexagon:3", "area": "1 ha"}, InputError, "both shape and area"),
        ({"shape": "hexagon:3", "target": 1}, InputError, "0.9999"),
        ({"shape": "hexagon:3", "failure": 1}, InputError, "below 1"),
        ({"shape": "hexagon:3", "failure": 1 - 1e-9}, InputError, "at most"),
        ({"shape": "hexagon:3", "failure": None}, InputError, "--per-tile"),
    ],
)
def test_impossible_input(arguments, error, message):
    with pytest.raises(error, match=message):
        Field(**{"failure": 0.1, **arguments}).solve()


def test_command_runs_the_papers_example(cli):
    data = cli("field", "--json", "-").json
    assert (data["tiles"], data["nodes"], data["connected"]["method"]) == (
        117_649,
        352_947,
        "bound",
    )
    assert math.floor(100 * data["published"]["tolerable_failure"]) == 15
    assert "no guarantee" in data["warnings"][0]
    assert cli("field", example_path("field.toml"), "--json", "-").json == data


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--area", "200 km^2", "--range", "50m", "--failure", "15%"], "800,594 sensors (2 per"),
        (["--shape", "polyhex:3", "--per-tile", "3"], "43.3% or less"),
        (["--shape", "polyhex:2", "--per-tile", "1", "--failure", "0.99"], "hardly any"),
        (["--shape", "hexagon:0", "--failure", "0"], "1 sensor (1 per tile)"),
        (["--failure", "0.5"], "is missed"),
        (["--shape", "hexagon:2", "--per-tile", "4", "--failure", "0.2"], "(2 per tile) would do"),
    ],
)
def test_command_answers_in_words(cli, arguments, words):
    run = cli("field", *arguments)
    assert run.code == 0
    assert words in " ".join(run.out.split())


def test_reproduction_finds_the_known_errata():
    rows = reproduce().rows

    def tally(place):
        verdicts = [row.agrees for row in rows if row.label.startswith(place)]
        return sum(verdicts), len(verdicts)

    assert tally("Table 1") == (8, 14)
    assert tally("Table 2, failure") == (6, 18)
    assert tally("Table 2, nodes") == (16, 18)
    assert tally("Section 7: cells") == (1, 1)
