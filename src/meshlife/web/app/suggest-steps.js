// The steps of a suggestion, each with its gain. Pointing at one shows it on the map.

import { element } from "../map/dom.js";

/** @import { Connection } from "./connection.js" */
/** @import { Step } from "./protocol.js" */

/**
 * @param {Connection} connection
 * @param {(id: ?string) => void} highlight
 */
export function stepList(connection, highlight) {
  const list = element("ol", { className: "steps stack" });

  /** @type {(step: Step, outdated: boolean) => HTMLElement} */
  const item = (step, outdated) => {
    const canAccept = !step.accepted && !outdated;
    const offer = step.worthwhile ? "Accept" : "Accept anyway";
    const accept = element(
      "button",
      {
        className: "small",
        ariaDisabled: String(!canAccept), // which, unlike `disabled`, keeps the focus
        onclick: () => canAccept && connection.edit(step.changes, step.id),
      },
      step.accepted ? "Accepted" : offer,
    );
    const note = step.worthwhile ? "" : element("strong", {}, "Not worth buying. ");
    const gain = element("p", { className: "gain" }, note, step.gain);
    const text = element("p", { id: `step-${step.id}` }, step.text);
    accept.setAttribute("aria-describedby", text.id);
    const row = element("li", {}, element("div", {}, text, gain), accept);
    row.classList.toggle("worthwhile", step.worthwhile);
    row.classList.toggle("accepted", step.accepted);
    row.onpointerenter = accept.onfocus = () => highlight(step.id);
    row.onpointerleave = accept.onblur = () => highlight(null);
    return row;
  };

  connection.on("suggestion", (suggestion) => {
    const focused = [...list.children].findIndex((row) => row.contains(document.activeElement));
    const rows = suggestion?.steps.map((step) => item(step, suggestion.outdated)) ?? [];
    list.replaceChildren(...rows);
    rows[focused]?.querySelector("button")?.focus();
  });
  return list;
}
