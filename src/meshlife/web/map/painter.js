// Painting a frame. What stands still is kept as a picture, and each kind of symbol as a stamp, so
// that a dragged node or a new selection costs little.

import { element } from "./dom.js";
import { drawCells, drawGround } from "./ground.js";
import { placeLabels } from "./labels.js";
import { drawLabel, fontOf } from "./lettering.js";
import { drawLinks } from "./links.js";
import { drawSymbol, penOf, reachOf, stamp } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Box, Label, Measure } from "./labels.js" */
/** @import { Look } from "./symbols.js" */

const MOST_STAMPS = 500;
const MOST_EMPHASISED = 50; // selected nodes whose links stand out

/**
 * How a canvas lies over the container.
 * @typedef {object} Sheet
 * @property {number} margin  How far it reaches past each side.
 * @property {number} ratio  Device pixels to a CSS pixel.
 */

export class Painter {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.still = element("canvas", {});
    /** All that `still` depends on. @type {unknown[]} */
    this.kept = [];
    /** @type {Map<string, HTMLCanvasElement>} */
    this.stamps = new Map();
    /** @type {Label[]} */
    this.labels = [];
  }

  /**
   * @param {Frame} frame
   * @param {Sheet} sheet
   * @param {Box[]} reserved  Where no label may go.
   */
  paint(frame, sheet, reserved) {
    const { moved, selection, colours, stale } = frame.content;
    const basis = [
      frame,
      sheet.ratio,
      colours,
      stale,
      [...moved.keys()].join(),
      [...selection.dark].join(),
    ];
    if (basis.some((part, at) => part !== this.kept[at])) this.paintStill(frame, sheet);
    this.kept = basis;
    const pen = cleared(this.canvas, frame, sheet);
    pen.save();
    pen.resetTransform();
    pen.drawImage(this.still, 0, 0);
    pen.restore();
    this.paintActive(pen, frame, sheet);
    /** @type {Measure} */
    const measure = (text, node) => {
      pen.font = fontOf(frame, node);
      return pen.measureText(text).width;
    };
    this.labels = placeLabels(frame, measure, reserved);
    for (const label of this.labels) drawLabel(pen, frame, label);
  }

  /**
   * All but the moved nodes and their links, with nothing selected.
   * @param {Frame} frame
   * @param {Sheet} sheet
   */
  paintStill(frame, sheet) {
    const { moved } = frame.content;
    const { links } = frame.scene;
    const pen = cleared(this.still, frame, sheet);
    drawCells(pen, frame);
    drawGround(pen, frame, sheet.margin);
    const standing = [...links.keys()].filter((link) => !links[link].some((end) => moved.has(end)));
    drawLinks(pen, frame, standing, sheet.margin);
    const nodes = frame.traits.byImportance.filter((node) => !moved.has(node));
    this.drawNodes(pen, frame, sheet, nodes, new Set());
  }

  /**
   * The moved and selected nodes, their links, and again the marks that those links would cross.
   * @param {CanvasRenderingContext2D} pen
   * @param {Frame} frame
   * @param {Sheet} sheet
   */
  paintActive(pen, frame, sheet) {
    const { moved, selection } = frame.content;
    const { links } = frame.scene;
    /** @param {Set<number> | typeof moved} nodes */
    const linksAt = (nodes) =>
      nodes.size
        ? [...links.keys()].filter((l) => nodes.has(links[l][0]) || nodes.has(links[l][1]))
        : [];
    const moving = linksAt(moved);
    const own = selection.nodes.size <= MOST_EMPHASISED ? linksAt(selection.nodes) : [];
    const chosen = selection.link === null ? [] : [selection.link];
    drawLinks(pen, frame, moving, sheet.margin);
    drawLinks(pen, frame, own, sheet.margin, "own");
    drawLinks(pen, frame, chosen, sheet.margin, "selected");
    const ends = [...moving, ...own, ...chosen].flatMap((link) => links[link]);
    const active = new Set([...ends, ...moved.keys(), ...selection.nodes]);
    if (!active.size) return;
    const { byImportance, ringed } = frame.traits;
    const nodes = byImportance.filter((node) => active.has(node) || ringed.has(node));
    this.drawNodes(pen, frame, sheet, nodes, selection.nodes);
  }

  /**
   * The more a node matters, the later it is drawn.
   * @param {CanvasRenderingContext2D} pen
   * @param {Frame} frame
   * @param {Sheet} sheet
   * @param {number[]} nodes  By importance.
   * @param {Set<number>} selected
   */
  drawNodes(pen, frame, { margin, ratio }, nodes, selected) {
    const { ringed, prominent } = frame.traits;
    /** @type {number[][]} */
    const [plain, dark, weak, top] = [[], [], [], []];
    for (const node of nodes.toReversed()) {
      if (!frame.shows(frame.pixels[node], margin + 15)) continue;
      if (selected.has(node)) top.push(node);
      else if (ringed.has(node) || prominent.has(node)) weak.push(node);
      else (frame.content.selection.dark.has(node) ? dark : plain).push(node);
    }
    if (this.stamps.size > MOST_STAMPS) this.stamps.clear();
    pen.save();
    pen.resetTransform();
    for (const node of plain.concat(dark, weak, top)) {
      const symbol = this.stampOf(frame.lookOf(node, selected.has(node)), ratio);
      const [[x, y], half] = [frame.pixels[node], symbol.width / 2];
      pen.drawImage(
        symbol,
        Math.round((x + margin) * ratio) - half,
        Math.round((y + margin) * ratio) - half,
      );
    }
    pen.restore();
  }

  /**
   * @param {Look} look
   * @param {number} ratio
   */
  stampOf(look, ratio) {
    const { role, state, radius, fill, washed, ring } = look;
    const key = `${role}${state}${radius}${fill}${washed}${ring}${ratio}`;
    const reach = reachOf(look) + (radius < 4 && ring === "none" ? 0.5 : 3);
    const symbol = this.stamps.get(key) ?? stamp(reach, ratio, (pen) => drawSymbol(pen, look));
    this.stamps.set(key, symbol);
    return symbol;
  }
}

/**
 * Size and clear a canvas. Its pen then takes the container's pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {Frame} frame
 * @param {Sheet} sheet
 */
function cleared(canvas, frame, { margin, ratio }) {
  const [width, height] = [frame.width, frame.height].map((side) =>
    Math.ceil((side + 2 * margin) * ratio),
  );
  const pen = penOf(canvas);
  pen.resetTransform();
  // A new size clears too. Paper always has one: there, clearRect would paint over the backdrop.
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  else pen.clearRect(0, 0, width, height);
  pen.setTransform(ratio, 0, 0, ratio, margin * ratio, margin * ratio);
  return pen;
}
