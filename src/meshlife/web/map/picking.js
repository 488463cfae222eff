// What lies at a pixel.

import { courseOf } from "./links.js";
import { reachOf } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Point } from "./types.js" */

const NODE_SLACK = 5;
const LINK_SLACK = 6;
const WIDEST = 27; // no symbol reaches farther, with its slack

/**
 * @param {Point} a
 * @param {Point} b
 */
export function distance(a, b) {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
}

/**
 * The nearest node and all that overlap it there, the most important first; or else a cell.
 * @param {Frame} frame
 * @param {Point} pixel
 */
export function marksAt(frame, pixel) {
  const { pixels, scene, traits } = frame;
  const away = (/** @type {number} */ node) => distance(pixels[node], pixel);
  const near = traits.byImportance
    .filter((node) => away(node) <= WIDEST && frame.isInFront(node))
    .filter((node) => away(node) <= Math.max(reachOf(frame.lookOf(node)), 4) + NODE_SLACK)
    .sort((a, b) => away(a) - away(b));
  const overlaps = (/** @type {number} */ node) =>
    Math.min(away(node), distance(pixels[node], pixels[near[0]])) <= frame.lookOf(node).radius;
  if (near.length)
    return near.filter(overlaps).sort((a, b) => traits.importance[b] - traits.importance[a]);
  const cell = (scene.cells?.points ?? []).findIndex((_, cell) => {
    const [left, top, width, height] = frame.cellBox(cell);
    const [x, y] = [pixel[0] - left, pixel[1] - top];
    return x >= 0 && x <= width && y >= 0 && y <= height;
  });
  return cell < 0 ? [] : [scene.ids.length + cell];
}

/**
 * @param {Frame} frame
 * @param {Point} pixel
 */
export function linkAt(frame, pixel) {
  const point = L.point(pixel);
  /** @type {?number} */
  let nearest = null;
  let least = LINK_SLACK;
  for (const link of frame.scene.links.keys()) {
    if (frame.scene.links[link].every((end) => frame.isElsewhere(end))) continue;
    const course = courseOf(frame, link);
    for (let corner = 1; corner < course.length; corner++) {
      const [a, b] = [course[corner - 1], course[corner]];
      if (Math.min(a[1], b[1]) > point.y + least || Math.max(a[1], b[1]) < point.y - least)
        continue;
      const away = L.LineUtil.pointToSegmentDistance(point, L.point(a), L.point(b));
      if (away < least) [nearest, least] = [link, away];
    }
  }
  return nearest;
}

/**
 * @param {Frame} frame
 * @param {Point} cornerA
 * @param {Point} cornerB
 */
export function nodesWithin(frame, cornerA, cornerB) {
  const box = L.bounds(cornerA, cornerB);
  return [...frame.scene.ids.keys()].filter(
    (node) => box.contains(L.point(frame.pixels[node])) && frame.isInFront(node),
  );
}
