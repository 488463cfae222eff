// The weak points of the design, which are known long before its life.

import { counted, element, isolated } from "../map/dom.js";
import { hint } from "./fields.js";

/** @import { Connection } from "./connection.js" */
/** @import { Design } from "./protocol.js" */

const MOST_NAMED = 3;

/** @param {Connection} connection */
export function weakPoints(connection) {
  const list = element("ul", {});
  const title = element("h2", { className: "eyebrow" }, "Weak points");
  const part = element("div", { id: "weak-points", className: "part", hidden: true }, title, list);
  connection.on("design", (design) => {
    part.hidden = design.scene.links.length === 0;
    list.replaceChildren(...findings(design));
  });
  connection.onActivity(() => {
    list.classList.toggle("stale", !connection.isCurrent(connection.latest.design));
  });
  return part;
}

/** @param {Design} design */
function findings({ scene, weakPointsKnown }) {
  if (!weakPointsKnown) return [finding("unknown", "Not known yet")];
  const { names, singlePoints, cutOff, down, strands } = scene;
  /** @type {(nodes: number[], note?: (node: number) => string) => HTMLElement} */
  const named = (nodes, note = () => "") => {
    const first = nodes.slice(0, MOST_NAMED);
    const parts = first.flatMap((node, at) => [at ? ", " : "", isolated(names[node]), note(node)]);
    const more = nodes.length - first.length;
    return hint(...parts, more ? ` and ${more.toLocaleString("en")} more` : "");
  };
  const found = [];
  if (cutOff.length) {
    const text = `${counted(cutOff.length, "node")} cut off`;
    found.push(finding("bad", text, named(cutOff)));
  }
  if (singlePoints.length) {
    const text = `${counted(singlePoints.length, "single point")} of failure`;
    const worst = named(
      singlePoints,
      (node) => ` (cuts off ${strands[node].toLocaleString("en")})`,
    );
    found.push(finding("weak", text, worst));
  }
  if (!found.length) found.push(finding("good", "No node alone cuts off another"));
  if (down.length) {
    found.push(finding("unknown", `${counted(down.length, "node")} switched off`, named(down)));
  }
  return found;
}

/**
 * @param {"good" | "weak" | "bad" | "unknown"} kind
 * @param {...(Node | string)} words
 */
function finding(kind, ...words) {
  return element("li", { className: `finding ${kind}` }, ...words);
}
