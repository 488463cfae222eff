// The editor: the map with its tools, the panel of the selection, and the table of nodes.

import { element } from "../../map/dom.js";
import { mountFinder } from "../../map/finder.js";
import { NetworkMap } from "../../map/network-map.js";
import { announcer } from "./announcer.js";
import { showHelp } from "./help.js";
import { mountInspector } from "./inspector.js";
import { Keyboard } from "./keyboard.js";
import { legendPanel } from "./legend-panel.js";
import { Model } from "./model.js";
import { paint } from "./painter.js";
import { Pointer } from "./pointer.js";
import { mountTable } from "./table.js";
import { hint, toolbar } from "./toolbar.js";
import { Tools } from "./tools.js";

/** @import { Connection } from "../connection.js" */

/**
 * @param {Connection} connection
 * @param {{stage: HTMLElement, inspector: HTMLElement, table: HTMLElement}} containers
 */
export function mountEditor(connection, { stage, inspector, table }) {
  const canvas = element("div", { className: "editor-map" });
  stage.append(canvas);
  const map = new NetworkMap(canvas, { embedded: false });
  canvas.role = "application";
  canvas.ariaLabel = "Map. N and P go from node to node, and ? lists the keys.";

  const model = new Model(connection);
  const tools = new Tools(model, map);
  const pointer = new Pointer(model, map, tools);
  paint(map, model, pointer);
  tools.addEventListener("change", () => {
    canvas.classList.toggle("is-placing", tools.current !== "select");
  });

  const finder = element("div", { className: "editor-finder" });
  const panel = mountInspector(inspector, model, map, pointer);
  const open = {
    find: () => finder.querySelector("input")?.focus(),
    help: showHelp,
    inspect: panel.focus,
  };
  new Keyboard(model, map, tools, pointer, open);
  const bar = element("div", { className: "editor-bar" }, toolbar(model, tools, open.help), finder);
  stage.prepend(bar);
  stage.append(hint(model, tools), legendPanel(model), announcer(model));
  mountFinder(
    finder,
    () => model.scene,
    (node) => {
      model.select(model.idsOf([node]));
      map.reveal(node);
      canvas.focus();
    },
  );
  mountTable(table, model, map);

  return {
    /** @param {"check" | "plan"} mode */
    setMode: (mode) => model.setMode(mode),
    /** @param {string | null} id */
    highlightStep: (id) => model.highlightStep(id),
    /** @param {boolean} shown */
    showSteps: (shown) => model.showSteps(shown),
    deselect: () => model.select([]),
    measure: () => tools.measure(),
  };
}
