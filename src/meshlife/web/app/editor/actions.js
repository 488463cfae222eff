// The edits that the mouse, the keys and the inspector's buttons share.

import { notify } from "../notices.js";
import { linkBetween } from "./preview.js";

/** @import { Point } from "../../map/types.js" */
/** @import { Model } from "./model.js" */

/** @typedef {"router" | "leaf" | "sink"} Role */

/**
 * Add a node and select it. Without a point, it is linked to the selected nodes.
 * @param {Model} model
 * @param {Role} role
 * @param {Point | null} point
 * @param {number | null} floor  If null, it is that of the nearest node.
 */
export function add(model, role, point, floor) {
  const { scene } = model;
  if (!scene || !model.editable) return;
  const neighbours = point ? [] : model.selectedIds;
  if (!point && neighbours.length === 0 && scene.ids.length > 0) {
    notify(`This map has no positions. First select the nodes that the new ${role} links to.`);
    return;
  }
  const taken = new Set([...scene.ids, ...scene.names]);
  let number = 1;
  while (taken.has(`${role}-${number}`)) number += 1;
  const node = `${role}-${number}`;
  const values = floor === null ? {} : { height: usualHeight(model, floor) };
  model.connection.edit([
    { kind: "add", node, role, point, ...(point ? { values } : { neighbours }) },
  ]);
  model.select([node]);
}

/**
 * The median height of the nodes of a floor.
 * @param {Model} model
 * @param {number} floor
 */
function usualHeight({ design }, floor) {
  const heights = design?.values.height.filter((_, node) => design.scene.floors?.[node] === floor);
  const metres = (/** @type {?string} */ height) => Number.parseFloat(height ?? "0");
  return heights?.sort((a, b) => metres(a) - metres(b))[Math.floor(heights.length / 2)] ?? null;
}

/**
 * Delete the selected nodes, or remove the selected link.
 * @param {Model} model
 */
export function remove(model) {
  const nodes = model.selectedIds;
  if (!model.editable) return;
  if (nodes.length > 0) model.connection.edit([{ kind: "delete", nodes }]);
  else if (isLinked(model)) toggleLink(model);
}

/** @param {Model} model */
export function isOff(model) {
  const down = new Set(model.scene?.down);
  return model.selected.every((node) => down.has(node));
}

/**
 * Switch the selected nodes off or, if all are off, on.
 * @param {Model} model
 */
export function toggleOff(model) {
  const nodes = model.selectedIds;
  if (model.editable && nodes.length > 0)
    model.connection.edit([{ kind: "set", nodes, values: { down: !isOff(model) } }]);
}

/**
 * The ends of the selected link, or the two selected nodes.
 * @param {Model} model
 * @returns {[string, string] | null}
 */
export function selectedPair(model) {
  const ids = model.selection.link ?? model.selectedIds;
  return ids.length === 2 && ids.every((id) => model.places.has(id)) ? [ids[0], ids[1]] : null;
}

/** @param {Model} model */
export function isLinked(model) {
  const { scene } = model;
  const ends = selectedPair(model)?.map((id) => model.places.get(id));
  const link = scene && ends ? linkBetween(scene, ends) : -1;
  return link >= 0 && !scene?.newLinks.includes(link);
}

/**
 * Whether the selected pair has a link that follows from positions, and so cannot be removed.
 * @param {Model} model
 */
export function isLinkedByPositions(model) {
  const [pair, removable] = [selectedPair(model), model.design?.removable];
  if (!pair || !removable || !isLinked(model)) return false;
  return !removable.some((ends) => ends.every((id) => pair.includes(id)));
}

/** @param {Model} model */
export function toggleLink(model) {
  const ends = selectedPair(model);
  if (ends && model.editable)
    model.connection.edit([{ kind: isLinked(model) ? "unlink" : "link", ends }]);
}

/** @param {Model} model */
export function selectAll(model) {
  model.select(model.scene?.ids ?? []);
}
