// Suggest: what may be added, the search's progress, and its steps to accept one by one.

import { element } from "../map/dom.js";
import { button, field, hint, numberInput } from "./fields.js";
import { iconButton } from "./icons.js";
import { complain } from "./notices.js";
import { problemBox, reportDetails, warning } from "./report.js";
import { problemOf } from "./requests.js";
import { say } from "./status.js";
import { stepList } from "./suggest-steps.js";

/** @import { Connection } from "./connection.js" */

const MOST_OF_A_KIND = 20;
const ADDING = "Add at most this many. If all are empty, meshlife chooses.";
const SIZING =
  "With solar nodes, this sizes the panels and cells, and adds no nodes. It takes the inputs as " +
  "stated: accept its steps, and the answer above allows for the unsure ones.";
const OUTDATED =
  "The design has changed since this search, so its gains no longer hold. Search again.";

/**
 * @param {Connection} connection
 * @param {{highlightStep: (id: ?string) => void, showSteps: (shown: boolean) => void}} map
 */
export function suggestPanel(connection, map) {
  const refusal = element("div", { className: "stack", role: "alert" });
  const search = element("button", { className: "primary" }, "Search");
  const stop = button("Stop", () => connection.post("suggest/stop").catch(complain));
  const bar = element("progress", { ariaLabel: "Progress of the search" });
  const status = element("p", { className: "hint", role: "status" });
  const { purpose, counts, upgrade, request } = allowances(connection);
  const progress = element("div", { className: "row" }, bar, status);
  const form = element(
    "form",
    { className: "stack" },
    purpose,
    element("div", { className: "row allowances" }, ...counts, search, stop),
    upgrade,
    progress,
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    refusal.replaceChildren();
    await connection.settled();
    connection.post("suggest", request()).catch((error) => {
      refusal.replaceChildren(problemBox(problemOf(error)));
    });
  };

  const outdated = warning(OUTDATED);
  const verdict = element("div", { className: "stack" });
  const [steps, details] = [stepList(connection, map.highlightStep), reportDetails()];
  const result = element(
    "div",
    { className: "stack result" },
    verdict,
    steps,
    details.warnings,
    details.folds,
  );
  const close = iconButton("close", "Close the suggestions", () => {
    setOpen(false);
    if (opener instanceof HTMLElement) opener.focus();
  });
  const panel = element(
    "section",
    { id: "suggest", className: "stack part", ariaLabel: "Suggestions", hidden: true },
    element("div", { className: "row spread" }, element("h2", {}, "Suggestions"), close),
    ...[form, refusal, outdated, result],
  );

  /** @type {?Element} */
  let opener = null;

  /** @param {boolean} isOpen */
  function setOpen(isOpen) {
    panel.hidden = !isOpen;
    map.showSteps(isOpen);
  }

  function showState() {
    const { suggestion, design } = connection.latest;
    const wasRunning = suggestion?.state === "running";
    const isRunning = wasRunning && connection.isReachable;
    const hadFocus = [search, stop].some((each) => each === document.activeElement);
    panel.dataset.state = wasRunning && !isRunning ? "interrupted" : (suggestion?.state ?? "");
    search.hidden = isRunning;
    search.disabled = !connection.isReachable;
    stop.hidden = bar.hidden = !isRunning;
    if (hadFocus) (isRunning ? stop : search).focus();
    say(status, STATES[panel.dataset.state] ?? "");
    progress.hidden = !status.textContent;
    outdated.hidden = !suggestion?.outdated;
    result.classList.toggle("stale", suggestion?.outdated || !connection.isCurrent(design));
  }

  let wasSeen = false;
  connection.on("suggestion", (suggestion) => {
    if (suggestion && !wasSeen) setOpen(true);
    wasSeen = Boolean(suggestion);
    if (typeof suggestion?.progress === "number") bar.value = suggestion.progress;
    else bar.removeAttribute("value");
    const { problem, report } = suggestion ?? {};
    verdict.replaceChildren(
      ...(problem ? [problemBox(problem)] : []),
      ...(report ? [element("p", { className: "headline" }, report.headline)] : []),
    );
    details.show(report);
    showState();
  });
  connection.onActivity(showState);
  showState();
  return {
    element: panel,
    open() {
      opener = document.activeElement;
      setOpen(true);
      (search.hidden ? stop : search).focus();
      panel.scrollIntoView({ block: "start" });
    },
  };
}

/** @type {Record<string, string>} */
const STATES = {
  running: "Searching…",
  stopped: "Stopped before its end.",
  interrupted: "The search ended when meshlife stopped.",
};

/**
 * The fields that say what may be added, and a function that gives their request.
 * @param {Connection} connection
 */
function allowances(connection) {
  const count = () =>
    numberInput({ required: false, step: "1", min: "0", max: String(MOST_OF_A_KIND) });
  const [relays, sinks, links, upgrades] = [count(), count(), count(), count()];
  const to = element("input", { placeholder: "Such as battery=mains", maxLength: 200 });
  const upgrade = field("Upgrade to", to, "If empty: twice the battery, or else twice the life.");
  upgrade.hidden = true;
  upgrades.oninput = () => {
    upgrade.hidden = !upgrades.valueAsNumber;
  };
  const cables = field("Links", links);
  const counts = [
    field("Relays", relays),
    field("Sinks", sinks),
    cables,
    field("Upgrades", upgrades),
  ];
  const purpose = hint(ADDING);
  connection.on("design", ({ linksFollow, isExport, isSolar }) => {
    purpose.textContent = isSolar ? SIZING : ADDING;
    for (const each of counts) each.hidden = isSolar;
    cables.hidden = isSolar || linksFollow || isExport;
    upgrade.hidden = isSolar || !upgrades.valueAsNumber;
  });
  const request = () => ({
    relays: Number(relays.value),
    sinks: Number(sinks.value),
    links: cables.hidden ? 0 : Number(links.value),
    upgrades: Number(upgrades.value),
    upgradeTo: to.value.trim() || null,
  });
  return { purpose, counts, upgrade, request };
}
