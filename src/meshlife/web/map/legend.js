// The key to the colours, and to those symbols and lines that a scene has.

import { element } from "./dom.js";
import { DASHES, STROKES } from "./links.js";
import { DARK, drawSymbol, stamp } from "./symbols.js";
import { traitsOf } from "./traits.js";

/** @import { Stroke } from "./links.js" */
/** @import { Look } from "./symbols.js" */
/** @import { Figures, Scene } from "./types.js" */

const REACH = 11;
const RATIO = 3; // sharp on any screen, and on paper

/** @param {Partial<Look>} look */
function symbol(look) {
  /** @type {Look} */
  const usual = {
    role: "router",
    state: "plain",
    radius: 5.5,
    fill: "#fff",
    washed: false,
    ring: "none",
  };
  return stamp(REACH, RATIO, (pen) => drawSymbol(pen, { ...usual, ...look }));
}

/** @param {Stroke} stroke */
function line({ colour, width, dash = [] }) {
  return stamp(REACH, RATIO, (pen) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dash);
    pen.stroke(new Path2D(`M${-REACH},0H${REACH}`));
  });
}

/** @param {Scene} scene */
function keyOf(scene) {
  const { states, ringed } = traitsOf(scene);
  const has = (/** @type {Look["role"]} */ role) =>
    scene.roles.some((own, node) => own === role && states[node] !== "added");
  const newSinks = scene.added.filter((node) => scene.roles[node] === "sink").length;
  const allRinged = ringed.size === scene.singlePoints.length && !scene.cells;
  const weak = `${allRinged ? "" : "worst "}single points of failure`;
  /** @type {[boolean | number, string, () => HTMLElement][]} */
  const entries = [
    [has("sink"), "sink", () => symbol({ role: "sink" })],
    [has("router"), "router", () => symbol({})],
    [has("leaf"), "leaf (never relays)", () => symbol({ role: "leaf" })],
    [newSinks, "proposed sink", () => symbol({ role: "sink", state: "added" })],
    [scene.added.length - newSinks, "proposed relay", () => symbol({ state: "added" })],
    [scene.upgraded.length, "upgraded", () => symbol({ state: "upgraded" })],
    [scene.removed.length, "removed", () => symbol({ state: "removed" })],
    [scene.down.length, "down", () => symbol({ state: "down" })],
    [
      states.includes("cutOff"),
      scene.recorded ? "no recorded path" : "cut off (no path)",
      () => symbol({ state: "cutOff" }),
    ],
    [scene.unknown.length, "unknown", () => symbol({ state: "unknown" })],
    [scene.newLinks.length, "proposed link", () => line(STROKES.proposed)],
    [scene.oneWay.length, "one-way link", () => line({ ...STROKES.plain, dash: DASHES.oneWay })],
    [
      scene.doubtful.length,
      scene.doubtfulLabel,
      () => line({ ...STROKES.plain, dash: DASHES.doubtful }),
    ],
    [ringed.size, weak, () => symbol({ ring: "weak", radius: 4.5 })],
    [scene.stranded.length, "dark without the chosen node", () => symbol({ fill: DARK })],
  ];
  return entries
    .filter(([present]) => present)
    .map(([, text, icon]) => element("li", {}, icon(), text));
}

/**
 * @param {Scene} scene
 * @param {?Figures} figures
 * @returns {HTMLElement}
 */
export function legend(scene, figures) {
  const shades = (figures?.shades ?? []).map(({ label, colour }) => {
    const swatch = element("i", {});
    swatch.style.background = colour;
    return element("li", {}, swatch, label);
  });
  return element(
    "div",
    { className: "map-legend" },
    element("ul", { className: "map-shades", ariaLabel: figures?.shadedBy ?? null }, ...shades),
    element("ul", { className: "map-key" }, ...keyOf(scene)),
  );
}
