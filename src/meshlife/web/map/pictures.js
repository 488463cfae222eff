// The backdrop's pictures, as layers of Leaflet: street tiles, hill shading and a floor plan.

import { contourPicture } from "./relief.js";
import { latLngOf, ZOOMS } from "./space.js";

/** @import { Backdrop, Picture, Scene } from "./types.js" */

const CLOSEST_TILES = 19; // beyond this zoom, tiles are enlarged

/**
 * @param {?Picture} picture
 * @param {string} className
 */
function overlay(picture, className) {
  if (!picture) return [];
  return [L.imageOverlay(picture.url, L.latLngBounds(picture.bounds.map(latLngOf)), { className })];
}

/**
 * @param {Backdrop["relief"]} relief
 * @param {string} className
 */
function contours(relief, className) {
  if (!relief) return [];
  const bounds = L.latLngBounds(relief.bounds.map(latLngOf));
  return [L.svgOverlay(contourPicture(relief.contours), bounds, { className })];
}

/**
 * @param {Scene["space"]} space
 * @param {Backdrop} backdrop
 * @returns {L.Layer[]}
 */
export function pictureLayers(space, { tiles, relief, plan }) {
  if (space === "hops") return [];
  const options = { maxNativeZoom: CLOSEST_TILES, maxZoom: ZOOMS.degrees.most };
  const streets = tiles && space === "degrees" ? [L.tileLayer(tiles.url, options)] : [];
  const over = streets.length ? " over-tiles" : "";
  const terrain = [
    ...overlay(relief, `map-relief${over}`),
    ...contours(relief, `map-contours${over}`),
  ];
  return [...streets, ...terrain, ...overlay(plan, "map-plan")];
}
