// The table of nodes. Only the rows in view exist in the page.

import { element } from "../../map/dom.js";
import { sortingHeadings, sortNodes } from "../../map/sorting.js";
import { remove, selectAll } from "./actions.js";
import { columnsOf } from "./columns.js";
import { keepInView } from "./move.js";
import { oncePerFrame, whenChanged } from "./watch.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { TableColumn } from "./columns.js" */
/** @import { Model } from "./model.js" */

const ROW_PX = 28; // as in editor.css
const SPARE_ROWS = 6;

/**
 * @param {HTMLElement} container  It scrolls.
 * @param {Model} model
 * @param {NetworkMap} map
 */
export function mountTable(container, model, map) {
  const table = new NodeTable(container, model, map);
  const draw = oncePerFrame(() => table.draw());
  model.follow(draw);
  container.addEventListener("scroll", draw);
  new ResizeObserver(draw).observe(container);
}

class NodeTable {
  /** @type {TableColumn[]} */ #columns = [];
  /** @type {number[]} Nodes, in the order of the rows. */ #order = [];
  #sorting = { key: "", sign: 1 };
  #anchor = ""; // the id from which Shift extends the selection
  #cursor = ""; // the id from which the arrows go on
  #head = element("tr", { ariaRowIndex: "1" });
  #body = element("tbody", {});
  #table = element("table", { className: "editor-table", role: "grid", tabIndex: 0 });

  /**
   * @param {HTMLElement} container
   * @param {Model} model
   * @param {NetworkMap} map
   */
  constructor(container, model, map) {
    this.container = container;
    this.model = model;
    this.map = map;
    Object.assign(this.#table, { ariaLabel: "Nodes", ariaMultiSelectable: "true" });
    this.#table.append(element("thead", {}, this.#head), this.#body);
    this.#table.onkeydown = (event) => this.#onKey(event);
    container.append(this.#table);
  }

  draw() {
    const { model, container } = this;
    if (!model.scene || container.hidden) return;
    this.#arrange(model.scene.links, model.scene.names, model.figures, model.time, this.#sorting);
    const headings = this.#columns.map(({ title, note }) => [title, note]);
    this.#drawHead(JSON.stringify([headings, this.#sorting]));
    this.#follow(model.selection);
    const count = this.#order.length;
    const inView = Math.ceil(container.clientHeight / ROW_PX) + 2 * SPARE_ROWS;
    const top = Math.floor(container.scrollTop / ROW_PX) - SPARE_ROWS;
    const first = Math.max(0, Math.min(top, count - inView));
    const shown = this.#order.slice(first, first + inView);
    const [selected, dark] = [new Set(model.selected), model.dark];
    const rows = shown.map((node, row) => this.#row(node, first + row, selected, dark));
    this.#body.replaceChildren(gap(first), ...rows, gap(count - first - shown.length));
    this.#table.ariaRowCount = String(count + 1);
  }

  #arrange = whenChanged(() => {
    const { model } = this;
    if (!model.scene) return;
    this.#columns = columnsOf(model, model.scene);
    this.#order = model.scene.ids.flatMap((id, node) => (model.exists(id) ? node : []));
    const { key, sign } = this.#sorting;
    const sorted = this.#columns.find((column) => column.key === key);
    if (sorted) sortNodes(this.#order, sorted, sign);
  });

  #drawHead = whenChanged(() => {
    const hadFocus = this.#head.contains(document.activeElement);
    const headings = sortingHeadings(this.#columns, this.#sorting, (sorting) => {
      this.#sorting = sorting;
      this.draw();
    });
    for (const [at, { note }] of this.#columns.entries()) headings[at].title = note ?? "";
    this.#head.replaceChildren(...headings);
    const button = this.#head.querySelector("[aria-sort] button");
    if (hadFocus) (button instanceof HTMLElement ? button : this.#table).focus();
  });

  /** Bring into view the node that was selected last. */
  #follow = whenChanged(() => {
    const ids = this.model.selectedIds;
    if (!this.#table.contains(document.activeElement))
      this.#anchor = this.#cursor = ids.at(-1) ?? this.#cursor;
    if (ids.length === 1) this.#scrollTo(this.#rowOf(ids[0]));
  });

  /** @param {number} row */
  #scrollTo(row) {
    const { container } = this;
    if (row < 0) return;
    this.#body.replaceChildren(gap(this.#order.length));
    const least = (row + 1) * ROW_PX + this.#head.offsetHeight - container.clientHeight;
    container.scrollTop = Math.min(Math.max(container.scrollTop, least), row * ROW_PX);
  }

  /** @param {string} id */
  #rowOf(id) {
    return this.#order.indexOf(this.model.places.get(id) ?? -1);
  }

  /**
   * @param {number} node
   * @param {number} row
   * @param {Set<number>} selected
   * @param {Set<number>} dark
   */
  #row(node, row, selected, dark) {
    const { stale, settled } = this.model;
    const cells = this.#columns.map(({ key, text, rank, isFigure }) => {
      const cell = element("td", {}, text[node] ?? "");
      cell.classList.toggle("number", rank !== undefined);
      cell.classList.toggle("is-stale", isFigure ? stale : key === "strands" && !settled);
      return cell;
    });
    const line = element("tr", { ariaRowIndex: String(row + 2) }, ...cells);
    line.ariaSelected = String(selected.has(node));
    line.classList.toggle("is-dark", dark.has(node));
    line.classList.toggle("is-cursor", this.model.places.get(this.#cursor) === node);
    line.onmousedown = (event) => {
      event.preventDefault(); // Shift would select text
      this.#table.focus({ preventScroll: true });
      if (event.button === 0) this.#pick(row, event);
    };
    return line;
  }

  /**
   * @param {number} row
   * @param {{shiftKey?: boolean, ctrlKey?: boolean, metaKey?: boolean}} keys
   */
  #pick(row, { shiftKey, ctrlKey, metaKey }) {
    const { model } = this;
    const node = this.#order[row];
    if (node === undefined) return;
    [this.#cursor] = model.idsOf([node]);
    const from = this.#rowOf(this.#anchor);
    if (shiftKey && from >= 0) {
      const range = this.#order.slice(Math.min(from, row), Math.max(from, row) + 1);
      model.select([...(ctrlKey || metaKey ? model.selectedIds : []), ...model.idsOf(range)]);
      return;
    }
    this.#anchor = this.#cursor;
    if (ctrlKey || metaKey) model.toggle(this.#cursor);
    else model.select([this.#cursor]);
    keepInView(this.map, node);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (event.target !== this.#table) return;
    const { model, container } = this;
    const [row, last] = [this.#rowOf(this.#cursor), this.#order.length - 1];
    const page = Math.floor(container.clientHeight / ROW_PX) - 2;
    const steps = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -page,
      PageDown: page,
      Home: -last,
      End: last + 1,
    };
    const step = new Map(Object.entries(steps)).get(event.key);
    const withControl = event.ctrlKey || event.metaKey;
    if (step !== undefined) {
      const next = Math.max(0, Math.min(row + step, last));
      if (withControl) [this.#cursor] = model.idsOf([this.#order[next]]);
      else this.#pick(next, event);
      this.#scrollTo(next);
      this.draw();
    } else if (event.key === " ") this.#pick(row, { ctrlKey: true });
    else if (event.key === "Delete") remove(model);
    else if (event.key === "a" && withControl) selectAll(model);
    else return;
    event.preventDefault();
  }
}

/** @param {number} rows  That are left out here. */
function gap(rows) {
  const row = element("tr", { ariaHidden: "true" });
  row.style.height = `${rows * ROW_PX}px`;
  return row;
}
