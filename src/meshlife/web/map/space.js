// The three spaces of a scene, as Leaflet sees them. In each, a LatLng is a point's y and x.

/** @import { Point, Scene } from "./types.js" */

/** The closest zoom tells centimetres apart, and the farthest shows a continent or more. */
export const ZOOMS = {
  degrees: { least: 1, most: 25 },
  metres: { least: -16, most: 13 },
  hops: { least: -2, most: 12 },
};

/** @param {Point} point */
export function latLngOf([x, y]) {
  return L.latLng(y, x);
}

/**
 * A flat space. Counting pixels from a nearby origin keeps them small, as CSS needs.
 * @param {Point} origin
 * @param {Point} scale  Pixels to a unit of x and of y, at zoom 0.
 * @returns {L.CRS}
 */
export function flatCrs([x, y], [across, up]) {
  const transformation = new L.Transformation(across, -across * x, -up, up * y);
  return Object.assign({}, L.CRS.Simple, { transformation });
}

/**
 * The lower left and upper right corners of some points.
 * @param {Point[]} points
 * @returns {[Point, Point]}
 */
export function extent(points) {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    left = Math.min(left, x);
    right = Math.max(right, x);
    bottom = Math.min(bottom, y);
    top = Math.max(top, y);
  }
  return [
    [left, bottom],
    [right, top],
  ];
}

/**
 * Where a point is, or "" in a space without distances.
 * @param {Scene["space"]} space
 * @param {Point} point
 */
export function coordinates(space, [x, y]) {
  if (space === "hops") return "";
  if (space === "metres") return `x ${+x.toFixed(2)} m, y ${+y.toFixed(2)} m`;
  const east = L.Util.wrapNum(x, [-180, 180], true);
  const latitude = `${Math.abs(y).toFixed(5)}° ${y < 0 ? "S" : "N"}`;
  return `${latitude}, ${Math.abs(east).toFixed(5)}° ${east < 0 ? "W" : "E"}`;
}

/**
 * The largest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is no more than a length.
 * @param {number} most
 */
export function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
}
