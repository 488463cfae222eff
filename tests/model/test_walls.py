"""What walls and floors cost a path."""

import json
import math
import pickle

import numpy as np
import pytest
import shapely
from pyproj import Geod

from meshlife.formats.surroundings.walls import read_walls
from meshlife.model import walls as model
from meshlife.model.errors import InputError, LimitError
from meshlife.model.remembered import Remembered


@pytest.fixture
def plan(tmp_path):
    """Return the walls of some (WKT, properties). A number for the properties is a loss."""

    def read(*shapes, geographic=False):
        features = [
            {
                "type": "Feature",
                "geometry": shapely.geometry.mapping(shapely.from_wkt(wkt)),
                "properties": said if isinstance(said, dict) else {"loss": said},
            }
            for wkt, said in shapes
        ]
        path = tmp_path / "walls.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return read_walls(str(path), geographic=geographic)

    return read


def cost(walls, a, b, floor_height=None, cause="walls"):
    """Return a path's loss, which must be the same both ways, and that of the walls it names."""
    positions = np.array([[*a, 0][:3], [*b, 0][:3]], float)
    losses = walls.losses(positions, np.array([[0, 1], [1, 0]]), floor_height)
    forth, back = (
        walls.crossed(*positions, floor_height),
        walls.crossed(*positions[::-1], floor_height),
    )
    assert forth == back[::-1]
    assert losses["walls"][0] == pytest.approx(sum(wall.loss_dB for wall in forth))
    assert losses[cause][0] == losses[cause][1]
    return losses[cause][0]


def room(x0, y0, x1, y1):
    return shapely.box(x0, y0, x1, y1).wkt


ROOMS = (room(0, 0, 4, 4), 3), (room(4, 0, 8, 4), 5)
TEE = ("LINESTRING (0 0, 10 0)", 3), ("LINESTRING (5 0, 5 5)", 7)
CASES = {
    "a vertex within a wall": ([("LINESTRING (0 -2, 0 0, 0 2)", 3)], (-1, 0), (1, 0), 3),
    "a bend in a wall": ([("LINESTRING (1 -2, 0 0, 1 2)", 3)], (-1, 0), (2, 0), 3),
    "two walls end to end": (
        [("LINESTRING (0 -2, 0 0)", 3), ("LINESTRING (0 0, 0 2)", 5)],
        (-1, 0),
        (1, 0),
        3,
    ),
    "into a room by its corner": (ROOMS, (-1, -1), (2, 2), 3),
    "across a room by two corners": (ROOMS, (-1, -1), (5, 5), 6),
    "past a corner": (ROOMS, (-1, 1), (1, -1), 0),
    "past a free end": (TEE, (0, 5), (10, 5), 0),
    "through a T": (TEE, (4, -1), (6, 1), 3),
    "along the stem of a T": (TEE, (5, -1), (5, 8), 3),
    "along the bar of a T": (TEE, (-1, 0), (11, 0), 0),
    "a shared wall": (ROOMS, (1, 1), (7, 2), 5),
    "a partly shared wall": ([ROOMS[0], (room(4, 1, 8, 3), 2)], (1, 1), (7, 2), 3),
    "through both rooms": (ROOMS, (-1, 1), (9, 2), 13),
    "along the outside of both": (ROOMS, (-1, 0), (9, 0), 0),
    "along the shared wall": (ROOMS, (4, -1), (4, 5), 6),
    "from a wall into its room": (ROOMS, (4, 2), (1, 1), 5),
    "from a wall through another": (ROOMS, (4, 2), (9, 1), 10),
    "from corner to corner": (ROOMS, (0, 0), (4, 4), 6),
    "between two nodes on one wall": (ROOMS, (1, 0), (7, 0), 0),
    "from beyond a wall's end": (TEE, (12, 0), (7, 1), 0),
    "no length": (ROOMS, (1, 1), (1, 1), 0),
    "short of a wall": (ROOMS, (1, 1), (3.9, 1), 0),
    "a courtyard": (
        [("POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))", 2)],
        (-1, 4),
        (4, 4),
        4,
    ),
}


@pytest.mark.parametrize("angle", [0, 90, 180, 31.7])
@pytest.mark.parametrize("case", CASES)
def test_paths_that_touch_cost_the_same_however_the_plan_lies(plan, case, angle):
    def moved(shape):  # to where a UTM grid would have it
        turned = shapely.affinity.rotate(shape, angle, (0, 0))
        return shapely.affinity.translate(turned, 500_000.1, 5_400_000.3)

    shapes, a, b, expected = CASES[case]
    walls = plan(*((moved(shapely.from_wkt(wkt)).wkt, loss) for wkt, loss in shapes))
    assert cost(walls, *moved(shapely.LineString([a, b])).coords) == expected


def test_crossed_names_the_walls_in_order(plan):
    walls = plan(
        ("LINESTRING (3 0, 3 4)", {"name": "far", "material": "brick"}),
        ("LINESTRING (1 0, 1 4)", {"loss": 2}),
    )
    found = [wall[:3] for wall in walls.crossed((0, 1, 0), (5, 2, 0))]
    assert found == [("feature 2", None, 2), ("far", "brick", 6.9)]


@pytest.mark.parametrize(
    ("low", "high", "floor_height", "floors"),
    [
        (0, 2.9, None, 0),
        (2.9, 3, None, 1),
        (-1, 4, None, 2),
        (0, 8.1, 2.7, 3),
        (-5, 50, math.inf, 0),
    ],
)
def test_floors_follow_from_heights(plan, low, high, floor_height, floors):
    loss = cost(plan(*ROOMS), (1, 1, low), (1, 1, high), floor_height, "floors")
    assert loss == pytest.approx([0, 18.3, 33.52, 43.59][floors], abs=0.01)


@pytest.mark.parametrize(
    ("stands", "floor_height", "expected"),
    [
        ({}, None, 4),
        ({"floor": 0}, None, 0),
        ({"floor": 1}, None, 4),
        ({"floor": 0}, 5, 4),
        ({"floor": 7}, math.inf, 4),
        ({"top": 3.9}, None, 0),
        ({"bottom": 3.9, "top": "410 cm"}, math.inf, 4),
        ({"bottom": 4.1}, None, 0),
    ],
)
def test_a_slanted_path_meets_a_wall_at_the_height_where_it_crosses(
    plan, stands, floor_height, expected
):
    walls = plan(("LINESTRING (3 -1, 3 1)", {"loss": 4, **stands}))
    assert cost(walls, (0, 0, 1), (6, 0, 7), floor_height) == expected  # at 4 m


def test_a_path_at_the_level_of_a_floor_meets_that_floors_walls_alone(plan):
    walls = plan(*((f"LINESTRING ({n} -1, {n} 1)", {"loss": n, "floor": n}) for n in (2, 3)))
    assert cost(walls, (0, 0, 8.1), (6, 0, 8.1), 2.7) == 3


@pytest.mark.parametrize("seed", range(4))
def test_losses_match_a_count_by_shapely(plan, monkeypatch, seed):
    monkeypatch.setattr(model, "_TESTS_IN_A_BLOCK", 5_000)
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, 100, (60, 1, 2))
    lines = shapely.linestrings(starts + rng.normal(0, 15, (60, 2, 2)))
    losses, floors = rng.uniform(1, 10, 60), rng.integers(0, 3, 60)
    said = [{"loss": a, "floor": b} for a, b in zip(losses.tolist(), floors.tolist(), strict=True)]
    walls = plan(*zip(shapely.to_wkt(lines, -1), said, strict=True))
    positions = rng.uniform(0, (100, 100, 9), (40, 3))
    pairs = np.column_stack(np.triu_indices(40, 1))
    found = walls.losses(positions, pairs, None)["walls"]
    assert np.array_equal(found, walls.losses(positions, pairs[:, ::-1], None)["walls"])
    joints = shapely.points(shapely.get_coordinates(shapely.union_all(lines)))
    compared = 0
    for (a, b), loss in zip(positions[pairs], found, strict=True):
        path = shapely.LineString([a[:2], b[:2]])
        if min(path.distance(joints).min(), path.boundary.distance(lines).min()) < 0.03:
            continue  # it may touch
        hit = np.flatnonzero(path.crosses(lines))
        shares = path.project(path.intersection(lines[hit]), normalized=True)
        is_level = (a[2] + shares * (b[2] - a[2])) // 3 == floors[hit]
        assert loss == pytest.approx(losses[hit[is_level]].sum())
        compared += 1
    assert compared > len(pairs) / 2


def test_a_grid_of_rooms_costs_one_wall_for_each_line_between(plan):
    walls = plan(*((room(x, y, x + 1, y + 1), 1) for x in range(8) for y in range(8)))
    cells = np.array([(x, y, 0) for x in range(8) for y in range(8)])
    pairs = np.column_stack(np.triu_indices(64, 1))
    found = walls.losses(cells + 0.5, pairs, None)["walls"]
    for (dx, dy, _), loss in zip(np.abs(np.diff(cells[pairs], axis=1))[:, 0], found, strict=True):
        steps = math.gcd(dx, dy)
        corners = steps if (dx // steps) % 2 and (dy // steps) % 2 else 0  # each counts once
        assert loss == dx + dy - corners


@pytest.mark.parametrize("centre", [(8.4, 49.0), (-70.6, -33.4), (180.0, 65.0)])
def test_a_plan_in_degrees_is_as_one_in_metres(plan, centre):
    def at(x, y):
        return Geod(ellps="WGS84").fwd(*centre, math.degrees(math.atan2(x, y)), math.hypot(x, y))[
            :2
        ]

    rooms = [shapely.box(x, -4, x + 8, 4).exterior.coords for x in (-8, 0)]
    shapes = [(shapely.Polygon([at(*corner) for corner in ring]).wkt, 5) for ring in rooms]
    walls = plan(*shapes, geographic=True)
    assert [cost(walls, at(-7, 1), at(x, 2)) for x in (-0.1, 0.1, 8.1)] == [0, 5, 10]


def test_nodes_far_from_the_plan_are_refused(plan):
    walls = plan(("LINESTRING (8.4 49, 8.4001 49)", 3), geographic=True)
    with pytest.raises(InputError):
        cost(walls, (49, 8.4), (49.0001, 8.4))


def test_a_node_without_a_position_meets_no_wall(plan):
    positions = np.array([[1, 1, 0], [np.nan] * 3, [7, 1, 0]])
    losses = plan(*ROOMS).losses(positions, np.array([[0, 1], [0, 2]]), None)
    assert losses["walls"].tolist() == [0, 5]


def test_too_many_paths_are_refused_before_any_is_tried(plan):
    pairs = np.broadcast_to([0, 1], (model.MOST_TESTS // 8 + 1, 2))
    with pytest.raises(LimitError):
        plan(*ROOMS).losses(np.zeros((2, 3)), pairs, None)


def test_walls_pickle_and_compare_by_their_content(plan):
    walls = plan(*ROOMS)
    assert cost(walls, (1, 1), (7, 2)) == 5
    copy = pickle.loads(pickle.dumps(walls))
    assert copy == walls == plan(*ROOMS) != plan(ROOMS[0], (ROOMS[1][0], 6))
    assert hash(copy) == hash(walls)
    assert cost(copy, (1, 1), (7, 2)) == 5


def test_the_last_few_results_are_remembered():
    calls, remembered = [], Remembered()

    def total(array):
        calls.append(array[0])
        return array.sum()

    for first in (0, 1, 0, 2, 3, 4, 0):
        assert remembered.result(total, np.array([first, 1])) == first + 1
    assert calls == [0, 1, 2, 3, 4, 0]
