// The panel of what is selected. Its parts last as long as the selection does, and so the focus.

import { consequence, figuresOf } from "../../map/describe.js";
import { counted, element, isolated } from "../../map/dom.js";
import {
  isLinked,
  isLinkedByPositions,
  isOff,
  remove,
  selectedPair,
  toggleLink,
  toggleOff,
} from "./actions.js";
import { budget } from "./budget.js";
import { nodeForm } from "./node-form.js";
import { selectedStep } from "./steps.js";
import { oncePerFrame, whenChanged } from "./watch.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Scene } from "../../map/types.js" */
/** @import { Step } from "../protocol.js" */
/** @import { Model } from "./model.js" */
/** @import { Pointer } from "./pointer.js" */

/** @typedef {{view: HTMLElement, update: () => void}} Part */

const MOST_NAMES = 12;
const LULL_MS = 150;

/**
 * @param {HTMLElement} container
 * @param {Model} model
 * @param {NetworkMap} map
 * @param {Pointer} pointer
 */
export function mountInspector(container, model, map, pointer) {
  const panel = element("div", { className: "editor-inspector", tabIndex: -1 });
  const focusMap = () => map.leaflet.getContainer().focus();
  container.append(panel);
  panel.onkeydown = (event) => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    focusMap();
  };
  /** @type {Part[]} */
  let parts = [];
  const build = whenChanged(() => {
    if (panel.contains(document.activeElement)) focusMap();
    parts = partsFor(model, map);
    panel.replaceChildren(...parts.map(({ view }) => view));
  });
  const update = () => {
    const subject = [model.selectedIds, selectedPair(model), selectedStep(model)?.id];
    build(JSON.stringify([...subject, model.editable, model.scene?.space]));
    for (const part of parts) part.update();
    panel.classList.remove("stale");
  };
  const updateSoon = oncePerFrame(update);
  let lull = 0;
  // During a drag the panel is dimmed, and waits for a lull: the map needs every frame.
  model.follow(() => {
    clearTimeout(lull);
    if (!pointer.isMoving) return updateSoon();
    panel.classList.add("stale");
    lull = setTimeout(update, LULL_MS);
  });
  return {
    focus() {
      update();
      const first = panel.querySelector("input, select") ?? panel.querySelector("button");
      (first instanceof HTMLElement ? first : panel).focus();
    },
  };
}

/**
 * @param {Model} model
 * @param {NetworkMap} map
 * @returns {Part[]}
 */
function partsFor(model, map) {
  const ids = model.selectedIds;
  const pair = selectedPair(model);
  const step = selectedStep(model);
  const parts = step ? [offer(model, step)] : [];
  const isReal = pair ? pair.every((id) => model.exists(id)) : ids.length > 0;
  if (!isReal) return step ? parts : [invitation(model)];
  parts.push(heading(model, pair ?? ids));
  if (ids.length === 1 && model.editable) parts.push(ground(model));
  if (model.editable) parts.push(buttons(model));
  if (ids.length > 0) parts.push(darkness(model, map));
  if (pair && model.editable) parts.push(budget(model, pair));
  if (ids.length > 0 && model.editable) parts.push(nodeForm(model, ids));
  if (ids.length === 1) parts.push(figures(model));
  return parts;
}

/** @param {Model} model */
function invitation(model) {
  const text = model.editable
    ? "Select a node to change it, or a link to see its budget."
    : "Select a node to see who depends on it.";
  return { view: element("p", { className: "hint" }, text), update() {} };
}

/**
 * @param {Model} model
 * @param {Step} step
 */
function offer(model, step) {
  const onclick = () => model.connection.edit(step.changes, step.id);
  const view = element(
    "section",
    { className: "editor-offer", ariaLabel: "Suggested step" },
    element("h2", {}, "Suggested"),
    element("p", {}, step.text),
    element(
      "p",
      {},
      element("strong", {}, step.gain),
      step.worthwhile ? "" : " (not worth buying)",
    ),
    step.worthwhile
      ? element("button", { type: "button", className: "primary", onclick }, "Accept")
      : element("button", { type: "button", onclick }, "Accept anyway"),
  );
  return { view, update() {} };
}

/**
 * @param {Model} model
 * @param {string[]} ids
 */
function heading(model, ids) {
  const view = element("h2", {});
  /** @param {string} id */
  const nameOf = (id) => isolated(model.scene?.names[model.places.get(id) ?? -1] ?? id);
  const update = () => {
    if (ids.length > 2) view.replaceChildren(counted(ids.length, "node"));
    else if (ids.length === 2) view.replaceChildren(nameOf(ids[0]), " and ", nameOf(ids[1]));
    else view.replaceChildren(nameOf(ids[0]));
  };
  return { view, update };
}

/** @param {Model} model */
function ground(model) {
  const view = element("p", { className: "editor-ground" });
  const update = () => {
    const height = model.design?.ground[model.selected[0]]?.toLocaleString("en");
    view.textContent = height ? `Ground: ${height} m above the sea` : "";
    view.ariaBusy = String(!model.settled);
  };
  return { view, update };
}

/** @param {Model} model */
function buttons(model) {
  const power = element("button", { type: "button", onclick: () => toggleOff(model) });
  const link = element("button", { type: "button", onclick: () => toggleLink(model) });
  const erase = element(
    "button",
    { type: "button", className: "danger", onclick: () => remove(model) },
    "Delete",
  );
  power.hidden = erase.hidden = model.selected.length === 0;
  const why = element("p", { className: "hint" }, "This link follows from their positions.");
  const label = whenChanged(() => {
    why.hidden = !isLinkedByPositions(model);
    link.hidden = !selectedPair(model) || !why.hidden;
    power.textContent = isOff(model) ? "Switch on" : "Switch off";
    link.textContent = isLinked(model) ? "Remove link" : "Link";
  });
  return {
    view: element("div", { className: "editor-buttons" }, power, link, erase, why),
    update: () => label(isOff(model), isLinked(model), isLinkedByPositions(model)),
  };
}

/**
 * Who goes dark, and which other nodes lie on the same spot.
 * @param {Model} model
 * @param {NetworkMap} map
 */
function darkness(model, map) {
  const view = element("div", { className: "editor-dark" });
  const draw = whenChanged(() => {
    const { scene } = model;
    if (!scene) return;
    const [node, ...others] = model.selected;
    if (model.mode === "plan" && !model.design?.weakPointsKnown)
      view.replaceChildren("Who goes dark will be known when the engines are ready.");
    else if (others.length === 0) view.replaceChildren(...consequence(scene, node));
    else view.replaceChildren(...(isOff(model) ? cutOff(scene) : []));
    const sharing = others.length === 0 ? map.marksAt(map.pixelOf(node)).length - 1 : 0;
    const more = `${counted(sharing, "more node")} on this spot: click it again for the next.`;
    if (sharing > 0) view.append(element("p", { className: "hint" }, more));
  });
  const update = () => {
    view.ariaBusy = String(!model.settled);
    draw(model.scene);
  };
  return { view, update };
}

/**
 * Several nodes that are off may cut off others that none of them does alone.
 * @param {Scene} scene
 */
function cutOff({ cutOff: nodes, names }) {
  if (nodes.length === 0) return ["With these off, no other node is dark."];
  const listed = nodes.flatMap((node, place) => [place ? ", " : "", isolated(names[node])]);
  const summary = `With these off, no path from ${counted(nodes.length, "other node")}`;
  const open = nodes.length <= MOST_NAMES;
  return [element("details", { open }, element("summary", {}, summary), ...listed)];
}

/** @param {Model} model */
function figures(model) {
  const view = element("div", { className: "editor-figures" });
  const draw = whenChanged(() => {
    const { scene, figures, time } = model;
    if (scene) view.replaceChildren(figuresOf(scene, figures, time, model.selected[0]));
  });
  const update = () => {
    view.ariaBusy = String(model.stale);
    draw(model.scene, model.figures, model.time);
  };
  return { view, update };
}
