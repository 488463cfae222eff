// Which nodes and links on the map belong to which suggested step.

/** @import { Step } from "../protocol.js" */
/** @import { Model } from "./model.js" */

/**
 * The nodes that a step adds or changes.
 * @param {Step} step
 */
export function nodesOfStep({ changes }) {
  return changes.flatMap((change) => {
    if (change.kind === "add") return [change.node];
    return change.kind === "set" ? change.nodes : [];
  });
}

/**
 * The step that proposes the one selected node, or the selected link.
 * @param {Model} model
 */
export function selectedStep({ steps, selection: { nodes, link } }) {
  if (!link)
    return steps.find((step) => nodes.length === 1 && nodesOfStep(step).includes(nodes[0]));
  return steps.findLast(({ changes }) =>
    changes.some((change) => {
      if (change.kind === "link") return change.ends.every((id) => link.includes(id));
      return change.kind === "add" && link.includes(change.node);
    }),
  );
}
