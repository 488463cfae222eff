// The sortable table of nodes. Only the rows on show exist in the page.

import { byId, counted, element, isolated } from "../map/dom.js";
import { sortingHeadings, sortNodes } from "../map/sorting.js";

/** @import { Sorting } from "../map/sorting.js" */
/** @import { Column } from "../map/types.js" */

const FIRST_ROWS = 15;
const ALL_ROWS_UP_TO = 30;

/**
 * Put what is in brackets under its figure, so that a row of many figures fits the page.
 * @param {string} text
 */
function stacked(text) {
  const at = text.search(/ \([^()]*\)$/);
  return at < 0 ? [text] : [text.slice(0, at), element("small", {}, text.slice(at))];
}

export class NodeTable {
  /**
   * @param {Column[]} columns  The first has the names.
   * @param {(node: number) => void} pick
   */
  constructor(columns, pick) {
    this.table = /** @type {HTMLTableElement} */ (byId("nodes"));
    this.pick = pick;
    this.columns = columns;
    /** @type {?number} */
    this.chosen = null;
    /** @type {Set<number>} */
    this.dark = new Set();
    this.rows = [...columns[0].text.keys()];
    this.limit = this.rows.length <= ALL_ROWS_UP_TO ? this.rows.length : FIRST_ROWS;
    const has = (/** @type {string} */ wanted) => columns.some(({ key }) => key === wanted);
    this.sorting = has("replace_s")
      ? { key: "replace_s", sign: 1 }
      : { key: has("loss") ? "loss" : "strands", sign: -1 };
    this.table.classList.toggle("wide", columns.length > 8);
    byId("more").onclick = () => {
      this.limit = Math.max(100, 4 * this.limit);
      this.draw();
    };
  }

  /**
   * @param {Column[]} columns
   * @param {?number} chosen
   * @param {Set<number>} dark
   */
  show(columns, chosen, dark) {
    Object.assign(this, { columns, chosen, dark });
    this.draw();
  }

  /** @param {Sorting} sorting */
  sortBy(sorting) {
    this.sorting = sorting;
    this.draw();
    /** @type {?HTMLElement} */ (this.table.querySelector("[aria-sort] button"))?.focus();
  }

  /** The chosen node has a row, after the others if it is not among the first `limit`. */
  draw(limit = this.limit) {
    const sorted = this.columns.find(({ key }) => key === this.sorting.key) ?? this.columns[0];
    const sorting = { ...this.sorting, key: sorted.key };
    sortNodes(this.rows, sorted, sorting.sign);
    const headings = sortingHeadings(this.columns, sorting, (next) => this.sortBy(next));
    const shown = this.rows.slice(0, limit);
    if (this.chosen !== null && !shown.includes(this.chosen)) shown.push(this.chosen);
    this.table.tHead?.replaceChildren(element("tr", {}, ...headings));
    this.table.tBodies[0].replaceChildren(...shown.map((node) => this.row(node)));
    const isWhole = shown.length === this.rows.length;
    byId("more").hidden = isWhole;
    const listed = `${shown.length.toLocaleString("en")} of ${counted(this.rows.length, "node")}.`;
    byId("listed").textContent = isWhole ? "" : listed;
  }

  /** @param {number} node */
  row(node) {
    const [names, ...figures] = this.columns;
    const name = element("button", { onclick: () => this.pick(node) }, isolated(names.text[node]));
    const cells = figures.map(({ rank, text }) =>
      rank
        ? element("td", { className: "number" }, ...stacked(text[node] || "–"))
        : element("td", {}, text[node] || "–"),
    );
    const row = element("tr", {}, element("td", {}, name), ...cells);
    row.classList.toggle("chosen", node === this.chosen);
    row.classList.toggle("dark", this.dark.has(node));
    return row;
  }
}
