// Placing the text on the map: captions, and as many names as fit.
//
// A name stands nearer to its own mark than to any other, or else a leader line joins the two.

import { NARROW } from "./framing.js";
import { choices, LINE_HEIGHT, shortened } from "./lettering.js";
import { reachOf } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Point } from "./types.js" */

/**
 * @typedef {{left: number, top: number, right: number, bottom: number}} Box
 * @typedef {(text: string, node: ?number) => number} Measure  The width of a label's text.
 * @typedef {object} Label
 * @property {?number} node  null for a caption.
 * @property {string[]} lines
 * @property {Box} box
 * @property {?[Point, Point]} leader  From the rim of its mark to its box.
 */

const MOST_LABELS = 150;
const MOST_IF_CROWDED = 25;
const ALL_NAMED_UP_TO = 20; // nodes in view: any that finds no room beside its mark gets a leader
const GAP = 2; // from a name to its own mark
const CLEARANCE = 5; // and to any other
const LEADERS = [14, 28, 46, 70];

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

/**
 * @param {Box} box
 * @param {Point} mark
 * @param {number} reach
 * @returns {[Point, Point]}
 */
function leaderTo({ left, top, right, bottom }, [x, y], reach) {
  const [toX, toY] = [Math.max(left, Math.min(x, right)), Math.max(top, Math.min(y, bottom))];
  const start = reach / Math.hypot(toX - x, toY - y);
  return [
    [x + (toX - x) * start, y + (toY - y) * start],
    [toX, toY],
  ];
}

/**
 * Boxes that stand for a leader, too close together for a label to fit between.
 * @param {[Point, Point]} leader
 */
function dotsAlong([[x0, y0], [x1, y1]]) {
  return [0.2, 0.4, 0.6, 0.8].map((along) => {
    const [x, y] = [x0 + (x1 - x0) * along, y0 + (y1 - y0) * along];
    return { left: x, top: y, right: x, bottom: y };
  });
}

class Placing {
  /**
   * @param {Frame} frame
   * @param {Measure} measure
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
   * @param {?number} node
   * @param {string[]} lines
   * @param {Point} pixel
   * @param {Point} side
   * @param {number} distance
   */
  boxBeside(node, lines, [x, y], [dx, dy], distance) {
    const [width, height] = [
      Math.max(...lines.map((line) => this.measure(line, node))),
      LINE_HEIGHT * lines.length,
    ];
    const away = dx && dy ? 0.8 * distance : distance;
    let left = x + dx * (away + 1 + width / 2) - width / 2;
    if (!dx) left = Math.max(3, Math.min(left, this.frame.width - width - 3));
    const top = y + dy * (away + height / 2) - height / 2;
    return { left, top, right: left + width, bottom: top + height };
  }

  /**
   * Add a label, unless it would leave the view, or it or its leader would cross other text.
   * @param {Label} label
   */
  add(label) {
    const { box, leader } = label;
    const inView = this.frame.shows([box.left, box.top], -2);
    if (!inView || !this.frame.shows([box.right, box.bottom], -2)) return false;
    const parts = [{ ...box, left: box.left - 2, right: box.right + 2 }];
    if (leader) parts.push(...dotsAlong(leader));
    if (parts.some((part) => this.taken.some((other) => meet(part, other, 2)))) return false;
    this.taken.push(...parts);
    this.labels.push(label);
    return true;
  }

  /**
   * @param {number} node
   * @param {string} name
   * @param {number} length  Of its leader, or 0 for none.
   * @param {Placing["marks"]} avoided
   */
  name(node, name, length, avoided) {
    const { pixels, scene, width } = this.frame;
    const [pixel, reach] = [pixels[node], reachOf(this.frame.lookOf(node))];
    const distance = reach + GAP + length;
    const others = avoided.filter((mark) => mark.node !== node);
    /** @param {Box} box */
    const isFree = (box) =>
      !others.some((mark) => {
        const sameSpot = Math.abs(mark.x - pixel[0]) < 1 && Math.abs(mark.y - pixel[1]) < 1;
        return meet(box, mark, length || sameSpot ? 0 : CLEARANCE);
      });
    const free = choices(name, scene.space === "hops", width < NARROW)
      .map(([lines, side]) => ({ lines, box: this.boxBeside(node, lines, pixel, side, distance) }))
      .filter(({ box }) => isFree(box))
      .map((choice) => ({
        ...choice,
        node,
        leader: length ? leaderTo(choice.box, pixel, reach) : null,
      }));
    /** @param {Label} label */
    const crossings = ({ leader }) =>
      leader ? dotsAlong(leader).filter((dot) => !isFree(dot)).length : 0;
    return free.sort((a, b) => crossings(a) - crossings(b)).some((label) => this.add(label));
  }
}

/**
 * @param {Frame} frame
 * @param {Measure} measure
 * @param {Box[]} reserved  Where the controls are.
 */
export function placeLabels(frame, measure, reserved) {
  const { scene, traits, pixels } = frame;
  const { selection } = frame.content;
  const near = traits.byImportance.filter(
    (node) => frame.shows(pixels[node], 12) && frame.isInFront(node),
  );
  const placing = new Placing(frame, measure, reserved, near);
  for (const [x, y, text] of scene.captions.toReversed()) {
    const [left, top] = frame.toPixel([x, y]);
    if (!frame.shows([left, 0])) continue;
    const box = placing.boxBeside(
      null,
      [text],
      [left, scene.space === "hops" ? 32 : top],
      [0, -1],
      12,
    );
    placing.add({ node: null, lines: [text], box, leader: null });
  }
  const shown = near.filter((node) => frame.shows(pixels[node]));
  const selected = shown.filter((node) => selection.nodes.has(node)).slice(0, MOST_IF_CROWDED);
  const required = new Set([...selected, ...scene.singlePoints.slice(0, 1), ...scene.landmarks]);
  const notable = shown.filter((node) => traits.prominent.has(node) || traits.ringed.has(node));
  const leading = new Set([...required, ...notable.slice(0, MOST_IF_CROWDED)]);
  const crowded = shown.length > MOST_LABELS || (scene.cells !== null && frame.radius < 7);
  const rest = crowded ? [] : [...shown.filter((node) => selection.dark.has(node)), ...shown];
  /** @type {(node: number, leaders: number[], avoids?: (mark: number) => boolean) => boolean} */
  const place = (node, leaders, avoids = () => true) => {
    const name = shortened(scene.names[node], shown.length > 60 && !leading.has(node) ? 13 : 30);
    const [[x, y], far] = [pixels[node], Math.max(...leaders) + 60];
    const wide = far + measure(name, node);
    const around = placing.marks.filter(
      (mark) => Math.abs(mark.y - y) < far && Math.abs(mark.x - x) < wide && avoids(mark.node),
    );
    return leaders.some((length) => placing.name(node, name, length, around));
  };
  for (const node of leading) {
    if (!frame.isInFront(node)) continue;
    if (!frame.shows(pixels[node]) || place(node, [0, ...LEADERS]) || !required.has(node)) continue;
    // Among marks without a gap, a name that must be shown covers some that matter less.
    if (!place(node, LEADERS, (mark) => leading.has(mark))) place(node, LEADERS, () => false);
  }
  const left = [...new Set(rest)].filter((node) => !leading.has(node) && !place(node, [0]));
  if (shown.length <= ALL_NAMED_UP_TO) for (const node of left) place(node, LEADERS.slice(0, 2));
  return placing.labels;
}
