// Mouse, pen and touch on the map. A press on a node drags it; any other is Leaflet's, to pan.

import { element } from "../../map/dom.js";
import { Move } from "./move.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Model, Selection } from "./model.js" */
/** @import { Tools } from "./tools.js" */

/**
 * @typedef {[number, number]} Pixel
 * @typedef {{to: (pixel: Pixel) => void, end?: (pixel: Pixel) => void, cancel: () => void}} Drag
 * @typedef {{start: Pixel, ids: string[], adds: boolean, drag: Drag | null}} Press
 */

const CLICK_PX = 4; // a press that strays less is a click
const TAP_PX = 10;
const CROWD = 500; // more nodes in view leave no room to grab the map, so only selected ones drag

export class Pointer {
  /** @type {Press | null} */ #press = null;
  /** @type {Selection[]} Before each of the last two clicks. */ #earlier = [];

  /**
   * @param {Model} model
   * @param {NetworkMap} map
   * @param {Tools} tools
   */
  constructor(model, map, tools) {
    this.model = model;
    this.map = map;
    this.tools = tools;
    this.container = map.leaflet.getContainer();
    this.container.addEventListener("pointerdown", (event) => this.#down(event), true);
    addEventListener("pointermove", (event) => event.isPrimary && this.#move(event));
    addEventListener("pointerup", (event) => event.isPrimary && this.#up(event));
    addEventListener("pointercancel", () => this.cancel());
    map.leaflet.on("dblclick", () => {
      const [before] = this.#earlier; // a double click zooms, and the choice stays
      if (before && map.leaflet.doubleClickZoom.enabled()) model.select(before.nodes, before.link);
    });
  }

  get isPressed() {
    return this.#press !== null;
  }

  get isMoving() {
    return Boolean(this.#press?.drag && !this.#press.adds);
  }

  cancel() {
    this.#press?.drag?.cancel();
    this.#release();
  }

  #release() {
    this.#press = null;
    this.container.classList.remove("is-dragging");
    this.map.leaflet.dragging.enable();
  }

  /** @param {PointerEvent} event */
  #down(event) {
    if (!event.isPrimary) return this.cancel(); // a second finger: a pinch
    const onControl = event.target instanceof Element && event.target.closest(".leaflet-control");
    if (event.button !== 0 || onControl || !this.model.scene) return;
    const focused = document.activeElement; // a field sends its text before the selection changes
    if (focused instanceof HTMLElement && focused !== this.container) focused.blur();
    const { leaflet } = this.map;
    const start = this.#pixelOf(event);
    const ids = this.tools.current === "measure" ? [] : this.model.idsOf(this.map.marksAt(start));
    const adds = this.tools.several || event.shiftKey || event.ctrlKey || event.metaKey;
    this.#press = { start, ids, adds, drag: null };
    if (adds || this.#grabbed(ids)) leaflet.dragging.disable();
    if (ids.length > 0 || this.tools.current !== "select") leaflet.doubleClickZoom.disable();
    else leaflet.doubleClickZoom.enable();
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const press = this.#press;
    if (!press) return;
    const pixel = this.#pixelOf(event);
    const strayed = Math.hypot(pixel[0] - press.start[0], pixel[1] - press.start[1]);
    if (!press.drag && strayed < (event.pointerType === "touch" ? TAP_PX : CLICK_PX)) return;
    press.drag ??= press.adds ? this.#box(press) : this.#dragNodes(press);
    if (press.drag) press.drag.to(pixel);
    else this.#release();
  }

  /** @param {PointerEvent} event */
  #up(event) {
    const press = this.#press;
    if (!press) return;
    this.#release();
    if (press.drag) press.drag.end?.(this.#pixelOf(event));
    else this.#click(press);
  }

  /** @param {Press} press */
  #click({ start, ids, adds }) {
    const { model, tools } = this;
    this.#earlier = [...this.#earlier.slice(-1), model.selection];
    const { nodes } = model.selection;
    if (tools.current !== "select" && !adds) {
      const isOnNewNode = nodes.length === 1 && ids.includes(nodes[0]); // a double click adds one
      if (!isOnNewNode) tools.useAt(start);
    } else if (ids.length === 0) {
      if (!adds) model.select([], this.#linkAt(start));
    } else if (adds) {
      model.toggle(ids.find((id) => !nodes.includes(id)) ?? ids[0]);
    } else {
      const next = nodes.length === 1 ? ids.indexOf(nodes[0]) + 1 : 0;
      model.select([ids[next % ids.length]]);
    }
  }

  /**
   * @param {Pixel} pixel
   * @returns {[string, string] | null}
   */
  #linkAt(pixel) {
    const ends = this.model.scene?.links[this.map.linkAt(pixel) ?? -1];
    if (!ends) return null;
    const [a, b] = this.model.idsOf(ends);
    return [a, b];
  }

  /**
   * The node that a drag from a spot would move: a selected one, if there is one.
   * @param {string[]} ids
   */
  #grabbed(ids) {
    const { model } = this;
    if (!model.movable) return undefined;
    const selected = new Set(model.selectedIds);
    const { x, y } = this.map.leaflet.getSize();
    const isCrowded = this.map.nodesWithin([0, 0], [x, y]).length > CROWD;
    return ids.find((id) => selected.has(id)) ?? ids.find((id) => !isCrowded && model.exists(id));
  }

  /**
   * @param {Press} press
   * @returns {Drag | null}
   */
  #dragNodes({ start, ids }) {
    const { model, map } = this;
    const grabbed = this.#grabbed(ids);
    if (grabbed === undefined) return null;
    if (!model.selectedIds.includes(grabbed)) model.select([grabbed]);
    this.container.classList.add("is-dragging");
    const move = new Move(model, map);
    const anchor = map.toPoint(start); // the wheel may zoom in mid-drag
    return {
      to([left, top]) {
        const [startLeft, startTop] = map.toPixel(anchor);
        move.by([Math.round(left - startLeft), Math.round(top - startTop)]);
      },
      cancel: () => move.cancel(),
    };
  }

  /**
   * @param {Press} press
   * @returns {Drag}
   */
  #box({ start }) {
    const { model, map } = this;
    const box = element("div", { className: "editor-box" });
    this.container.append(box);
    return {
      to([left, top]) {
        box.style.left = `${Math.min(left, start[0])}px`;
        box.style.top = `${Math.min(top, start[1])}px`;
        box.style.width = `${Math.abs(left - start[0])}px`;
        box.style.height = `${Math.abs(top - start[1])}px`;
      },
      end(pixel) {
        box.remove();
        model.select([...model.selectedIds, ...model.idsOf([...map.nodesWithin(start, pixel)])]);
      },
      cancel: () => box.remove(),
    };
  }

  /**
   * @param {PointerEvent} event
   * @returns {Pixel}
   */
  #pixelOf(event) {
    const { x, y } = this.map.leaflet.mouseEventToContainerPoint(event);
    return [x, y];
  }
}
