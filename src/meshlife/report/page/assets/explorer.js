// Ties the map, the slider, the search and the table together.

const MOST_NAMED = 25;
const MOST_MATCHES = 8;
const MOST_PRINTED_ROWS = 200;
const PAPER = [760, 460]; // the room for a printed map, in pixels

const data = JSON.parse(byId("network").textContent);
const map = new NetworkMap(byId("map"), data);
const table = new NodeTable(map.size, data.columns, (node) => {
  find(node);
  byId("explorer").scrollIntoView();
});
const unknown = new Set(data.unknown);
const roles = data.roles.map(
  (role, node) =>
    (map.added.has(node) ? "proposed " : map.upgraded.has(node) ? "upgraded " : "") +
    role +
    (unknown.has(node) ? " (unknown)" : ""),
);

const time = () => byId("time").valueAsNumber;

function columns() {
  const reach = data.reach[time()];
  const when = byId("when").parentNode.hidden ? "" : ` at ${data.times[time()]}`;
  return [
    { key: "name", title: "Node", text: data.names },
    { key: "role", title: "Role", text: roles },
    { ...reach, title: reach.title + when },
    ...data.columns,
  ];
}

function figuresOf(mark) {
  const pairs =
    mark >= map.size
      ? [[`Mean ${data.shadedBy.toLowerCase()}`, data.cells.reach[time()][mark - map.size]]]
      : [
          ["Id", data.ids[mark] === data.names[mark] ? "" : data.ids[mark]],
          ...columns()
            .slice(1)
            .map(({ title, text }) => [title, text[mark]]),
        ];
  const entry = ([title, text]) =>
    element("div", {}, element("dt", {}, title), element("dd", {}, text));
  return element("dl", {}, ...pairs.filter(([, text]) => text).map(entry));
}

function consequence(node) {
  const name = element("strong", {}, data.names[node].replace(/^\d+$/, "node $&"));
  const count = data.strands[node];
  if (unknown.has(node))
    return [name, " is unknown: the file does not say how it connects, so it is not counted."];
  if (!count) return ["Without ", name, ", no other node goes dark while all else works."];
  const verdict = element(
    "strong",
    {},
    `${counted(count, "other node")} ${count === 1 ? "goes" : "go"} dark`,
  );
  if (data.cells) return ["Without ", name, ", ", verdict, ", in the marked cells."];
  const names = [...map.dark]
    .map((other) => data.names[other])
    .sort(inOrder)
    .slice(0, MOST_NAMED);
  const rest =
    count > names.length ? ` and ${(count - names.length).toLocaleString("en")} more` : "";
  return ["Without ", name, ", ", verdict, `: ${names.join(", ")}${rest}.`];
}

function lossNote() {
  const loss = data.columns.find(({ key }) => key === "loss");
  return loss ? [element("p", {}, element("small", {}, loss.note))] : [];
}

function describe() {
  const hint =
    "Click a node to see who goes dark without it. Zoom with Ctrl and the wheel, a double-click " +
    "or a pinch, and drag to move.";
  byId("chosen").replaceChildren(
    ...(map.chosen === null
      ? [element("p", { className: "hint" }, hint)]
      : [element("p", {}, ...consequence(map.chosen)), figuresOf(map.chosen), ...lossNote()]),
  );
  table.show(columns(), map.chosen, map.dark);
}

function choose(node) {
  map.choose(node, new Set(node === null ? [] : data.stranded.slice(...data.strandedSpan[node])));
  describe();
}

function find(node) {
  byId("matches").replaceChildren();
  choose(node);
  map.reveal(node);
}

function showTime() {
  byId("when").textContent = data.times[time()];
  byId("time").setAttribute("aria-valuetext", data.times[time()]);
  map.colour(time());
  describe();
}

function hover(mark, [x, y] = []) {
  const tip = byId("tip");
  tip.hidden = mark === undefined;
  map.svg.classList.toggle("pointing", mark < map.size);
  if (tip.hidden) return;
  const title =
    mark < map.size ? data.names[mark] : counted(data.cells.counts[mark - map.size], "node");
  tip.replaceChildren(element("strong", {}, title), figuresOf(mark));
  tip.style.left = "0";
  const left = x < map.width / 2 ? x + 16 : x - 16 - tip.offsetWidth;
  tip.style.left = `${Math.max(0, Math.min(left, map.width - tip.offsetWidth))}px`;
  tip.style.top = `${Math.max(0, Math.min(y + 12, map.height - tip.offsetHeight))}px`;
}

// A second click lets go, or moves on to the next node at the same spot.
function click(marks) {
  const nodes = marks.filter((mark) => mark < map.size);
  choose(nodes[nodes.indexOf(map.chosen) + 1] ?? null);
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const words = (node) => [data.names[node].toLowerCase(), data.ids[node].toLowerCase()];
  const found = wanted
    ? map.byImportance.filter((node) => words(node).some((w) => w.includes(wanted)))
    : [];
  found.sort((a, b) => words(b).includes(wanted) - words(a).includes(wanted));
  const buttons = found
    .slice(0, MOST_MATCHES)
    .map((node) => element("button", { onclick: () => find(node) }, data.names[node]));
  if (wanted && !found.length)
    buttons.push(element("small", {}, "No node on this map has that name."));
  if (found.length > MOST_MATCHES)
    buttons.push(element("small", {}, `and ${found.length - MOST_MATCHES} more`));
  byId("matches").replaceChildren(...buttons);
}

function drawKey() {
  const kinds = new Set(data.ids.map((_, node) => map.kind(node)));
  const names = { sink: "sink", router: "router", leaf: "leaf (never relays)", added: "proposed" };
  const entries = [
    ...Object.entries(names).map(([kind, name]) => [
      kinds.has(kind),
      name,
      `mark ${kind}`,
      OUTLINES[kind](5),
    ]),
    [map.upgraded.size, "upgraded", "mark upgraded", OUTLINES.router(5)],
    [map.newLinks.size, "proposed link", "link proposed", "M-9,0H9"],
    [unknown.size, "unknown", "mark unknown", OUTLINES.router(5)],
    [map.oneWay.size, "one-way link", "link one-way", "M-9,0H9"],
    [map.doubtful.size, data.doubtfulLabel, "link doubtful", "M-9,0H9"],
    [
      map.weak.size,
      `${map.allWeakRinged ? "" : "worst "}single points of failure`,
      "ring",
      OUTLINES.router(7),
    ],
    [true, "dark without the clicked node", "mark dark", OUTLINES.router(5)],
  ];
  for (const [, name, kind, d] of entries.filter(([present]) => present)) {
    const item = byId("key").appendChild(element("li", {}));
    const icon = shape("svg", { width: 18, height: 18, viewBox: "-9 -9 18 18" }, item);
    shape("path", { class: kind, d, color: "white" }, icon);
    item.append(name);
  }
}

listen(map, { hover, click });
byId("time").oninput = showTime;
byId("search").oninput = search;
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("matches").querySelector("button")?.click();
};
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(0.5);
byId("zoom-reset").onclick = () => map.fit();
addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
});
addEventListener("click", (event) => {
  if (!event.target.closest(".finder")) byId("matches").replaceChildren();
});
addEventListener("resize", () => {
  if (map.svg.parentNode.clientWidth !== map.width) map.fit();
});
addEventListener("beforeprint", () => {
  if (map.zoom === 1) map.fit(...PAPER);
  table.draw(Math.max(table.limit, map.size <= MOST_PRINTED_ROWS ? map.size : 0));
});
addEventListener("afterprint", () => {
  if (map.zoom === 1) map.fit();
  table.draw();
});
// After Back, a browser may restore the slider once this script has run, and fires no input event.
addEventListener("pageshow", () => setTimeout(showTime));
drawKey();
showTime();
