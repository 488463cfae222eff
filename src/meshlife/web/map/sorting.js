// The order of a table of nodes, and the headings that change it: for the page and for the app.

import { element, inOrder } from "./dom.js";

/** @import { Column } from "./types.js" */

/** @typedef {{key: string, sign: number}} Sorting */

const LARGEST_FIRST = ["loss", "strands", "pairs_lost", "power_W", "relaying"];

/**
 * Sort nodes by a column, in place. Those with no entry go last.
 * @param {number[]} nodes
 * @param {Column} column
 * @param {number} sign
 */
export function sortNodes(nodes, { rank, text }, sign) {
  /** @type {(a: number, b: number) => number} */
  const order = rank ? (a, b) => rank[a] - rank[b] : (a, b) => inOrder(text[a], text[b]);
  const blank = (/** @type {number} */ node) => Number(!text[node]);
  nodes.sort((a, b) => blank(a) - blank(b) || sign * order(a, b) || a - b);
}

/**
 * @param {Column[]} columns
 * @param {Sorting} sorting
 * @param {(sorting: Sorting) => void} onSort
 */
export function sortingHeadings(columns, sorting, onSort) {
  return columns.map(({ key, title, rank }) => {
    const first = LARGEST_FIRST.includes(key) ? -1 : 1;
    const onclick = () => onSort({ key, sign: key === sorting.key ? -sorting.sign : first });
    const button = element("button", { onclick }, title);
    const heading = element("th", { className: rank ? "number" : "" }, button);
    if (key === sorting.key) heading.ariaSort = sorting.sign > 0 ? "ascending" : "descending";
    return heading;
  });
}
