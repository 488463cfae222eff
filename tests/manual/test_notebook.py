"""The notebook is saved without outputs, and its cells lead to a figure, a table and methods."""

import json
from pathlib import Path

import pandas as pd

import meshlife

NOTEBOOK = Path(__file__).parents[2] / "docs/notebooks/study.ipynb"


def test_the_notebook_runs(cli):
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] for cell in code)
    [scheme] = [cell for cell in code if cell["source"][0].startswith("def ")]
    assert len(scheme["source"]) <= 20
    names = {}
    for cell in code:
        exec("".join(cell["source"]), names)
    assert Path("study.pdf").read_bytes().startswith(b"%PDF")
    first_deaths = pd.read_csv("study.csv").query("figure == 'first_death'").set_index("design")
    assert first_deaths.loc["Richest lead", "difference_low"] > 0
    assert meshlife.load_result("study.json").methods == names["result"].methods != ""
    assert names["result"].warnings == ()
