"""The cells of a cover, against the distances from every point of its grid."""

import numpy as np

from meshlife.engines.problem import Problem
from meshlife.model.network import Network


def test_cells_are_the_points_that_the_same_nodes_see():
    rng = np.random.default_rng(1)
    places, radii = rng.uniform(-20, 276, (12, 2)), rng.uniform(10, 90, 12)
    network = Network.build(
        range(12), [(0, k) for k in range(1, 12)], positions=places, nodes={"sensing_range": radii}
    )
    square = [[0, 0], [256, 0], [256, 256], [0, 256]]
    cover = Problem.of(network.with_requirement({"cover": 0.5, "area": square})).criterion.cover
    points = np.mgrid[:256, :256].reshape(2, -1).T + 0.5
    sees = np.linalg.norm(points[:, None] - places, axis=2) <= radii
    codes, counts = np.unique(sees[sees.any(axis=1)] @ 2 ** np.arange(12), return_counts=True)
    found = np.add.reduceat(2**cover.nodes, cover.starts[:-1])
    assert sorted(zip(found, cover.weights, strict=True)) == list(zip(codes, counts, strict=True))
    assert (cover.total, cover.needed) == (256**2, 256**2 // 2)
