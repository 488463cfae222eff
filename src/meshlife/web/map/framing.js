// The view that shows a whole scene, and the height that suits it on a page.

import { extent, flatCrs, latLngOf, ZOOMS } from "./space.js";

/** @import { Backdrop, Point, Scene } from "./types.js" */

export const NARROW = 600;
const ABOVE = 40;
const BELOW = 58; // with the scale and the buttons
const LONE_SPAN = { degrees: 0.02, metres: 100, hops: 1 }; // the view around one point, or none

/**
 * The corners of all that must be seen.
 * @param {Scene} scene
 * @param {Backdrop} backdrop
 * @returns {[Point, Point]}
 */
function cornersOf(scene, { plan, walls }) {
  const points = [...scene.points];
  if (scene.cells) {
    const [[left, bottom], [right, top]] = extent(scene.cells.points);
    const [width, height] = scene.cells.size;
    points.push([left - width / 2, bottom - height / 2], [right + width / 2, top + height / 2]);
  }
  const all = scene.space === "hops" ? points : points.concat(plan?.bounds ?? [], walls.flat());
  const [[left, bottom], [right, top]] = extent(all.length ? all : [[0, 0]]);
  const [flatX, flatY] = [left === right, bottom === top];
  const widen = scene.space === "hops" ? [flatX, flatY] : [flatX && flatY, flatX && flatY];
  const [dx, dy] = widen.map((wanted) => (wanted ? LONE_SPAN[scene.space] / 2 : 0));
  return [
    [left - dx, bottom - dy],
    [right + dx, top + dy],
  ];
}

/**
 * The most nodes that stand above each other.
 * @param {Scene} scene
 */
export function rowsOf(scene) {
  /** @type {Map<number, number>} */
  const columns = new Map();
  for (const [x] of scene.points) columns.set(x, (columns.get(x) ?? 0) + 1);
  return Math.max(1, ...columns.values());
}

/**
 * The width left between the margins, which hold the names of the outermost nodes.
 * @param {Scene} scene
 * @param {number} width
 */
function across(scene, width) {
  const wide = scene.space === "hops" ? 90 : 56;
  return Math.max(width - 2 * (width < NARROW ? 30 : wide), 20);
}

/**
 * @param {L.CRS} crs
 * @param {[Point, Point]} corners
 */
function boundsAtZoom0(crs, corners) {
  return L.bounds(corners.map((corner) => crs.latLngToPoint(latLngOf(corner), 0)));
}

/**
 * Columns of hops are stretched to fill the container. The other spaces keep their proportions.
 * @param {Scene} scene
 * @param {Backdrop} backdrop
 * @param {L.Point} size  Of the container.
 */
export function wholeView(scene, backdrop, size) {
  const corners = cornersOf(scene, backdrop);
  const [[left, bottom], [right, top]] = corners;
  const room = L.point(across(scene, size.x), Math.max(size.y - ABOVE - BELOW, 20));
  /** @type {Point} */
  const stretch = [room.x / (right - left), (room.y - 10) / (top - bottom)];
  const crs =
    scene.space === "degrees"
      ? L.CRS.EPSG3857
      : flatCrs(corners[0], scene.space === "hops" ? stretch : [1, 1]);
  const bounds = boundsAtZoom0(crs, corners);
  const scale = Math.min(room.x / bounds.getSize().x, room.y / bounds.getSize().y);
  const { least, most } = ZOOMS[scene.space];
  const zoom = Math.max(least, Math.min(Math.log2(scale), most));
  const middle = bounds.getCenter().add([0, (BELOW - ABOVE) / 2 / 2 ** zoom]);
  return { crs, zoom, centre: crs.pointToLatLng(middle, 0) };
}

/**
 * @param {Scene} scene
 * @param {Backdrop} backdrop
 * @param {number} width
 * @param {number} tallest
 */
export function heightFor(scene, backdrop, width, tallest) {
  const crs = scene.space === "degrees" ? L.CRS.EPSG3857 : L.CRS.Simple;
  const span = boundsAtZoom0(crs, cornersOf(scene, backdrop)).getSize();
  let wanted = (across(scene, width) * span.y) / span.x;
  if (scene.space === "hops") {
    const rows = scene.cells ? Infinity : rowsOf(scene);
    const roomy = rows < 10 ? 50 : 28;
    wanted = rows * (width < NARROW ? 84 : roomy);
  }
  return Math.round(Math.min(Math.max(wanted, 180) + ABOVE + BELOW, tallest));
}
