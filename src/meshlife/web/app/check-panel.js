// What `check` says of an export.

import { element } from "../map/dom.js";
import { button, hint } from "./fields.js";
import { blocks, problemBox, reportDetails } from "./report.js";
import { compilingNote } from "./status.js";

/** @import { Connection } from "./connection.js" */

/**
 * @param {Connection} connection
 * @param {() => void} goToPlan
 */
export function checkPanel(connection, goToPlan) {
  const said = element("div", { className: "stack" }, hint("Checking…"));
  const brief = element("div", {});
  const details = reportDetails();
  connection.on("check", ({ problem, report }) => {
    if (problem) said.replaceChildren(problemBox(problem));
    if (report) said.replaceChildren(element("p", { className: "headline" }, report.headline));
    brief.replaceChildren(...blocks(report?.brief ?? []));
    details.show(report);
  });
  return element(
    "section",
    { id: "check", className: "stack part", ariaLabel: "Check" },
    element("h2", { className: "eyebrow" }, "Your network, as exported"),
    ...[compilingNote(connection), said, details.warnings, brief, details.folds],
    button("Try changes, and see a forecast", goToPlan),
  );
}
