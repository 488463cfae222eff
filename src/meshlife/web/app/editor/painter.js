// Keeps the map, and its tooltip, in step with the model.

import { coloursOf, figuresOf } from "../../map/describe.js";
import { element, isolated } from "../../map/dom.js";
import { mountTooltip } from "../../map/tooltip.js";
import { selectedPair } from "./actions.js";
import { linkBetween } from "./preview.js";
import { nodesOfStep } from "./steps.js";
import { whenChanged } from "./watch.js";

/** @import { NetworkMap } from "../../map/network-map.js" */
/** @import { Scene } from "../../map/types.js" */
/** @import { Model } from "./model.js" */
/** @import { Pointer } from "./pointer.js" */

/**
 * @param {NetworkMap} map
 * @param {Model} model
 * @param {Pointer} pointer
 */
export function paint(map, model, pointer) {
  /** @type {Scene | null} */
  let drawn = null;
  const drawScene = whenChanged(() => {
    const { scene } = model;
    if (!scene) return;
    const moved = drawn && movedNodes(drawn, scene);
    if (moved) map.moveNodes(moved);
    else map.setScene(scene);
    // Named at once, the dragged nodes' next move needs no second painting of all that stands still.
    if (!moved && pointer.isMoving)
      map.moveNodes(new Map(model.selected.map((node) => [node, scene.points[node]])));
    drawn = scene;
  });
  const drawColours = whenChanged(() => {
    const { figures, time, stale } = model;
    map.setColours(figures && coloursOf(figures, time), { stale });
  });
  const drawSelection = whenChanged(() => map.setSelection(selectionOn(model)));

  model.follow(() => {
    const { scene } = model;
    if (!scene) return;
    map.leaflet.getContainer().ariaBusy = String(!model.settled);
    drawScene(scene);
    drawColours(scene.ids, model.figures, model.time, model.stale);
    drawSelection(scene.links, scene.ids, model.selection, model.highlightedStep);
  });
  model.connection.on("backdrop", (backdrop) => map.setBackdrop(backdrop));
  const wantsTooltip = () => !pointer.isPressed && pointer.tools.current === "select";
  mountTooltip(map, (mark) => (wantsTooltip() ? tooltip(model, mark) : null));
}

/**
 * The nodes that moved, or null if more than that has changed.
 * @param {Scene} before
 * @param {Scene} after
 */
function movedNodes(before, after) {
  const keys = /** @type {(keyof Scene)[]} */ (Object.keys(after));
  if (keys.some((key) => key !== "points" && before[key] !== after[key])) return null;
  return new Map([...after.points.entries()].filter(([node, at]) => at !== before.points[node]));
}

/** @param {Model} model */
function selectionOn(model) {
  const { scene, places } = model;
  const step = model.steps.find(({ id }) => id === model.highlightedStep);
  const ids = step ? nodesOfStep(step) : model.selection.nodes;
  const ends = selectedPair(model)?.map((id) => places.get(id));
  const link = scene && ends ? linkBetween(scene, ends) : -1;
  return {
    nodes: new Set(ids.flatMap((id) => places.get(id) ?? [])),
    dark: step ? new Set() : model.dark,
    link: link < 0 ? null : link,
  };
}

/**
 * @param {Model} model
 * @param {number} mark
 */
function tooltip({ scene, figures, time, stale, steps }, mark) {
  if (!scene) return null;
  const step = steps.find((offered) => nodesOfStep(offered).includes(scene.ids[mark]));
  const name = element("strong", {}, isolated(scene.names[mark] ?? ""));
  const gain = step ? [element("p", {}, `Suggested: ${step.gain}`)] : [];
  const facts = element("div", { ariaBusy: String(stale) }, figuresOf(scene, figures, time, mark));
  return element("div", {}, name, ...gain, facts);
}
