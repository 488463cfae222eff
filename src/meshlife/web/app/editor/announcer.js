// Tells a screen reader what is selected, where it is, and who depends on it.

import { positionOf, roleOf } from "../../map/describe.js";
import { counted, element } from "../../map/dom.js";
import { oncePerFrame } from "./watch.js";

/** @import { Model } from "./model.js" */

/** @param {Model} model */
export function announcer(model) {
  const region = element("p", { className: "editor-announcer", ariaLive: "polite" });
  model.follow(
    oncePerFrame(() => {
      const text = described(model);
      if (region.textContent !== text) region.textContent = text;
    }),
  );
  return region;
}

/** @param {Model} model */
function described({ scene, selected, selection, places }) {
  if (!scene) return "";
  /** @param {string} id */
  const nameOf = (id) => scene.names[places.get(id) ?? -1] ?? id;
  if (selection.link) return `Link of ${selection.link.map(nameOf).join(" and ")}.`;
  const last = places.get(selection.nodes.at(-1) ?? "");
  if (last !== undefined && scene.added.includes(last)) return `${scene.names[last]}, suggested.`;
  const node = selected.at(-1);
  if (node === undefined) return "Nothing is selected.";
  const facts = [scene.names[node], roleOf(scene, node), positionOf(scene, node)].filter(Boolean);
  if (scene.strands[node]) facts.push(`${counted(scene.strands[node], "node")} dark without it`);
  return `${facts.join(", ")}. ${counted(selected.length, "node")} selected.`;
}
