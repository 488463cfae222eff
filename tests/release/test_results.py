"""Results keep their shape: as objects in a program, and as the files that a release saved."""

from pathlib import Path

import pytest

from release import access

SAVED = sorted((Path(__file__).parent / "format-1-results").glob("*.json"))


@pytest.fixture(scope="module")
def results():
    return access.results()


def test_every_value_is_reached_as_it_was_released(results):
    assert not access.recorded() - access.access(results), "users' programs rely on these"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_result_of_any_kind_is_redrawn(cli, path):
    run = cli("report", path, "--html", "page.html")
    assert run.code == 0, run.err
    assert run.out.split()[0] in Path("page.html").read_text(encoding="utf-8")
