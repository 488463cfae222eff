// The weak points of the design, which are known long before its life.

import { counted, element, isolated } from "../map/dom.js";
import { hint } from "./fields.js";

/** @import { Connection } from "./connection.js" */
/** @import { Design } from "./protocol.js" */

const MOST_NAMED = 3;
const IF_ALL_SEEN = "If the export shows every link. Check says where that is in doubt.";
const MAY_REJOIN = "End devices may find another parent, so Check does not count these.";
const HOWEVER_WEAK = "That counts even the links that are more often down than up.";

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
function findings({ scene, weakPointsKnown, holdingOnlyLeaves, isExport }) {
  if (!weakPointsKnown) return [finding("plain", "Not known yet")];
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
  /** @type {(node: number) => string} */
  const cutsOff = (node) => ` (cuts off ${strands[node].toLocaleString("en")})`;
  const points = singlePoints.filter((node) => !holdingOnlyLeaves.includes(node));
  if (points.length) {
    const text = `${counted(points.length, "single point")} of failure`;
    found.push(finding("weak", text, named(points, cutsOff), hint(isExport ? IF_ALL_SEEN : "")));
  }
  if (holdingOnlyLeaves.length) {
    const text = `${counted(holdingOnlyLeaves.length, "single point")} for end devices only`;
    found.push(finding("weak", text, named(holdingOnlyLeaves, cutsOff), hint(MAY_REJOIN)));
  }
  const sinks = scene.roles.flatMap((role, node) => (role === "sink" ? [node] : []));
  const hasLoneSink = sinks.length === 1;
  if (!found.length) {
    const text = `No ${hasLoneSink ? "other " : ""}node alone cuts off another`;
    found.push(finding("plain", text, hint(scene.doubtful.length ? HOWEVER_WEAK : "")));
  }
  if (hasLoneSink)
    found.unshift(finding("plain", "All hang on one sink, ", isolated(names[sinks[0]])));
  if (down.length) {
    found.push(finding("plain", `${counted(down.length, "node")} switched off`, named(down)));
  }
  return found;
}

/**
 * @param {"plain" | "weak" | "bad"} kind
 * @param {...(Node | string)} words
 */
function finding(kind, ...words) {
  return element("li", { className: `finding ${kind}` }, ...words);
}
