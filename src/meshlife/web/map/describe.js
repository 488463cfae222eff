// What the page and the app say of a node.

import { counted, element, inOrder, isolated } from "./dom.js";
import { coordinates } from "./space.js";
import { traitsOf } from "./traits.js";

/** @import { Column, Figures, Scene } from "./types.js" */

const MOST_NAMED = 25;
const ROLE_WORDS = {
  plain: "#",
  added: "proposed #",
  upgraded: "upgraded #",
  removed: "# (removed)",
  unknown: "# (unknown)",
  down: "# (down)",
  cutOff: "# (no path)",
};

/**
 * The marks that go dark without a node or, if it is down, that are dark for want of it.
 * @param {Scene} scene
 * @param {number} node
 */
export function darkWithout(scene, node) {
  return new Set(scene.stranded.slice(...scene.strandedSpan[node]));
}

/**
 * @param {Figures} figures
 * @param {number} time
 */
export function coloursOf({ shade, shades }, time) {
  return shade[time].map((place) => shades[place]?.colour ?? "#ffffff");
}

/**
 * A node's role, with its state.
 * @param {Scene} scene
 * @param {number} node
 */
export function roleOf(scene, node) {
  const state = traitsOf(scene).states[node];
  const words = scene.recorded && state === "cutOff" ? "# (no recorded path)" : ROLE_WORDS[state];
  return words.replace("#", scene.roles[node]);
}

/**
 * A node's coordinates and floor, or "" if it has none.
 * @param {Scene} scene
 * @param {number} node
 */
export function positionOf(scene, node) {
  if (traitsOf(scene).unplaced.has(node)) return "";
  const [place, floor] = [coordinates(scene.space, scene.points[node]), scene.floors?.[node]];
  return place && typeof floor === "number" ? `${place}, floor ${floor}` : place;
}

/**
 * Whether the figures are of any time but the start.
 * @param {Figures} figures
 */
export function isTimed({ times }) {
  return times.length > 1 || times[0] !== "the start";
}

/**
 * The figures of every node at one stop of the slider.
 * @param {Figures} figures
 * @param {number} time
 * @returns {Column[]}
 */
export function columnsAt(figures, time) {
  const reach = figures.reach[time];
  const when = isTimed(figures) ? ` at ${figures.times[time]}` : "";
  return [{ ...reach, title: reach.title + when }, ...figures.columns];
}

/**
 * @param {Scene} scene
 * @param {?Figures} figures
 * @param {number} time
 * @param {number} mark
 * @returns {HTMLElement}
 */
export function figuresOf(scene, figures, time, mark) {
  const columns = figures ? columnsAt(figures, time) : [];
  const pairs =
    mark >= scene.ids.length
      ? columns.slice(0, 1).map(({ title, text }) => [`Mean ${title.toLowerCase()}`, text[mark]])
      : [
          ["Id", scene.ids[mark] === scene.names[mark] ? "" : scene.ids[mark]],
          ["Role", roleOf(scene, mark)],
          ["Position", positionOf(scene, mark)],
          ...columns.map(({ title, text }) => [title, text[mark]]),
        ];
  const entries = pairs
    .filter(([, text]) => text)
    .map(([title, text]) =>
      element("div", {}, element("dt", {}, title), element("dd", {}, isolated(text))),
    );
  return element("dl", { className: "map-figures" }, ...entries);
}

/**
 * A sentence on what hangs on a node.
 * @param {Scene} scene
 * @param {number} node
 * @returns {Node[]}
 */
export function consequence(scene, node) {
  const parts = sentence(scene, node);
  return parts.map((part) => (typeof part === "string" ? new Text(part) : part));
}

/**
 * @param {Scene} scene
 * @param {number} node
 * @returns {(Node | string)[]}
 */
function sentence(scene, node) {
  const name = element("strong", {}, isolated(scene.names[node].replace(/^\d+$/, "node $&")));
  const [count, state] = [scene.strands[node], traitsOf(scene).states[node]];
  /** @type {(one: string, many: string) => Node} */
  const others = (one, many) =>
    element("strong", {}, `${counted(count, "other node")} ${count === 1 ? one : many} dark`);
  if (state === "removed") return [name, " is removed by this plan."];
  if (state === "unknown")
    return [name, " is unknown: the file does not say how it connects, so it is not counted."];
  if (state === "down" && scene.uncounted) return [name, " is down."];
  if (state === "down" && !count) return [name, " is down. No other node is dark for want of it."];
  if (state === "down")
    return [name, " is down, and ", others("is", "are"), " for want of it", ...who(scene, node)];
  if (scene.recorded && scene.cutOff.includes(node))
    return [name, " has no recorded path. It may have one that the export does not show."];
  if (scene.cutOff.includes(node)) return [name, " is cut off: ", ...whyCutOff(scene, node)];
  if (!count) return ["Without ", name, ", no other node goes dark while all else works."];
  return ["Without ", name, ", ", others("goes", "go"), ...who(scene, node)];
}

/**
 * @param {Scene} scene
 * @param {number} node
 */
function whyCutOff(scene, node) {
  const lack = `it has no path to ${scene.roles.includes("sink") ? "a sink" : "the largest cluster"}`;
  const [first, ...more] = scene.down.filter((down) => darkWithout(scene, down).has(node));
  if (!scene.down.length) return [`${lack}, even while all else works.`];
  if (first === undefined) return [`${lack}, even while all that are not down work.`];
  const are = more.length ? ` and ${counted(more.length, "other node")} are` : " is";
  return [`${lack} while `, isolated(scene.names[first]), `${are} down.`];
}

/**
 * The end of a sentence, which names the dark nodes. A button unfolds a long list.
 * @param {Scene} scene
 * @param {number} node
 */
function who(scene, node) {
  if (scene.cells) return [", in the marked cells."];
  const names = Array.from(darkWithout(scene, node), (other) => scene.names[other]).sort(inOrder);
  const listed = (/** @type {string[]} */ some) => some.flatMap((name) => [", ", isolated(name)]);
  const first = [": ", ...listed(names.slice(0, MOST_NAMED)).slice(1)];
  if (names.length <= MOST_NAMED) return [...first, "."];
  const rest = element("span", { tabIndex: -1, className: "map-rest" });
  const onclick = () => {
    rest.replaceChildren(...listed(names.slice(MOST_NAMED)));
    rest.focus({ preventScroll: true });
  };
  const more = `${(names.length - MOST_NAMED).toLocaleString("en")} more`;
  const properties = { className: "map-link", title: "List them all", onclick };
  rest.append(" and ", element("button", properties, more));
  return [...first, rest, "."];
}
