"""A project open in the editor, with what a user does there and what the server then holds."""

from playwright.sync_api import expect

expect.set_options(timeout=60_000)  # the engines may have to compile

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
        self.come_to_rest()

    @classmethod
    def of(cls, served, page, file, text=None):
        if text is not None:
            file.write_text(text, encoding="utf-8")
        return cls(served, page, served.workspace.project_for(str(file)))

    def come_to_rest(self):
        """Wait for an answer, since its legend may resize the map and so shift every node."""
        self.page.wait_for_selector("#answer:not([data-state=stale])", state="attached")
        self.settle()
        self.wait_for_frames(3)

    def wait_for_frames(self, count=1):
        self.page.evaluate(
            "async count => { while (count--) await new Promise(requestAnimationFrame); }", count
        )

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
        script = f"""target => {{
            const map = {MAP}, {{x, y}} = map.container.getBoundingClientRect();
            const node = map.content.scene.ids.indexOf(target);
            const [left, top] = node < 0 ? map.toPixel(target) : map.pixelOf(node);
            return [x + left, y + top];
        }}"""
        return self.page.evaluate(script, target)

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

    def touch(self, *path):
        """Put a finger on the first of some nodes or points, and lift it from the last."""
        start, *rest = ([dict(zip("xy", self.pixel(place), strict=True))] for place in path)
        screen = self.page.context.new_cdp_session(self.page)
        for phase, fingers in [("Start", start), *(("Move", one) for one in rest), ("End", [])]:
            event = {"type": f"touch{phase}", "touchPoints": fingers}
            screen.send("Input.dispatchTouchEvent", event)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.inspector.get_by_label(label, exact=True)

    def enter(self, label, text):
        self.wait_for_frames()  # or the fields may still be those of the selection before
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def expect_heading(self, text):
        expect(self.inspector.locator("h2").last).to_have_text(text)
