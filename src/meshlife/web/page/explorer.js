// Ties the report page's map, slider, search and table together.

import {
  coloursOf,
  columnsAt,
  consequence,
  darkWithout,
  figuresOf,
  roleOf,
} from "../map/describe.js";
import { byId, counted, element, isolated } from "../map/dom.js";
import { mountFinder } from "../map/finder.js";
import { legend } from "../map/legend.js";
import { NetworkMap } from "../map/network-map.js";
import { mountTooltip } from "../map/tooltip.js";
import { prepareForPrinting } from "./printing.js";
import { NodeTable } from "./table.js";

/** @import { Backdrop, Column, Figures, Scene } from "../map/types.js" */

const MOST_AT_A_SPOT = 8; // that are named
const HINT =
  "Click a node to see who goes dark without it. Zoom with Ctrl and the wheel, a double-click " +
  "or a pinch, and drag to move.";

/** @type {{scene: Scene, figures: Figures, backdrop: Backdrop}} */
const { scene, figures, backdrop } = JSON.parse(byId("network").textContent ?? "");
const slider = /** @type {HTMLInputElement} */ (byId("time"));
const roles = scene.ids.map((_, node) => roleOf(scene, node));
const isNode = (/** @type {number} */ mark) => mark < scene.ids.length;
const map = new NetworkMap(byId("map"), { embedded: true });
const table = new NodeTable(columns(), (node) => {
  byId("explorer").scrollIntoView();
  find(node);
  map.container.focus({ preventScroll: true }); // the row's button has been replaced
});
/** @type {?number} */
let chosen = null;
/** @type {?number} */
let chosenBeforeClick = null;

/** @returns {Column[]} */
function columns() {
  return [
    { key: "name", title: "Node", text: scene.names },
    { key: "role", title: "Role", text: roles },
    ...columnsAt(figures, slider.valueAsNumber),
  ];
}

/**
 * The nodes that a node hides, or lies under.
 * @param {number} node
 */
function sharingSpot(node) {
  const others = map.marksAt(map.pixelOf(node)).filter((mark) => mark !== node && isNode(mark));
  if (!others.length) return [];
  const buttons = others.slice(0, MOST_AT_A_SPOT).flatMap((other) => {
    const onclick = () => {
      choose(other);
      map.container.focus({ preventScroll: true });
    };
    const name = isolated(scene.names[other]);
    return [", ", element("button", { className: "map-link", onclick }, name)];
  });
  const start = `${counted(others.length, "more node")} at this spot: `;
  const end = others.length > MOST_AT_A_SPOT ? " and others. Click again for the next." : ".";
  return [element("p", { className: "spot" }, start, ...buttons.slice(1), end)];
}

/** @param {number} node */
function account(node) {
  const note = figures.columns.find(({ key, text }) => key === "loss" && text[node])?.note;
  return [
    element("p", {}, ...consequence(scene, node)),
    ...sharingSpot(node),
    figuresOf(scene, figures, slider.valueAsNumber, node),
    ...(note ? [element("p", {}, element("small", {}, note))] : []),
  ];
}

/** @param {?number} node */
function choose(node) {
  chosen = node;
  const dark = node === null ? new Set() : darkWithout(scene, node);
  map.setSelection({ nodes: new Set(node === null ? [] : [node]), dark });
  const hint = element("p", { className: "hint" }, HINT);
  byId("chosen").replaceChildren(...(node === null ? [hint] : account(node)));
  table.show(columns(), node, dark);
}

/** @param {number} node */
function find(node) {
  map.reveal(node);
  choose(node);
  byId("chosen").firstElementChild?.scrollIntoView({ block: "nearest" });
}

function showTime() {
  const time = slider.valueAsNumber;
  byId("when").textContent = figures.times[time];
  slider.ariaValueText = figures.times[time];
  map.setColours(coloursOf(figures, time));
  choose(chosen);
}

/** @param {number} mark */
function tooltip(mark) {
  const inCell = scene.cells?.counts[mark - scene.ids.length];
  const title = inCell ? counted(inCell, "node") : isolated(scene.names[mark]);
  const list = figuresOf(scene, figures, slider.valueAsNumber, mark);
  return element("div", {}, element("strong", {}, title), list);
}

map.setBackdrop(backdrop);
map.setScene(scene);
// Another click lets go, or moves on to the next node at the same spot.
map.leaflet.on("click", ({ containerPoint: { x, y }, originalEvent }) => {
  if (originalEvent.detail > 1) return;
  const nodes = map.marksAt([x, y]).filter(isNode);
  chosenBeforeClick = chosen;
  choose(nodes[nodes.indexOf(chosen ?? -1) + 1] ?? null);
});
// A double-click only zooms, so what its first click did to a choice is taken back.
map.leaflet.on("dblclick", () => choose(chosenBeforeClick ?? chosen));
mountTooltip(map, tooltip);
mountFinder(byId("finder"), () => scene, find);
byId("key").append(legend(scene, figures));
prepareForPrinting(map, table);
slider.oninput = showTime;
addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
});
// After Back, a browser may restore the slider once this script has run, and fires no input event.
addEventListener("pageshow", () => setTimeout(showTime));
showTime();
