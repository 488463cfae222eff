import json

import pytest

from meshlife.analysis.reproduce import reproduce
from meshlife.results.reproduction import Printed


def differing(paper):
    return {row["label"] for row in paper["rows"] if not row["agrees"]}


def test_ring_table_1_comes_out_whole(cli):
    data = cli("reproduce", "ring", "--json", "-").json
    paper = data["models"]["ring"]
    table = [row for row in paper["rows"] if row["label"].startswith("Table 1")]
    assert [row["ours"] for row in table] == [row["printed"] for row in table]
    assert len(table) == 24
    assert differing(paper) == {
        "Section 4: idle power",
        "Section 4.1: UMH's greatest gain",
        "Section 4.1: BID lasts longer than no backup",
        "Section 4.3: node 46 is best without backup",
    }
    assert [chart["title"][:14] for chart in data["charts"]] == [
        f"ring, Figure {number}" for number in range(4, 9)
    ]
    assert "Table 1: 24 of 24" in cli("reproduce", "ring").out


def test_flow_simulation_sides_with_the_exact_values():
    result = reproduce("flow")
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    rows = data["models"]["flow"]["rows"]
    assert [row["agrees"] for row in rows if row["label"].endswith("ours")] == [True] * 3
    assert "Figure 3: simulation against eq. 34" in differing(data["models"]["flow"])
    assert not any("not known" in row["why"] for row in rows)
    assert [any(s.style == "points" for s in chart.series) for chart in result.charts] == [True] * 4


def test_a_difference_always_has_a_reason():
    assert Printed("Table 1: x", 1.0, 2.0, False).why
    assert Printed.rounded("Table 1: x", "8", 8.4, why="Rounding.").why == ""


@pytest.mark.parametrize("name", ["rnig", ""])
def test_an_unknown_model_is_refused(cli, name):
    run = cli("reproduce", name)
    assert run.code == 2
    assert "'ring'" in run.err


def test_all_papers_fit_a_screen_with_their_chief_differences():
    result = reproduce()
    assert len(str(result).splitlines()) <= 24
    text = " ".join(str(result).split())
    assert "Table 1: 24 of 24" in text
    assert "0.949 years does not reproduce" in text
    for paper in result.to_dict()["models"].values():
        assert set() < set(paper["highlights"]) <= differing(paper)
