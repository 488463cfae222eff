// The state of the server: whether it has the user's work, is compiling, or has gone.

import { byId, counted, element } from "../map/dom.js";
import { hint } from "./fields.js";
import { icon } from "./icons.js";

/** @import { Connection } from "./connection.js" */

const AWAY = {
  stopped: [
    "meshlife has stopped, so the answer is out of date.",
    `Start it again in the same folder, on port ${location.port}, and open its new address.`,
  ],
  restarted: [
    "meshlife was started again, and has a new address.",
    "Open the address that it printed, in this browser, and this tab will follow.",
  ],
};

/**
 * Change an element's text only if it differs, so that a screen reader does not repeat it.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function say(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** @param {Connection} connection */
export function keptStatus(connection) {
  const text = element("span", {});
  const status = element("p", { id: "kept", className: "row hint" }, icon("check"), text);
  connection.onActivity(() => {
    const count = connection.unsentCount;
    const pending = connection.away ? `${counted(count, "change")} waiting` : "Keeping…";
    status.dataset.state = count ? "unsent" : "kept";
    say(text, count ? pending : "All changes kept");
  });
  return status;
}

/** @param {Connection} connection */
export function mountBanner(connection) {
  const [cause, remedy] = [element("strong", {}), element("span", {})];
  const words = element("p", {}, cause, " ", remedy);
  const banner = element("div", { className: "callout", hidden: true }, icon("warning"), words);
  byId("banner").append(banner);
  connection.onActivity(() => {
    banner.hidden = !connection.away;
    if (!connection.away) return;
    const [what, next] = AWAY[connection.away];
    say(cause, what);
    say(remedy, `${next} ${fateOfChanges(connection)}`);
  });
  addEventListener("beforeunload", (event) => connection.isKept || event.preventDefault());
}

/** @param {Connection} connection */
function fateOfChanges(connection) {
  const count = connection.unsentCount;
  if (!count) return "All your work is kept.";
  const changes = counted(count, "unsent change");
  if (!connection.isKept) return `This browser has no room to keep your ${changes}.`;
  return `This browser keeps your ${changes} until then.`;
}

/** @param {Connection} connection */
export function compilingNote(connection) {
  const text =
    "Compiling the engines, on their first use. That takes up to a minute; you can go on working.";
  const note = element("div", { className: "callout compiling", hidden: true }, hint(text));
  const show = () => {
    note.hidden = !connection.latest.engines?.compiling || !connection.isReachable;
  };
  connection.on("engines", show);
  connection.onActivity(show);
  return note;
}
