// The budget of the link between two nodes, asked for again after every edit.

import { element } from "../../map/dom.js";
import { blocks, problemBox, reportDetails } from "../report.js";
import { problemOf } from "../requests.js";

/** @import { Report } from "../protocol.js" */
/** @import { Model } from "./model.js" */

/**
 * @param {Model} model
 * @param {[string, string]} ends
 * @returns {{view: HTMLElement, update: () => void}}
 */
export function budget(model, [a, b]) {
  const panel = element("section", { className: "editor-budget stack", ariaLabel: "Link budget" });
  /** @type {number | undefined} */
  let shownRevision;
  let isAsking = false;
  const details = reportDetails();

  async function update() {
    const revision = model.design?.revision;
    if (model.connection.away) shownRevision = undefined; // the last request may have failed
    panel.ariaBusy = String(!model.settled || shownRevision !== revision);
    if (isAsking || !model.settled || shownRevision === revision) return;
    isAsking = true;
    panel.replaceChildren(...(await contents()));
    isAsking = false;
    shownRevision = revision;
    if (panel.isConnected) update();
  }

  async function contents() {
    try {
      const path = `link?${new URLSearchParams({ a, b })}`;
      const report = /** @type {Report} */ (await model.connection.get(path));
      details.show({ ...report, blocks: [] });
      const headline = element("h3", {}, report.headline);
      return [
        headline,
        element("div", {}, ...blocks(report.blocks)),
        details.warnings,
        details.folds,
      ];
    } catch (error) {
      return [problemBox(problemOf(error))];
    }
  }

  return { view: panel, update };
}
