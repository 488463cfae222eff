"""The app and the page that it saves, in Firefox."""

from pathlib import Path

import app_steps as steps
from app_steps import CHAIN, CHAIN_SCENARIO
from firefox_rig import firefox

FINAL = "document.querySelector('#answer[data-state=final] .main-value')?.textContent"


def pixel_of(tab, selector, node):
    return tab.wait_for(f"""(() => {{
        const box = document.querySelector("{selector}");
        const place = box?.networkMap?.content.scene.ids.indexOf("{node}") ?? -1;
        if (place < 0) return null;
        box.scrollIntoView();
        const [[x, y], corner] = [box.networkMap.pixelOf(place), box.getBoundingClientRect()];
        return [corner.left + x, corner.top + y];
    }})()""")


def test_a_drag_moves_the_answer_and_the_saved_page_responds(served, tmp_path):
    project = steps.make_project(served, {"chain.csv": CHAIN, "chain.toml": CHAIN_SCENARIO})
    (profile := tmp_path / "profile").mkdir()
    with firefox(profile) as tab:
        tab.goto(f"{served.address}?project={project}")
        before = tab.wait_for(FINAL)
        start, (x, y) = (pixel_of(tab, ".editor-map", node) for node in ("c", "hub"))
        tab.drag(start, (x + 100, y - 40), (x + 60, y - 60))
        tab.wait_for(f"({FINAL} ?? {before!r}) !== {before!r}")
        scene = served.event(project, "design")["scene"]
        assert [0, 3] in scene["links"]

        saved = served.post(f"api/projects/{project}/save", {"kind": "page", "name": "chain"})
        tab.goto(Path(saved["path"]).as_uri())
        tab.drag(pixel_of(tab, "#map", "a"))
        named = tab.wait_for(
            "document.querySelector('#chosen bdi')?.parentNode.closest('p').innerText"
        )
        assert "1 other node" in named
        assert tab.console == []
