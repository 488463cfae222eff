"""A project open in the editor, with what a user does there and what the server then holds."""

from playwright.sync_api import expect

MAP = "document.querySelector('.editor-map').networkMap"

#: The gateway, a chain a - b - c, and d beside c. Only c and d can stand in for one another.
YARD = """
format = 1
range = "12 m"
[defaults.node]
life = "exponential(5 years)"
[nodes]
gw = {role = "sink", position = [0, 0]}
a = {position = [10, 0]}
b = {position = [20, 0]}
c = {position = [30, 3]}
d = {position = [30, -3]}
"""


class Editor:
    def __init__(self, served, page, project):
        self.served, self.page, self.project = served, page, project
        self.map, self.inspector = page.locator(".editor-map"), page.locator("#inspector")
        page.goto(f"{served.address}?project={project}")
        self.settle()

    @classmethod
    def of(cls, served, page, file, text=None):
        if text is not None:
            file.write_text(text, encoding="utf-8")
        return cls(served, page, served.workspace.project_for(str(file)))

    def settle(self):
        """Wait until the page shows the server's design, and return that."""
        self.page.wait_for_selector(".editor-map[aria-busy=false]")
        return self.served.event(self.project, "design")

    def answer(self):
        revision = self.settle()["revision"]
        return self.served.event(
            self.project, "answer", lambda sent: sent["revision"] == revision and sent["final"]
        )

    def by_id(self, key):
        design = self.settle()
        values = design["values"].get(key) or design["scene"][key]
        return dict(zip(design["scene"]["ids"], values, strict=True))

    def links(self):
        scene = self.settle()["scene"]
        return {"-".join(sorted(scene["ids"][end] for end in ends)) for ends in scene["links"]}

    def drawn(self):
        """Return the point of each node, as the map has it now."""
        return self.page.evaluate(
            f"Object.fromEntries({MAP}.content.scene.ids.map((id, node) => "
            f"[id, {MAP}.toPoint({MAP}.pixelOf(node))]))"
        )

    def marked(self, kind="nodes"):
        """Return the ids that the map marks as selected, or as "dark"."""
        script = (
            f"kind => [...{MAP}.content.selection[kind]].map(node => {MAP}.content.scene.ids[node])"
        )
        return set(self.page.evaluate(script, kind))

    def pixel(self, target):
        """Return where a node or a point is in the window."""
        point = self.drawn()[target] if isinstance(target, str) else list(target)
        left, top = self.page.evaluate(f"point => {MAP}.toPixel(point)", point)
        box = self.map.bounding_box()
        return box["x"] + left, box["y"] + top

    def click(self, target, holding=None):
        if holding:
            self.page.keyboard.down(holding)
        self.page.mouse.click(*self.pixel(target))
        if holding:
            self.page.keyboard.up(holding)

    def drag(self, start, end, release=True):
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(end), steps=3)
        if release:
            self.page.mouse.up()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.inspector.get_by_label(label, exact=True)

    def enter(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def expect_heading(self, text):
        expect(self.inspector.locator("h2").last).to_have_text(text)
