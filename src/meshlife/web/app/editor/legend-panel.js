// The legend, its notes and the slider of times, under the map.

import { isTimed } from "../../map/describe.js";
import { element } from "../../map/dom.js";
import { legend } from "../../map/legend.js";
import { oncePerFrame, whenChanged } from "./watch.js";

/** @import { Model } from "./model.js" */

/** @param {Model} model */
export function legendPanel(model) {
  const slider = element("input", { type: "range", min: "0", ariaLabel: "Time" });
  slider.oninput = () => model.setTime(slider.valueAsNumber);
  const when = element("span", {});
  const time = element("div", { className: "editor-time" }, when, slider);
  const key = element("div", {});
  const notes = element("p", { className: "editor-notes" });
  const panel = element(
    "details",
    { className: "editor-legend", open: matchMedia("(width >= 860px)").matches },
    element("summary", {}, "Legend"),
    element("div", {}, time, element("div", {}, key, notes)),
  );
  const drawKey = whenChanged(() => {
    const made = model.scene && legend(model.scene, model.figures);
    if (made && made.textContent !== key.textContent) key.replaceChildren(made);
    notes.textContent = [model.scene, model.figures].flatMap((one) => one?.notes ?? []).join(" ");
  });
  const drawTime = whenChanged(() => {
    const { figures } = model;
    const times = figures?.times ?? [];
    const [shadedBy, moment] = [figures?.shadedBy ?? "", times[model.time] ?? ""];
    time.hidden = figures?.shades.length === 0;
    slider.hidden = times.length < 2;
    slider.max = String(times.length - 1);
    slider.valueAsNumber = model.time;
    slider.ariaValueText = moment;
    when.textContent = figures && isTimed(figures) ? `${shadedBy} at ${moment}` : shadedBy;
  });
  model.follow(
    oncePerFrame(() => {
      drawTime(model.figures?.times, model.time);
      if (model.settled) drawKey(model.scene?.links, model.scene?.ids, model.figures);
    }),
  );
  return panel;
}
