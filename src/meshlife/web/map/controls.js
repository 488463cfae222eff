// What stands in the map's corners: zoom buttons, scale, north, the pointer's place, a credit.

import { element } from "./dom.js";
import { SCALE_WIDTH } from "./ground.js";
import { coordinates, roundLength } from "./space.js";

/** @import { Scene } from "./types.js" */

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
   */
  constructor(leaflet, fit) {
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
    const pointer = mount("bottomleft", element("div", { className: "map-pointer" }));
    leaflet.on("mousemove", ({ latlng }) => {
      pointer.textContent = coordinates(this.space, [latlng.lng, latlng.lat]);
    });
    leaflet.on("mouseout", () => pointer.replaceChildren());
    this.show("hops", "");
  }

  /**
   * @param {Scene["space"]} space
   * @param {string} credit
   */
  show(space, credit) {
    this.space = space;
    this.north.hidden = space !== "degrees";
    this.scale.getContainer()?.toggleAttribute("hidden", space === "hops");
    this.credit.textContent = credit;
  }
}
