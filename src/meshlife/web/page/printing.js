// A browser prints without a frame in which the map could follow, so it is fitted to the paper first.

/** @import { NetworkMap } from "../map/network-map.js" */
/** @import { NodeTable } from "./table.js" */

const PAPER_WIDTH = 680; // in pixels, between the margins of A4 and of Letter
const PAPER_HEIGHT = 520;
const MOST_PRINTED_ROWS = 200;

/**
 * @param {NetworkMap} map
 * @param {NodeTable} table
 */
export function prepareForPrinting(map, table) {
  /** @param {boolean} printing */
  const layOut = (printing) => {
    map.container.style.width = printing ? `${PAPER_WIDTH}px` : "";
    map.container.style.maxHeight = printing ? `${PAPER_HEIGHT}px` : "";
    map.layer.printing = printing;
    map.resize();
    map.layer.paint();
    const all = printing && table.rows.length <= MOST_PRINTED_ROWS;
    table.draw(all ? table.rows.length : table.limit);
  };
  addEventListener("beforeprint", () => layOut(true));
  addEventListener("afterprint", () => layOut(false));
}
