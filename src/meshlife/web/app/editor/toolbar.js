// The buttons over the map, and the line that says what a click will do.

import { element } from "../../map/dom.js";

/** @import { Role } from "./actions.js" */
/** @import { Model } from "./model.js" */
/** @import { Tools } from "./tools.js" */

const SVG = "http://www.w3.org/2000/svg";
const ICONS = {
  select: "M4 2.5v10l2.8-2.4 1.7 3.9 1.8-.8-1.7-3.8 3.6-.4z",
  router: "M8 3.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9z",
  leaf: "M8 3l5 9.5H3z",
  sink: "M3.5 3.5h9v9h-9z",
  undo: "M5.5 3L2.5 6l3 3M2.5 6H10a3.5 3.5 0 0 1 0 7H7",
  redo: "M10.5 3l3 3-3 3M13.5 6H6a3.5 3.5 0 0 0 0 7h3",
  help: "M5.5 5.5a2.5 2.5 0 1 1 3.7 2.2C8.4 8.2 8 8.7 8 9.7M8 12.6v.2",
};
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
  const select = button("select", "Select", () => tools.choose("select"));
  const adders = ADDABLE.map(([role, label]) => {
    const adder = button(role, `Add a ${role}`, (event) => {
      const byKeyboard = event.detail === 0;
      if (byKeyboard || !model.movable) tools.addAtCentre(role);
      else tools.choose(tools.current === role ? "select" : role);
    });
    adder.title = `Add a ${role}: ${MEANINGS[role]} (${label[0]})`;
    adder.append(element("span", {}, label));
    return { role, adder };
  });
  const undo = button("undo", "Undo", () => connection.undo());
  const redo = button("redo", "Redo", () => connection.redo());
  const groups = [
    [select, ...adders.map(({ adder }) => adder)],
    [undo, redo],
  ].map((buttons) => element("div", {}, ...buttons));
  const update = () => {
    for (const group of groups) group.hidden = !model.editable;
    select.ariaPressed = String(tools.current === "select");
    for (const { role, adder } of adders) adder.ariaPressed = String(tools.current === role);
    undo.disabled = model.settled && !model.design?.canUndo;
    redo.disabled = !model.design?.canRedo;
  };
  tools.addEventListener("change", update);
  model.follow(update);
  const properties = { className: "editor-toolbar", role: "group", ariaLabel: "Tools of the map" };
  return element("div", properties, ...groups, button("help", "Mouse and keys", showHelp));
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
function hintText(model, { current }) {
  if (!model.editable) return "";
  if (current === "measure") return "Click both ends of a distance that you know. Escape cancels.";
  if (current !== "select") return `Click the map to add a ${current}. Escape stops.`;
  if (model.places.size === 0) return "Choose Sink, Router or Leaf above, then click the map.";
  if (model.selected.length === 0) return "";
  if (!model.movable)
    return "This map has no positions, so nothing moves. A new node links to the selected ones.";
  if (model.design?.linksFollow) return "";
  return "Positions do not make the links here, so moving a node changes none.";
}

/**
 * @param {keyof ICONS} icon
 * @param {string} label
 * @param {(event: MouseEvent) => void} onclick
 */
function button(icon, label, onclick) {
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", "0 0 16 16");
  picture.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", ICONS[icon]);
  return element("button", { type: "button", title: label, ariaLabel: label, onclick }, picture);
}
