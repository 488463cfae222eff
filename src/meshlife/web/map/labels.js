// Placing the text on the map: captions, and as many names as fit.
//
// A name stands nearer to its own mark than to any other, or else a leader line joins the two.

import { reachOf } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Point } from "./types.js" */

/**
 * @typedef {{left: number, top: number, right: number, bottom: number}} Box
 * @typedef {object} Label
 * @property {?number} node  null for a caption.
 * @property {string[]} lines
 * @property {Box} box
 * @property {boolean} leader
 */

export const LINE_HEIGHT = 13;
const MOST_LABELS = 150;
const MOST_IF_CROWDED = 25;
const GAP = 2; // from a name to its own mark
const CLEARANCE = 5; // and to any other
const LEADERS = [14, 28, 46, 70];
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
function shortened(name, most) {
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
 * @param {Box} a
 * @param {Box} b
 * @param {number} gap
 */
function meet(a, b, gap) {
  return (
    a.left < b.right + gap &&
    b.left < a.right + gap &&
    a.top < b.bottom + gap &&
    b.top < a.bottom + gap
  );
}

class Placing {
  /**
   * @param {Frame} frame
   * @param {(text: string) => number} measure
   * @param {Box[]} reserved
   * @param {number[]} nodes  Those in view.
   */
  constructor(frame, measure, reserved, nodes) {
    this.frame = frame;
    this.measure = measure;
    this.taken = [...reserved];
    /** @type {Label[]} */
    this.labels = [];
    this.marks = nodes.map((node) => {
      const [[x, y], reach] = [frame.pixels[node], reachOf(frame.lookOf(node))];
      return { node, x, y, left: x - reach, top: y - reach, right: x + reach, bottom: y + reach };
    });
  }

  /**
   * The box of some lines on one side of a pixel. Above and below, it slides in from the edges.
   * @param {string[]} lines
   * @param {Point} pixel
   * @param {Point} side
   * @param {number} distance
   */
  boxBeside(lines, [x, y], [dx, dy], distance) {
    const [width, height] = [Math.max(...lines.map(this.measure)), LINE_HEIGHT * lines.length];
    const away = dx && dy ? 0.8 * distance : distance;
    let left = x + dx * (away + 1 + width / 2) - width / 2;
    if (!dx) left = Math.max(3, Math.min(left, this.frame.width - width - 3));
    const top = y + dy * (away + height / 2) - height / 2;
    return { left, top, right: left + width, bottom: top + height };
  }

  /** Add a label, unless it would leave the view or cover other text. @param {Label} label */
  add(label) {
    const { box } = label;
    const inView = this.frame.shows([box.left, box.top], -2);
    if (!inView || !this.frame.shows([box.right, box.bottom], -2)) return false;
    if (this.taken.some((other) => meet(box, other, 2))) return false;
    this.taken.push({ ...box, left: box.left - 3, right: box.right + 3 });
    this.labels.push(label);
    return true;
  }

  /**
   * @param {number} node
   * @param {string} name
   * @param {number} leader  Its length.
   * @param {Placing["marks"]} avoided
   */
  name(node, name, leader, avoided) {
    const pixel = this.frame.pixels[node];
    const distance = reachOf(this.frame.lookOf(node)) + GAP + leader;
    const around = avoided.filter(({ y }) => Math.abs(y - pixel[1]) < distance + 50);
    for (const lines of spellings(name)) {
      for (const side of this.frame.scene.space === "hops" ? BELOW_FIRST : SIDES) {
        const box = this.boxBeside(lines, pixel, side, distance);
        const blocked = around.some(({ x, y, ...mark }) => {
          const sameSpot = Math.abs(x - pixel[0]) < 1 && Math.abs(y - pixel[1]) < 1;
          return mark.node !== node && meet(box, mark, leader || sameSpot ? 0 : CLEARANCE);
        });
        if (!blocked && this.add({ node, lines, box, leader: leader > 0 })) return true;
      }
    }
    return false;
  }
}

/**
 * @param {Frame} frame
 * @param {(text: string) => number} measure
 * @param {Box[]} reserved  Where the controls are.
 */
export function placeLabels(frame, measure, reserved) {
  const { scene, traits, pixels } = frame;
  const { selection } = frame.content;
  const near = traits.byImportance.filter((node) => frame.shows(pixels[node], 12));
  const placing = new Placing(frame, measure, reserved, near);
  for (const [x, y, text] of scene.captions.toReversed()) {
    const [left, top] = frame.toPixel([x, y]);
    if (!frame.shows([left, 0])) continue;
    const box = placing.boxBeside([text], [left, scene.space === "hops" ? 32 : top], [0, -1], 12);
    placing.add({ node: null, lines: [text], box, leader: false });
  }
  const shown = near.filter((node) => frame.shows(pixels[node]));
  const selected = shown.filter((node) => selection.nodes.has(node)).slice(0, MOST_IF_CROWDED);
  const required = new Set([...selected, ...scene.singlePoints.slice(0, 1), ...scene.landmarks]);
  const notable = shown.filter((node) => traits.prominent.has(node) || traits.ringed.has(node));
  const leading = new Set([...required, ...notable.slice(0, MOST_IF_CROWDED)]);
  const crowded = shown.length > MOST_LABELS || (scene.cells !== null && frame.radius < 7);
  const rest = crowded ? [] : [...shown.filter((node) => selection.dark.has(node)), ...shown];
  for (const node of new Set([...leading, ...rest])) {
    if (!frame.shows(pixels[node])) continue;
    const name = shortened(scene.names[node], shown.length > 60 && !leading.has(node) ? 13 : 30);
    const leaders = leading.has(node) ? [0, ...LEADERS] : [0];
    if (leaders.some((length) => placing.name(node, name, length, placing.marks))) continue;
    if (!required.has(node)) continue;
    // Among marks without a gap, a name that must be shown covers some that matter less.
    const kept = placing.marks.filter((mark) => leading.has(mark.node));
    [kept, []].some((avoided) => LEADERS.some((to) => placing.name(node, name, to, avoided)));
  }
  return placing.labels;
}
