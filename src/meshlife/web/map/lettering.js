// Writing a name on the map: its spellings, the sides of its mark on which it may stand, its halo.

import { INK, QUIET } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Label } from "./labels.js" */
/** @import { Point } from "./types.js" */

const FONT = '11.5px system-ui, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif';
export const LINE_HEIGHT = 13;
/** Right, below, above, left and the corners. @type {Point[]} */
// biome-ignore format: a table
const SIDES = [[1, 0], [0, 1], [0, -1], [-1, 0], [1, -1], [1, 1], [-1, -1], [-1, 1]];
const BELOW_FIRST = [SIDES[1], SIDES[2], SIDES[0], ...SIDES.slice(3)];
const graphemes = new Intl.Segmenter();

/**
 * Cut a long name in the middle: addresses differ at their ends.
 * @param {string} name
 * @param {number} most
 */
export function shortened(name, most) {
  if (name.length <= most) return name;
  const letters = Array.from(graphemes.segment(name), ({ segment }) => segment);
  if (letters.length <= most) return name;
  const head = Math.floor(most / 2);
  return [...letters.slice(0, head), "…", ...letters.slice(head + 1 - most)].join("");
}

/**
 * A name on one line and, if it has a space, broken at the one nearest to its middle.
 * @param {string} name
 */
function spellings(name) {
  const offCentre = (/** @type {number} */ at) => Math.abs(at - name.length / 2);
  const spaces = Array.from(name.matchAll(/ /g), ({ index }) => index);
  const [at] = spaces.sort((a, b) => offCentre(a) - offCentre(b));
  return at ? [[name], [name.slice(0, at), name.slice(at + 1)]] : [[name]];
}

/**
 * The lines and the side of a name, in order of preference. In columns, names go under their marks,
 * on two lines if the map is narrow.
 * @param {string} name
 * @param {boolean} inColumns
 * @param {boolean} narrow
 * @returns {[string[], Point][]}
 */
export function choices(name, inColumns, narrow) {
  const ways = spellings(name);
  if (inColumns && narrow) ways.reverse();
  /** @type {(lines: string[], side: Point) => [string[], Point]} */
  const choice = (lines, side) => [lines, side];
  return inColumns
    ? BELOW_FIRST.flatMap((side) => ways.map((lines) => choice(lines, side)))
    : ways.flatMap((lines) => SIDES.map((side) => choice(lines, side)));
}

/**
 * @param {Frame} frame
 * @param {?number} node  null for a caption.
 */
export function fontOf(frame, node) {
  if (node === null) return `italic ${FONT}`;
  return frame.content.selection.nodes.has(node) ? `600 ${FONT}` : FONT;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Frame} frame
 * @param {Label} label
 */
export function drawLabel(pen, frame, { node, lines, box, leader }) {
  const { left, top, right, bottom } = box;
  pen.save();
  pen.lineJoin = "round";
  if (leader) {
    pen.beginPath();
    for (const end of leader) pen.lineTo(...end);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1, fillStyle: "#ffffff" });
    pen.stroke();
    pen.beginPath();
    pen.roundRect(left - 2, top - 0.5, right - left + 4, bottom - top + 1, 3);
    pen.fill();
    pen.lineWidth = 0.6;
    pen.stroke();
  }
  pen.font = fontOf(frame, node);
  pen.fillStyle = node === null ? QUIET : INK;
  Object.assign(pen, { strokeStyle: "#ffffffe8", lineWidth: 3.5, textAlign: "center" });
  let x = (left + right) / 2;
  if (node !== null && !leader && frame.pixels[node][0] < left) [pen.textAlign, x] = ["left", left];
  if (node !== null && !leader && frame.pixels[node][0] > right)
    [pen.textAlign, x] = ["right", right];
  lines.forEach((line, number) => {
    const text = `\u2068${line}\u2069`; // isolated, so that it runs in its own direction
    const y = top + 10.5 + LINE_HEIGHT * number;
    if (!leader) pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  });
  pen.restore();
}
