import itertools

import numpy as np
import pytest

from meshlife.formats.base.observed import merge
from meshlife.model.network import Network


def arcs(network):
    one_way = network.link_values("one_way") == 1
    return {*map(tuple, network.ends.tolist()), *map(tuple, network.ends[~one_way, ::-1].tolist())}


@pytest.mark.parametrize("sweep", [False, True])
@pytest.mark.parametrize("rule", [None, "either", "both", "directed"])
def test_links_follow_the_rules_stated_one_direction_at_a_time(rule, sweep):
    rng = np.random.default_rng(1)
    for _ in range(20):
        ends, pdr = rng.integers(0, 6, (20, 2)), rng.random(20)
        rows = {}
        for pair, value in zip(map(tuple, ends.tolist()), pdr, strict=True):
            rows.setdefault(pair, []).append(value)
        good = {pair for pair, values in rows.items() if np.mean(values) >= 0.5}
        expected = set()
        for a, b in itertools.permutations(range(6), 2):
            forth, back = (a, b) in good, (b, a) in good
            assumed = back and (a, b) not in rows and not sweep
            usable = {"either": forth or back, "both": forth and back, "directed": forth}
            if usable.get(rule, forth or assumed):
                expected.add((a, b))
        network = merge(Network.build(range(6)), ends, pdr=pdr, rule=rule, sweep=sweep)
        assert arcs(network) == expected
        for pair, value in zip(network.ends.tolist(), network.links.own("pdr"), strict=True):
            assert value == pytest.approx(np.mean(rows[tuple(pair)]))


def test_a_node_measured_as_too_weak_is_cut_off_and_one_never_measured_is_unknown():
    network = merge(Network.build("abcd"), [(0, 1), (2, 1)], pdr=[0.9, 0.1])
    assert network.ids[network.unknown].tolist() == ["d"]


def test_a_mean_exactly_at_the_threshold_passes():
    assert len(merge(Network.build("ab"), [(0, 1)] * 3, pdr=[0.7] * 3, min_pdr=0.7).ends) == 1


def test_ratios_a_hundred_times_too_small_get_a_warning():
    notes = merge(Network.build("ab"), [(0, 1)], pdr=[0.0099]).origin.notes
    assert any(note.kind == "warning" and "hundred times" in note.text for note in notes)
