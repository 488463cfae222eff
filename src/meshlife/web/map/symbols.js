// How a node looks. Its shape is its role, and its outline its state. The legend draws these too.

import { element } from "./dom.js";

/** @import { State } from "./traits.js" */
/** @import { Scene } from "./types.js" */

export const INK = "#1c2530";
export const QUIET = "#56616e";
export const ACCENT = "#0b5c8f";
export const DARK = "#d53e00";
export const PROPOSED = "#b5179e";
export const RING_GAP = 4;

/**
 * @typedef {object} Look
 * @property {Scene["roles"][number]} role
 * @property {State} state
 * @property {number} radius
 * @property {boolean} [hollow]  Another mark shows through it.
 * @property {string} fill
 * @property {boolean} washed  Its colour is stale, or others matter more just now.
 * @property {"none" | "weak" | "selected"} ring
 */

/** @type {Record<State, {stroke: string, width: number, fill?: string, dash?: number[]}>} */
const OUTLINES = {
  plain: { stroke: INK, width: 1 },
  unknown: { stroke: INK, width: 1, dash: [2, 2] },
  added: { stroke: PROPOSED, width: 2 },
  upgraded: { stroke: PROPOSED, width: 3 },
  cutOff: { stroke: DARK, width: 1.6, fill: "#ffffff" },
  down: { stroke: INK, width: 1, fill: QUIET },
  removed: { stroke: PROPOSED, width: 1.2, fill: "#ffffff", dash: [2.5, 2] },
};

/**
 * @param {number} corners
 * @param {number} radius
 * @param {number} inner  The radius of every other corner.
 */
function polygon(corners, radius, inner = radius) {
  const path = new Path2D();
  for (let corner = 0; corner < corners; corner++) {
    const [angle, length] = [(2 * Math.PI * corner) / corners, corner % 2 ? inner : radius];
    path.lineTo(length * Math.sin(angle), -length * Math.cos(angle));
  }
  path.closePath();
  return path;
}

/** @param {number} radius */
function circle(radius) {
  const path = new Path2D();
  path.arc(0, 0, radius, 0, 2 * Math.PI);
  return path;
}

/** @param {Look} look */
function shapeOf({ role, state, radius }) {
  if (role === "sink") {
    const half = state === "added" ? radius + 1.5 : radius;
    return new Path2D(`M${-half},${-half}H${half}V${half}H${-half}Z`);
  }
  if (state === "added") return polygon(10, 1.5 * radius, 0.72 * radius);
  return role === "leaf" ? polygon(3, 1.25 * radius) : circle(radius);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Path2D} path
 * @param {string} colour
 * @param {number} width
 */
function stroke(pen, path, colour, width) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke(path);
}

/**
 * How far a symbol reaches from its centre, with its ring.
 * @param {Look} look
 */
export function reachOf({ radius, ring, state, role }) {
  const body = radius + (state === "added" ? 3 : 0) + (role === "router" ? 0 : radius / 5);
  return ring === "none" ? body : body + RING_GAP;
}

/**
 * Draw a symbol around the origin.
 * @param {CanvasRenderingContext2D} pen
 * @param {Look} look
 */
export function drawSymbol(pen, look) {
  const { state, radius, ring } = look;
  const [shape, outline, thin] = [shapeOf(look), OUTLINES[state], Math.min(1, radius / 6)];
  pen.lineJoin = "round";
  if (ring !== "none") {
    const around = circle(reachOf(look) - 0.5);
    stroke(pen, around, "#ffffffcc", 4.5);
    stroke(pen, around, ring === "weak" ? DARK : ACCENT, ring === "weak" ? 2 : 3);
  }
  if (radius >= 4) stroke(pen, shape, "#ffffffcc", outline.width + 2);
  pen.fillStyle = "#ffffff";
  pen.fill(shape);
  pen.globalAlpha = look.washed ? 0.3 : 1;
  pen.fillStyle = look.fill === DARK ? DARK : (outline.fill ?? look.fill);
  pen.fill(shape);
  pen.globalAlpha = look.washed && state === "plain" ? 0.55 : 1;
  pen.setLineDash(outline.dash ?? []);
  stroke(pen, shape, outline.stroke, outline.width * thin);
  pen.setLineDash([]);
  const arm = radius * (look.role === "leaf" ? 0.33 : 0.48);
  const slash = `M${-arm},${arm}L${arm},${-arm}`;
  const cross = new Path2D(`${slash}M${-arm},${-arm}L${arm},${arm}`);
  pen.lineCap = "round";
  if (state === "down") stroke(pen, cross, "#ffffff", 1.7);
  if (state === "removed") stroke(pen, cross, PROPOSED, 1.7);
  if (state === "cutOff")
    stroke(pen, new Path2D(slash), look.fill === DARK ? "#ffffff" : DARK, 1.7 * thin);
  if (state === "added" && look.role === "sink") {
    pen.fillStyle = PROPOSED;
    pen.fill(polygon(10, 0.85 * radius, 0.38 * radius));
  }
  if (look.hollow) {
    const hole = shapeOf({ ...look, state: "plain", radius: radius - 3.5 });
    pen.globalAlpha = 1;
    pen.globalCompositeOperation = "destination-out";
    pen.fill(hole);
    pen.globalCompositeOperation = "source-over";
    stroke(pen, hole, outline.stroke, 0.7);
  }
}

/**
 * A square canvas with a drawing around its centre.
 * @param {number} reach  In CSS pixels.
 * @param {number} ratio  Device pixels to one of those.
 * @param {(pen: CanvasRenderingContext2D) => void} draw
 */
export function stamp(reach, ratio, draw) {
  const half = Math.ceil(reach * ratio);
  const canvas = element("canvas", { width: 2 * half, height: 2 * half });
  const pen = penOf(canvas);
  pen.setTransform(ratio, 0, 0, ratio, half, half);
  draw(pen);
  return canvas;
}

/** @param {HTMLCanvasElement} canvas */
export function penOf(canvas) {
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("This browser cannot draw on a canvas");
  return pen;
}
