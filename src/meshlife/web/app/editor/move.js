// One move of some nodes, by a drag or a run of key presses. It is one step of undo.

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Point } from "../../map/types.js" */
/** @import { Model } from "./model.js" */

/**
 * The point under a pixel, with no digit finer than a pixel needs.
 * @param {NetworkMap} map
 * @param {[number, number]} pixel
 * @returns {Point}
 */
export function roundedPoint(map, [left, top]) {
  const [x, y] = map.toPoint([left, top]);
  const [nextX, nextY] = map.toPoint([left + 1, top + 1]);
  const perPixel = Math.min(Math.abs(nextX - x), Math.abs(nextY - y));
  const decimals = Math.min(9, Math.max(0, Math.ceil(-Math.log10(perPixel))));
  return [Number(x.toFixed(decimals)), Number(y.toFixed(decimals))];
}

/**
 * Pan no further than it takes to see a node.
 * @param {NetworkMap} map
 * @param {number} node
 */
export function keepInView(map, node) {
  const place = map.leaflet.containerPointToLatLng(map.pixelOf(node));
  map.leaflet.panInside(place, { padding: [24, 24], animate: false });
}

export class Move {
  id = crypto.randomUUID();
  #isSent = false;

  /**
   * @param {Model} model
   * @param {NetworkMap} map
   */
  constructor(model, map) {
    this.model = model;
    this.map = map;
    const points = model.scene?.points ?? [];
    const unplaced = new Set(model.scene?.unplaced); // they get no position by being swept along
    const placed = model.selected.filter((node) => !unplaced.has(node));
    const nodes = placed.length > 0 ? placed : model.selected;
    this.ids = model.idsOf(nodes);
    this.starts = nodes.map((node) => points[node]);
  }

  /** @param {[number, number]} offset  In pixels, from where the nodes started. */
  by([right, down]) {
    const points = this.starts.map((start) => {
      const [left, top] = this.map.toPixel(start);
      const [x, y] = roundedPoint(this.map, [left + right, top + down]);
      return [right ? x : start[0], down ? y : start[1]];
    });
    const moved = Object.fromEntries(this.ids.map((id, place) => [id, points[place]]));
    this.#isSent = true;
    this.model.connection.edit(
      [{ kind: "move", points: /** @type {Record<string, Point>} */ (moved) }],
      this.id,
    );
  }

  cancel() {
    if (this.#isSent) this.model.connection.edit([], this.id);
  }
}
