// What a click on the map does: select, add a node, or mark an end of a distance to measure.

import { add } from "./actions.js";
import { roundedPoint } from "./move.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Point } from "../../map/types.js" */
/** @import { Role } from "./actions.js" */
/** @import { Model } from "./model.js" */

/** @typedef {"select" | "measure" | Role} Tool */

export class Tools extends EventTarget {
  /** @type {Tool} */ current = "select";
  /** Whether a press selects as it would with Shift, which a touch screen lacks. */ several = false;
  /** @type {{start: Point, line: L.Polyline} | null} */ #ruler = null;
  /** @type {((metres: number | null) => void) | null} */ #onMeasured = null;

  /**
   * @param {Model} model
   * @param {NetworkMap} map
   */
  constructor(model, map) {
    super();
    this.model = model;
    this.map = map;
    model.follow(() => {
      const isUsable = this.current === "select" ? !this.several || model.editable : model.movable;
      if (!isUsable) this.choose("select");
    });
    map.leaflet.on("mousemove", ({ latlng }) => {
      const ruler = this.#ruler;
      ruler?.line.setLatLngs([this.#latLng(map.toPixel(ruler.start)), latlng]);
    });
  }

  /** @param {Tool} tool */
  choose(tool, { several = false } = {}) {
    this.#onMeasured?.(null);
    this.#ruler?.line.remove();
    this.#onMeasured = this.#ruler = null;
    this.current = tool;
    this.several = several;
    this.dispatchEvent(new Event("change"));
  }

  /** @returns {[number, number]} */
  get centre() {
    const { x, y } = this.map.leaflet.getSize();
    return [x / 2, y / 2];
  }

  /** @param {Role} role */
  addAtCentre(role) {
    const point = this.model.movable ? roundedPoint(this.map, this.centre) : null;
    add(this.model, role, point, this.map.content.floor);
  }

  /** @param {[number, number]} pixel */
  useAt(pixel) {
    if (this.current === "measure") this.#measureTo(pixel);
    else if (this.current !== "select")
      add(this.model, this.current, roundedPoint(this.map, pixel), this.map.content.floor);
  }

  /** @returns {Promise<number | null>} */
  measure() {
    if (!this.model.movable) return Promise.resolve(null);
    this.choose("measure");
    this.map.leaflet.getContainer().focus();
    return new Promise((resolve) => {
      this.#onMeasured = resolve;
    });
  }

  /** @param {[number, number]} pixel */
  #measureTo(pixel) {
    const { leaflet } = this.map;
    const [x, y] = this.map.toPoint(pixel);
    if (!this.#ruler) {
      const here = this.#latLng(pixel);
      const style = { className: "editor-ruler", interactive: false, renderer: L.svg() };
      this.#ruler = { start: [x, y], line: L.polyline([here, here], style).addTo(leaflet) };
      return;
    }
    const [startX, startY] = this.#ruler.start;
    const metres =
      this.model.scene?.space === "degrees"
        ? L.latLng(startY, startX).distanceTo([y, x])
        : Math.hypot(x - startX, y - startY);
    if (metres === 0) return;
    this.#onMeasured?.(metres);
    this.choose("select");
  }

  /** @param {[number, number]} pixel */
  #latLng(pixel) {
    return this.map.leaflet.containerPointToLatLng(pixel);
  }
}
