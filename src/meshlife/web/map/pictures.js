// The backdrop's pictures, as layers of Leaflet: street tiles, hill shading and a floor plan.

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
 * @param {Scene["space"]} space
 * @param {Backdrop} backdrop
 * @returns {L.Layer[]}
 */
export function pictureLayers(space, { tiles, relief, plan }) {
  if (space === "hops") return [];
  const options = { maxNativeZoom: CLOSEST_TILES, maxZoom: ZOOMS.degrees.most };
  const streets = tiles && space === "degrees" ? [L.tileLayer(tiles.url, options)] : [];
  const shading = overlay(relief, streets.length ? "map-relief over-tiles" : "map-relief");
  return [...streets, ...shading, ...overlay(plan, "map-plan")];
}
