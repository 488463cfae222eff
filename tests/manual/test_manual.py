"""The manual is true: its commands and code run, and print what it shows."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def _name(page):
    return str(page.relative_to(ROOT))


def _run_console(cli, block):
    """Run each `$` line. Every line shown below it, `…` aside, must be in what it prints."""
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        assert program == "meshlife"
        run = cli(*arguments)
        assert run.code == 0, f"{command}: {run.err}"
        printed = " ".join((run.out + run.err).split())
        for piece in re.split(r"…|\.\.\.|\n", "\n".join(shown)):
            assert " ".join(piece.split()) in printed, f"{command} prints:\n{run.out}"


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_every_block_runs(cli, page):
    cli("example", "all")
    names = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        # `sh` is for what CI itself runs (the README's two lines) or what needs other machines.
        # `pycon` is for the API page, whose examples run as the doctests that they come from.
        assert language in {"console", "python", "pycon", "toml", "json", "text", "csv", "sh"}
        if language == "console":
            _run_console(cli, block)
        elif language == "python":
            exec(compile(block, _name(page), "exec"), names)
        elif language == "json":
            json.loads(block)
        elif language == "toml" and page.parent.name != "models":
            schema = json.loads((ROOT / "docs/schemas/scenario.json").read_text(encoding="utf-8"))
            jsonschema.validate(tomllib.loads(block), schema)
        elif language == "toml":
            Path("model.toml").write_text(block, encoding="utf-8")
            assert cli(page.stem, "model.toml").code == 0


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
