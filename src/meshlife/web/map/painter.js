// Painting a frame. The ground and the links that stand still are kept as a picture, and each kind
// of symbol as a stamp, so that a new selection or a dragged node costs little.

import { element } from "./dom.js";
import { drawCells, drawGround } from "./ground.js";
import { LINE_HEIGHT, placeLabels } from "./labels.js";
import { drawLinks } from "./links.js";
import { drawSymbol, INK, penOf, QUIET, reachOf, stamp } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Box, Label } from "./labels.js" */

const FONT = '11.5px system-ui, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif';
const MOST_STAMPS = 500;
const MOST_EMPHASISED = 50; // selected nodes whose links stand out

export class Painter {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.still = element("canvas", {});
    /** What `still` shows. @type {?{frame: Frame, moved: string}} */
    this.kept = null;
    /** @type {Map<string, HTMLCanvasElement>} */
    this.stamps = new Map();
    /** @type {Label[]} */
    this.labels = [];
  }

  /**
   * @param {Frame} frame
   * @param {number} margin  How far the canvas reaches past each side of the container.
   * @param {number} ratio  Device pixels to a CSS pixel.
   * @param {Box[]} reserved  Where no label may go.
   */
  paint(frame, margin, ratio, reserved) {
    const { moved, selection } = frame.content;
    const { links } = frame.scene;
    const [width, height] = [frame.width, frame.height].map((side) =>
      Math.ceil((side + 2 * margin) * ratio),
    );
    /** @param {HTMLCanvasElement} canvas */
    const cleared = (canvas) => {
      if (canvas.width !== width || canvas.height !== height)
        Object.assign(canvas, { width, height });
      const pen = penOf(canvas);
      pen.resetTransform();
      pen.clearRect(0, 0, width, height);
      pen.setTransform(ratio, 0, 0, ratio, margin * ratio, margin * ratio);
      return pen;
    };
    /** @param {(node: number) => boolean} test @param {boolean} wanted */
    const linksAt = (test, wanted = true) =>
      [...links.keys()].filter((link) => (test(links[link][0]) || test(links[link][1])) === wanted);
    const isMoved = (/** @type {number} */ node) => moved.has(node);

    const movedKey = [...moved.keys()].join();
    if (this.kept?.frame !== frame || this.kept.moved !== movedKey) {
      const pen = cleared(this.still);
      drawGround(pen, frame, margin);
      drawLinks(pen, frame, linksAt(isMoved, false), margin);
      this.kept = { frame, moved: movedKey };
    }
    const pen = cleared(this.canvas);
    drawCells(pen, frame);
    pen.drawImage(this.still, -margin, -margin, width / ratio, height / ratio);
    if (moved.size) drawLinks(pen, frame, linksAt(isMoved), margin);
    if (selection.nodes.size && selection.nodes.size <= MOST_EMPHASISED) {
      const own = linksAt((node) => selection.nodes.has(node));
      drawLinks(pen, frame, own, margin, "own");
    }
    if (selection.link !== null) drawLinks(pen, frame, [selection.link], margin, "selected");
    this.drawNodes(pen, frame, margin, ratio);
    pen.font = `600 ${FONT}`; // the widest that a label is drawn in
    this.labels = placeLabels(frame, (text) => pen.measureText(text).width, reserved);
    for (const label of this.labels) drawLabel(pen, frame, label);
  }

  /**
   * The more a node matters, the later it is drawn.
   * @param {CanvasRenderingContext2D} pen
   * @param {Frame} frame
   * @param {number} margin
   * @param {number} ratio
   */
  drawNodes(pen, frame, margin, ratio) {
    const { nodes, dark } = frame.content.selection;
    const { byImportance, ringed, prominent } = frame.traits;
    /** @type {number[][]} */
    const tiers = [[], [], [], []];
    for (const node of byImportance.toReversed()) {
      if (!frame.shows(frame.pixels[node], margin + 15)) continue;
      let tier = dark.has(node) ? 1 : 0;
      if (ringed.has(node) || prominent.has(node)) tier = 2;
      tiers[nodes.has(node) ? 3 : tier].push(node);
    }
    if (this.stamps.size > MOST_STAMPS) this.stamps.clear();
    pen.save();
    pen.resetTransform();
    for (const node of tiers.flat()) {
      const look = frame.lookOf(node);
      const key = `${look.role}${look.state}${look.radius}${look.fill}${look.washed}${look.ring}${ratio}`;
      let symbol = this.stamps.get(key);
      if (!symbol) {
        symbol = stamp(reachOf(look) + Math.min(3, look.radius), ratio, (on) =>
          drawSymbol(on, look),
        );
        this.stamps.set(key, symbol);
      }
      const [[x, y], half] = [frame.pixels[node], symbol.width / 2];
      const [left, top] = [(x + margin) * ratio - half, (y + margin) * ratio - half];
      pen.drawImage(symbol, Math.round(left), Math.round(top));
    }
    pen.restore();
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Frame} frame
 * @param {Label} label
 */
function drawLabel(pen, frame, { node, lines, box, leader }) {
  const { left, top, right, bottom } = box;
  pen.save();
  pen.lineJoin = "round";
  if (leader && node !== null) {
    const [x, y] = frame.pixels[node];
    const [toX, toY] = [Math.max(left, Math.min(x, right)), Math.max(top, Math.min(y, bottom))];
    const start = reachOf(frame.lookOf(node)) / Math.hypot(toX - x, toY - y);
    pen.beginPath();
    pen.moveTo(x + (toX - x) * start, y + (toY - y) * start);
    pen.lineTo(toX, toY);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1, fillStyle: "#ffffff" });
    pen.stroke();
    pen.beginPath();
    pen.roundRect(left - 2, top - 0.5, right - left + 4, bottom - top + 1, 3);
    pen.fill();
    pen.lineWidth = 0.6;
    pen.stroke();
  }
  const strong = node !== null && frame.content.selection.nodes.has(node);
  pen.font = node === null ? `italic ${FONT}` : `${strong ? 600 : 400} ${FONT}`;
  pen.fillStyle = node === null ? QUIET : INK;
  Object.assign(pen, { strokeStyle: "#ffffffe0", lineWidth: 3, textAlign: "center" });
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
