"""Reading the map of a report page, which is a canvas, as the browser shows it."""

from itertools import combinations

MAP = "document.getElementById('map').networkMap"
RED = "rgb(213, 62, 0)"
_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_AROUND = """([x, y], reach) => {
    const shown = map.layer.canvas, box = shown.getBoundingClientRect();
    const corner = map.container.getBoundingClientRect(), ratio = shown.width / box.width;
    const [left, top] = [corner.x + 1 + x - box.x, corner.y + 1 + y - box.y];
    const side = 2 * reach + 1, copy = new OffscreenCanvas(side, side).getContext("2d");
    copy.drawImage(shown, ...[left, top].map(at => reach - Math.round(at * ratio)));
    return [...copy.getImageData(0, 0, side, side).data];
}"""


def without_charts(result):
    """Return a page's data. Its charts would take longer to draw than a test of its map to run."""
    return result._for_page() | {"charts": []}


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


def ask(page, expression, value=None):
    """Evaluate an expression of `map`, its `scene` and a `value`, once the map is painted."""
    names = f"const map = {MAP}, scene = map.content.scene"
    paint = "if (map.layer.request) map.layer.paint()"
    return page.evaluate(f"value => {{ {names}; {paint}; return {expression}; }}", value)


def settle(page):
    page.evaluate(_PAINTED)


def zoom_by(page, gesture):
    """Make a gesture, and wait until its zoom has ended."""
    ask(page, "void (window.ended = new Promise(go => map.leaflet.once('zoomend', () => go())))")
    gesture()
    page.evaluate("ended")


def centre(page, node):
    """Return where a node is in the window."""
    both = "[map.container.getBoundingClientRect(), map.pixelOf(scene.ids.indexOf(value))]"
    corner, (x, y) = ask(page, both, node)
    return corner["x"] + 1 + x, corner["y"] + 1 + y


def click(page, node, right=0):
    x, y = centre(page, node)
    page.mouse.click(x + right, y)


def search(page, text):
    page.get_by_role("combobox").fill(text)
    page.keyboard.press("Enter")


def chosen(page):
    return ask(page, "[...map.content.selection.nodes].map(node => scene.ids[node])")


def dark(page):
    return set(ask(page, "[...map.content.selection.dark].map(node => scene.ids[node])"))


def pixels(page, at, reach=0):
    """Return the RGBA bytes of the canvas around a pixel of the map, which `at` evaluates to."""
    return ask(page, f"({_AROUND})({at}, value)", reach)


def symbols(page, reach=0):
    """Return the same around every node."""
    around = f"(id, node) => [id, ({_AROUND})(map.pixelOf(node), value)]"
    return {id_: tuple(rgba) for id_, rgba in ask(page, f"scene.ids.map({around})", reach)}


def fills(page):
    return {id_: "rgb({}, {}, {})".format(*rgba) for id_, rgba in symbols(page).items()}


def paint_symbols_alone(page):
    """Take away links, colours, rings and names, so that only role and state set nodes apart."""
    bare = "{...scene, links: [], singlePoints: [], names: scene.ids.map(() => '')}"
    ask(page, f"map.setScene({bare}), map.setColours(scene.ids.map(() => '#fff'))")


def labels(page):
    """Return the text of each labelled node."""
    named = "map.layer.painter.labels.filter(({node}) => node !== null)"
    return dict(ask(page, f"{named}.map(({{node, lines}}) => [scene.ids[node], lines.join(' ')])"))


def check_labels(page):
    """No label lies on a mark or on another, and each has a leader or is nearest its own mark."""
    marks, radius = ask(page, "[map.layer.frame.pixels, map.layer.frame.radius]")
    placed = ask(page, "map.layer.painter.labels")
    for label in placed:
        if label["node"] is not None:
            away = [_distance(label["box"], *mark) for mark in marks]
            assert min(away) >= radius
            assert label["leader"] or away[label["node"]] == min(away)
    for a, b in combinations([label["box"] for label in placed], 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across <= 0 or min(a["bottom"], b["bottom"]) <= max(a["top"], b["top"])


def _distance(box, x, y):
    across, down = max(box["left"] - x, x - box["right"]), max(box["top"] - y, y - box["bottom"])
    return abs(complex(max(across, 0), max(down, 0)))
