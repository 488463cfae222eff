// What stands in the map's corners: zoom buttons, scale, north, the pointer's place, a credit,
// the key to heights and the choice of a floor.

import { element } from "./dom.js";
import { SCALE_WIDTH } from "./ground.js";
import { heightKey } from "./relief.js";
import { coordinates, roundLength } from "./space.js";

/** @import { Backdrop, Scene } from "./types.js" */

/** Leaflet's scale, which would stop at one metre. */
const Scale = L.Control.Scale.extend({
  /**
   * @this {{_mScale: HTMLElement}}
   * @param {number} most  The metres that the widest bar would span.
   */
  _updateMetric(most) {
    const metres = roundLength(most);
    const [unit, name] = metres < 1 ? [0.01, "cm"] : metres < 1000 ? [1, "m"] : [1000, "km"];
    this._mScale.textContent = `${Math.round(metres / unit)} ${name}`;
    this._mScale.style.width = `${Math.round((SCALE_WIDTH * metres) / most)}px`;
  },
});

export class Controls {
  /**
   * @param {L.Map} leaflet
   * @param {() => void} fit
   * @param {() => void} floorChosen
   */
  constructor(leaflet, fit, floorChosen) {
    /** @type {Scene["space"]} */
    this.space = "hops";
    /** @type {(position: L.ControlPosition, content: HTMLElement) => HTMLElement} */
    const mount = (position, content) => {
      Object.assign(new L.Control({ position }), { onAdd: () => content }).addTo(leaflet);
      return content;
    };
    /** @type {(text: string, title: string, onclick: () => void) => HTMLElement} */
    const button = (text, title, onclick) =>
      element("button", { type: "button", title, ariaLabel: title, onclick }, text);
    const buttons = element(
      "div",
      { className: "map-zoom" },
      button("+", "Zoom in", () => leaflet.zoomIn()),
      button("−", "Zoom out", () => leaflet.zoomOut()),
      button("all", "Show the whole map", fit),
    );
    L.DomEvent.disableClickPropagation(buttons);
    this.credit = mount("bottomright", element("div", { className: "map-credit", dir: "auto" }));
    mount("bottomright", buttons);
    const north = element("div", { className: "map-north", role: "img", ariaLabel: "North" }, "N");
    this.north = mount("topright", north);
    this.scale = new Scale();
    L.setOptions(this.scale, { imperial: false, maxWidth: SCALE_WIDTH });
    this.scale.addTo(leaflet);
    this.heights = mount("bottomleft", element("div", { className: "map-heights" }));
    this.floors = element("select", { className: "map-floors", ariaLabel: "Floor", hidden: true });
    this.floors.onchange = floorChosen;
    L.DomEvent.disableClickPropagation(mount("topleft", this.floors));
    const pointer = mount("bottomleft", element("div", { className: "map-pointer" }));
    leaflet.on("mousemove", ({ latlng }) => {
      pointer.textContent = coordinates(this.space, [latlng.lng, latlng.lat]);
    });
    leaflet.on("mouseout", () => pointer.replaceChildren());
    this.show("hops", { tiles: null, relief: null });
  }

  /**
   * @param {Scene["space"]} space
   * @param {Pick<Backdrop, "tiles" | "relief">} backdrop
   */
  show(space, { tiles, relief }) {
    this.space = space;
    this.north.hidden = space !== "degrees";
    this.scale.getContainer()?.toggleAttribute("hidden", space === "hops");
    this.credit.textContent = (space === "degrees" && tiles?.credit) || "";
    const contours = (space === "degrees" && relief?.contours) || [];
    this.heights.replaceChildren(...heightKey(contours, !tiles));
  }

  /** The chosen floor, or null for all. */
  get floor() {
    return this.floors.value ? Number(this.floors.value) : null;
  }

  /** Offer the floors that have nodes. The choice stays, if it is among them. @param {Scene} scene */
  offerFloors({ floors = [], space }) {
    const known = [...new Set(floors)].filter((floor) => floor !== null).sort((a, b) => b - a);
    const values = ["", ...(known.length > 1 && space !== "hops" ? known.map(String) : [])];
    if (String(values) === String(Array.from(this.floors.options, ({ value }) => value))) return;
    const chosen = this.floors.value;
    /** @param {string} value */
    const option = (value) =>
      element(
        "option",
        { value, selected: value === chosen },
        value ? `Floor ${value}` : "All floors",
      );
    this.floors.replaceChildren(...values.map(option));
    this.floors.hidden = values.length === 1;
  }
}
