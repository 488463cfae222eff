// An answer's figures follow their nodes by id, into scenes that are newer than the answer.

/** @import { Column, Figures } from "../../map/types.js" */

/**
 * @param {Figures} figures
 * @param {string[]} from  The ids of the scene that was answered.
 * @param {string[]} to
 * @returns {Figures}
 */
export function reordered(figures, from, to) {
  if (from.length === to.length && from.every((id, node) => id === to[node])) return figures;
  const places = new Map(from.map((id, node) => [id, node]));
  const sources = to.map((id) => places.get(id) ?? -1);
  /** @param {Column} column */
  const carried = (column) => ({
    ...column,
    text: sources.map((node) => column.text[node] ?? ""),
    rank: column.rank && sources.map((node) => column.rank?.[node] ?? 0),
  });
  return {
    ...figures,
    shade: figures.shade.map((shades) => sources.map((node) => shades[node] ?? -1)),
    reach: figures.reach.map(carried),
    columns: figures.columns.map(carried),
  };
}
