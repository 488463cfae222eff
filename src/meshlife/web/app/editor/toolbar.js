// The buttons over the map, and the line that says what a click will do.

import { element } from "../../map/dom.js";
import { icon, iconButton } from "../icons.js";

/** @import { Role } from "./actions.js" */
/** @import { Model } from "./model.js" */
/** @import { Tools } from "./tools.js" */

/** @type {[Role, string][]} */
const ADDABLE = [
  ["router", "Router"],
  ["leaf", "Leaf"],
  ["sink", "Sink"],
];
const MEANINGS = {
  router: "it forwards for others",
  leaf: "it never forwards",
  sink: "it collects the data",
};

/**
 * @param {Model} model
 * @param {Tools} tools
 * @param {() => void} showHelp
 */
export function toolbar(model, tools, showHelp) {
  const { connection } = model;
  const select = iconButton("select", "Select", () => tools.choose("select"));
  const several = iconButton("several", "Select several", () =>
    tools.choose("select", { several: !tools.several }),
  );
  const adders = ADDABLE.map(([role, label]) => {
    const title = `Add a ${role}: ${MEANINGS[role]} (${label[0]})`;
    const properties = { className: "quiet editor-adder", title, ariaLabel: `Add a ${role}` };
    const adder = element("button", properties, icon(role), element("span", {}, label));
    adder.onclick = (event) => {
      const byKeyboard = event.detail === 0;
      if (byKeyboard || !model.movable) tools.addAtCentre(role);
      else tools.choose(tools.current === role ? "select" : role);
    };
    return { role, adder };
  });
  const undo = iconButton("undo", "Undo", () => connection.undo());
  const redo = iconButton("redo", "Redo", () => connection.redo());
  const groups = [
    [select, several, ...adders.map(({ adder }) => adder)],
    [undo, redo],
  ].map((buttons) => element("div", {}, ...buttons));
  const update = () => {
    for (const group of groups) group.hidden = !model.editable;
    select.ariaPressed = String(tools.current === "select" && !tools.several);
    several.ariaPressed = String(tools.several);
    for (const { role, adder } of adders) adder.ariaPressed = String(tools.current === role);
    undo.disabled = model.settled && !model.design?.canUndo;
    redo.disabled = !model.design?.canRedo;
  };
  tools.addEventListener("change", update);
  model.follow(update);
  const properties = { className: "editor-toolbar", role: "group", ariaLabel: "Tools of the map" };
  return element("div", properties, ...groups, iconButton("help", "Mouse and keys", showHelp));
}

/**
 * @param {Model} model
 * @param {Tools} tools
 */
export function hint(model, tools) {
  const line = element("p", { className: "editor-hint", role: "status" });
  const update = () => {
    const text = hintText(model, tools);
    if (line.textContent !== text) line.replaceChildren(text && element("span", {}, text));
  };
  tools.addEventListener("change", update);
  model.follow(update);
  return line;
}

/**
 * @param {Model} model
 * @param {Tools} tools
 */
function hintText(model, { current, several }) {
  if (!model.editable) return "";
  if (several) return "Click nodes, or drag a box around them. To move them, choose Select.";
  if (current === "measure") return "Click both ends of a distance that you know. Escape cancels.";
  if (current !== "select") return `Click the map to add a ${current}. Escape stops.`;
  if (model.places.size === 0) return "Choose Sink, Router or Leaf above, then click the map.";
  if (model.selected.length === 0) return "";
  if (!model.movable)
    return "This map has no positions, so nothing moves. A new node links to the selected ones.";
  if (model.design?.linksFollow) return "";
  if (model.design?.questions.some(({ option }) => option === "reach"))
    return "Recorded links stay as they are. A node that you add is linked to all within its reach.";
  return "Positions do not make the links here, so moving a node changes none.";
}
