// What the canvas shows under the network: a grid in metres, walls, and the cells of a large network.

import { strokeAll } from "./links.js";
import { roundLength } from "./space.js";
import { DARK } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Point } from "./types.js" */

export const WALL = { colour: "#7a6a58", width: 3 };
export const SCALE_WIDTH = 120; // the longest scale bar, which is also one square of the grid
const WALL_ELSEWHERE = { colour: "#7a6a5826", width: 3 };
const GRID = { colour: "#1c253012", width: 1 };

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Frame} frame
 * @param {number} margin
 */
export function drawGround(pen, frame, margin) {
  const { walls, wallFloors, relief, plan } = frame.content.backdrop;
  if (frame.scene.space === "hops") return;
  if (frame.scene.space === "metres" && !relief && !plan)
    strokeAll(pen, gridLines(frame, margin), GRID, frame, margin);
  pen.lineCap = "square";
  const courses = walls.map((ends) => ends.map(frame.toPixel));
  const { floor } = frame.content;
  /** @type {(course: Point[], wall: number) => boolean} */
  const isElsewhere = (_, wall) => floor !== null && (wallFloors[wall] ?? floor) !== floor;
  const here = courses.filter((course, wall) => !isElsewhere(course, wall));
  strokeAll(pen, courses.filter(isElsewhere), WALL_ELSEWHERE, frame, margin);
  strokeAll(pen, here, WALL, frame, margin);
  pen.lineCap = "butt";
}

/**
 * @param {Frame} frame
 * @param {number} margin
 */
function gridLines({ toPixel, width, height }, margin) {
  const origin = toPixel([0, 0]);
  const perMetre = (toPixel([1000, 0])[0] - origin[0]) / 1000;
  const step = roundLength(SCALE_WIDTH / perMetre) * perMetre;
  const [columns, rows] = [width, height].map((length, axis) => {
    const first = ((origin[axis] + margin) % step) - margin;
    const count = Math.ceil((length + 2 * margin) / step) + 2;
    return Array.from({ length: count }, (_, line) => Math.round(first + line * step) + 0.5);
  });
  /** @type {(x0: number, y0: number, x1: number, y1: number) => Point[]} */
  const line = (x0, y0, x1, y1) => [
    [x0, y0],
    [x1, y1],
  ];
  return [
    ...columns.map((x) => line(x, -margin, x, height + margin)),
    ...rows.map((y) => line(-margin, y, width + margin, y)),
  ];
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Frame} frame
 */
export function drawCells(pen, frame) {
  const { colours, stale, selection } = frame.content;
  const ratio = pen.getTransform().a;
  /** Edges on whole device pixels leave no seams. @param {number} value */
  const snapped = (value) => Math.round(value * ratio) / ratio;
  for (const cell of frame.scene.cells?.points.keys() ?? []) {
    const mark = frame.scene.ids.length + cell;
    const [left, top, width, height] = frame.cellBox(cell);
    const dark = selection.dark.has(mark);
    pen.globalAlpha = !dark && (stale || selection.dark.size) ? 0.3 : 1;
    pen.fillStyle = dark ? DARK : (colours?.[mark] ?? "#bcd9ec");
    const [x, y] = [snapped(left), snapped(top)];
    pen.fillRect(x, y, snapped(left + width + 0.05) - x, snapped(top + height + 0.05) - y);
  }
  pen.globalAlpha = 1;
}
