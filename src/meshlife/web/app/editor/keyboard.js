// The keys. Letters and arrows work while the map has the focus; help.js lists them all.

import { isDialogOpen } from "../dialog.js";
import { remove, selectAll, toggleLink, toggleOff } from "./actions.js";
import { keepInView, Move } from "./move.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Model } from "./model.js" */
/** @import { Pointer } from "./pointer.js" */
/** @import { Tools } from "./tools.js" */

/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEP_PX = 4;
const LARGE_STEP_PX = 40;
const NOT_OURS = "input:not([type=range], [type=checkbox], [type=radio]), textarea";

export class Keyboard {
  /** @type {{move: Move, offset: [number, number]} | null} */ #run = null;
  /** @type {string[]} Selected nodes that stay so while the keys go on to others. */ #kept = [];

  /**
   * @param {Model} model
   * @param {NetworkMap} map
   * @param {Tools} tools
   * @param {Pointer} pointer
   * @param {Record<"find" | "help" | "inspect", () => void>} open
   */
  constructor(model, map, tools, pointer, open) {
    this.model = model;
    this.map = map;
    this.tools = tools;
    this.pointer = pointer;
    /** @type {Record<string, ((event: KeyboardEvent) => void) | undefined>} */
    this.plainKeys = {
      n: (event) => this.#goTo(this.#inTurn(1), event.shiftKey),
      p: (event) => this.#goTo(this.#inTurn(-1), event.shiftKey),
      " ": () => this.#keep(),
      r: () => tools.addAtCentre("router"),
      l: () => tools.addAtCentre("leaf"),
      s: () => tools.addAtCentre("sink"),
      o: () => toggleOff(model),
      k: () => toggleLink(model),
      f: () => map.fit(),
      delete: () => remove(model),
      backspace: () => remove(model),
      enter: () => (tools.current === "select" ? open.inspect() : tools.useAt(tools.centre)),
      "/": open.find,
      "?": open.help,
    };
    const container = map.leaflet.getContainer();
    container.addEventListener("keydown", (event) => {
      if (event.target !== container || event.altKey || !this.#onMap(event)) return;
      event.preventDefault();
      event.stopPropagation(); // or Leaflet would pan too
    });
    document.addEventListener("keydown", (event) => this.#anywhere(event, container));
    container.addEventListener("blur", () => this.#endRun());
    container.addEventListener("pointerdown", () => this.#endRun());
    map.leaflet.on("zoomstart", () => this.#endRun());
  }

  /**
   * @param {KeyboardEvent} event
   * @param {HTMLElement} container
   */
  #anywhere(event, container) {
    const { model, pointer } = this;
    const inField = event.target instanceof Element && event.target.closest(NOT_OURS);
    if (inField || event.defaultPrevented || isDialogOpen()) return;
    if (!container.checkVisibility()) return;
    const key = event.key.toLowerCase();
    if (key === "escape") this.#escape();
    if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
    event.preventDefault();
    if (!model.editable || pointer.isPressed) return;
    if (key === "y" || event.shiftKey) model.connection.redo();
    else model.connection.undo();
  }

  #escape() {
    if (this.pointer.isPressed) this.pointer.cancel();
    else if (this.tools.current !== "select" || this.tools.several) this.tools.choose("select");
    else this.model.select([]);
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key was ours.
   */
  #onMap(event) {
    const { model } = this;
    if (event.key === "Shift" || this.pointer.isPressed) return false;
    const arrow = ARROWS[event.key];
    const withControl = event.ctrlKey || event.metaKey;
    if (arrow && !withControl) {
      const moves = model.movable && model.selected.length > 0 && this.tools.current === "select";
      if (moves) this.#nudge(arrow, event.shiftKey ? LARGE_STEP_PX : STEP_PX);
      return moves;
    }
    this.#endRun();
    const key = event.key.toLowerCase();
    if (arrow) this.#goTo(this.#nearest(arrow), event.shiftKey);
    else if (withControl && key === "a") selectAll(model);
    else if (withControl || !this.plainKeys[key]) return false;
    else if (!event.repeat || "np".includes(key)) this.plainKeys[key](event);
    return true;
  }

  /**
   * @param {[number, number]} direction
   * @param {number} pixels
   */
  #nudge([right, down], pixels) {
    const { model, map } = this;
    this.#run ??= { move: new Move(model, map), offset: [0, 0] };
    const { move, offset } = this.#run;
    this.#run.offset = [offset[0] + right * pixels, offset[1] + down * pixels];
    move.by(this.#run.offset);
    const last = model.selected.at(-1);
    if (last !== undefined) keepInView(this.map, last);
  }

  #endRun() {
    this.#run = null;
  }

  #keep() {
    this.#kept = this.model.selection.nodes;
  }

  /**
   * @param {number | undefined} node
   * @param {boolean} adds
   */
  #goTo(node, adds) {
    const { model } = this;
    if (node === undefined) return;
    if (adds) this.#keep();
    const selected = new Set(model.selection.nodes);
    if (!this.#kept.every((id) => selected.has(id))) this.#kept = [];
    const [id] = model.idsOf([node]);
    model.select([...this.#kept.filter((other) => other !== id), id]);
    keepInView(this.map, node);
  }

  get #current() {
    return this.model.places.get(this.model.selection.nodes.at(-1) ?? "");
  }

  /** @param {1 | -1} step */
  #inTurn(step) {
    const count = this.model.places.size;
    if (count === 0) return undefined;
    return ((this.#current ?? (step > 0 ? -1 : 0)) + step + count) % count;
  }

  /**
   * The nearest node that way, where a pixel off the line counts as two.
   * @param {[number, number]} direction
   */
  #nearest([right, down]) {
    const current = this.#current;
    const [left, top] = current === undefined ? this.tools.centre : this.map.pixelOf(current);
    let nearest;
    let least = Number.POSITIVE_INFINITY;
    for (const node of this.model.places.values()) {
      const [x, y] = this.map.pixelOf(node);
      const along = (x - left) * right + (y - top) * down;
      const cost = along + 2 * Math.abs((x - left) * down - (y - top) * right);
      if (along > 0 && cost < least) [nearest, least] = [node, cost];
    }
    return nearest;
  }
}
