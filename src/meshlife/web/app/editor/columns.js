// The columns of the table: what the design says of each node, then what the answer does.

import { columnsAt, roleOf } from "../../map/describe.js";

/** @import { Column, Scene } from "../../map/types.js" */
/** @import { Model } from "./model.js" */

/** @typedef {Column & {isFigure?: boolean}} TableColumn */

const TITLES = { battery: "Cell", panel: "Panel", mast: "Mast", life: "Life" };

/**
 * @param {Model} model
 * @param {Scene} scene
 * @returns {TableColumn[]}
 */
export function columnsOf({ design, figures, time, mode }, scene) {
  const own = Object.entries(mode === "plan" ? TITLES : {}).map(([key, title]) => ({
    key,
    title,
    text: scene.roles.map(
      (role, node) => design?.values[key][node] ?? design?.defaults[key][role] ?? "",
    ),
  }));
  const strands = scene.strands.map((count) => (count ? count.toLocaleString("en") : ""));
  const stated = [
    { key: "name", title: "Node", text: scene.names },
    { key: "role", title: "Role", text: scene.ids.map((_, node) => roleOf(scene, node)) },
    ...[
      ...own,
      { key: "strands", title: "Dark without it", text: strands, rank: scene.strands },
    ].filter(({ text }) => text.some((entry) => entry && entry !== "never")),
  ];
  const answered = figures ? columnsAt(figures, time) : [];
  const adds = (/** @type {Column} */ { key, text }) =>
    text.some(Boolean) && !stated.some((column) => column.key === key);
  return [...stated, ...answered.filter(adds).map((column) => ({ ...column, isFigure: true }))];
}
