// The header of an open project.

import { byId, element } from "../map/dom.js";
import { button } from "./fields.js";
import { icon } from "./icons.js";
import { keptStatus } from "./status.js";

/** @import { Connection } from "./connection.js" */
/** @import { IconName } from "./icons.js" */
/** @import { Mode } from "./project.js" */

/**
 * @param {Connection} connection
 * @param {{setMode: (mode: Mode) => void} & Record<"settings" | "suggest" | "save", () => void>} on
 */
export function mountHeader(connection, on) {
  const title = element("h1", { id: "title", dir: "auto" });
  const check = button("Check", () => on.setMode("check"));
  const plan = button("Plan", () => on.setMode("plan"));
  check.title = "What the export shows of your network today";
  plan.title = "Change the network, and see the forecast";
  const modes = element(
    "div",
    { className: "segments", role: "group", ariaLabel: "View", hidden: true },
    check,
    plan,
  );
  const actions = [
    action("settings", "Settings", on.settings, "quiet"),
    action("spark", "Suggest", on.suggest, ""),
    action("download", "Save", on.save, "primary"),
  ];
  const right = element("div", { className: "row actions" }, modes, ...actions);
  byId("header").append(title, keptStatus(connection), right);

  connection.on("design", (design) => {
    title.textContent = design.title;
    document.title = `${design.title} · meshlife`;
    modes.hidden = !design.isExport;
  });
  connection.onActivity(() => {
    for (const each of actions) each.disabled = !connection.isReachable;
  });
  return {
    /** @param {Mode} mode */
    showMode(mode) {
      check.ariaPressed = String(mode === "check");
      plan.ariaPressed = String(mode === "plan");
    },
  };
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {() => void} onclick
 * @param {string} className
 */
function action(name, label, onclick, className) {
  return element("button", { className, onclick, disabled: true }, icon(name), label);
}
