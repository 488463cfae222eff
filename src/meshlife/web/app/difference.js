// Pinning a design, and the difference from it.

import { element } from "../map/dom.js";
import { button, hint } from "./fields.js";
import { icon } from "./icons.js";
import { problemBox } from "./report.js";

/** @import { Connection } from "./connection.js" */
/** @import { Difference } from "./protocol.js" */

const VERDICTS = {
  better: "Better",
  worse: "Worse",
  "likely better": "Likely better",
  "likely worse": "Likely worse",
  same: "No change",
  unclear: "No clear change",
};

/** @param {Connection} connection */
export function differenceBox(connection) {
  const pin = element("button", { className: "small", onclick: () => connection.command("pin") });
  const unpin = button("Unpin", () => connection.command("unpin"), "small quiet");
  const title = element("h3", {}, "Since the pin");
  const invitation = hint("See what edits gain or lose.");
  const said = element("div", {});
  const box = element(
    "div",
    { id: "difference" },
    element("div", { className: "row" }, title, pin, unpin, invitation),
    said,
  );

  function showState() {
    const { answer, difference } = connection.latest;
    const isCurrent = connection.isCurrent(difference);
    box.hidden = !difference && !answer?.figures?.length;
    box.dataset.state = isCurrent && difference?.final ? "final" : "pending";
    said.classList.toggle("stale", !isCurrent);
    pin.disabled = unpin.disabled = !connection.isReachable;
  }

  /** @param {?Difference} difference */
  function show(difference) {
    box.classList.toggle("pinned", Boolean(difference));
    pin.classList.toggle("quiet", Boolean(difference));
    box.dataset.direction = difference?.direction ?? "";
    title.hidden = unpin.hidden = !difference;
    invitation.hidden = Boolean(difference);
    pin.replaceChildren(icon("pin"), difference ? "Pin again" : "Pin to compare");
    said.replaceChildren(...(difference ? words(difference) : []));
    showState();
  }

  show(null);
  connection.on("difference", show);
  connection.on("answer", showState);
  connection.onActivity(showState);
  return box;
}

/** @param {Difference} difference */
function words({ problem, direction, value, interval, pinned, final }) {
  if (problem) return [problemBox(problem)];
  const verdict = final ? VERDICTS[direction] : "First estimate, refining…";
  return [
    element(
      "p",
      { className: "row spread" },
      element("strong", { className: "change" }, value),
      element("span", { className: "verdict" }, verdict),
    ),
    element("p", { className: "hint sentence" }, interval),
    hint(pinned && `Pinned: ${pinned}`),
  ];
}
