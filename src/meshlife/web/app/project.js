// An open project: puts the header, the map and the panels together.

import { byId, counted, element } from "../map/dom.js";
import { answerPanel } from "./answer-panel.js";
import { checkPanel } from "./check-panel.js";
import { onDrop } from "./drop.js";
import { takeFiles } from "./dropped-files.js";
import { mountEditor } from "./editor/index.js";
import { FloorPlan, isPicture } from "./floor-plan.js";
import { mountHeader } from "./header.js";
import { icon } from "./icons.js";
import { warning } from "./report.js";
import { openSave } from "./save.js";
import { Settings } from "./settings.js";
import { mountBanner } from "./status.js";
import { suggestPanel } from "./suggest-panel.js";

/** @import { Connection } from "./connection.js" */

/** @typedef {"check" | "plan"} Mode */

/** @param {Connection} connection */
export function showProject(connection) {
  byId("project").hidden = false;
  reloadForNewTiles(connection);
  const [stage, inspector, table] = ["stage", "inspector", "table"].map(byId);
  const editor = mountEditor(connection, { stage, inspector, table });
  const floorPlan = new FloorPlan(connection, () => {
    setMode("plan");
    return editor.measure();
  });
  const settings = new Settings(connection, floorPlan);
  const suggest = suggestPanel(connection, editor);
  const answer = answerPanel(connection, suggest.element, () => settings.open());
  const check = checkPanel(connection, () => setMode("plan"));
  const header = mountHeader(connection, {
    setMode,
    settings: () => settings.open(),
    suggest: () => {
      setMode("plan");
      editor.deselect(); // or its fields would take the suggestions' room
      suggest.open();
    },
    save: () => openSave(connection),
  });
  byId("panels").append(projectNotices(connection), check, answer);
  check.hidden = true;
  mountBanner(connection);
  mountDrawer(connection);

  onDrop((files) => (isPicture(files) ? floorPlan.use(files[0]) : takeFiles(files, connection)));

  /** @type {?Mode} */
  let shown = null;

  /** @param {Mode} mode  It is noted in the address, for a reload. */
  function setMode(mode) {
    if (mode === shown) return;
    shown = mode;
    if (connection.latest.design?.isExport) {
      const address = new URL(location.href);
      address.searchParams.set("view", mode);
      history.replaceState(null, "", address);
    }
    check.hidden = mode !== "check";
    answer.hidden = mode !== "plan";
    header.showMode(mode);
    editor.setMode(mode);
    settings.askWhatLacks(mode === "plan");
  }

  connection.on("design", ({ isExport }) => {
    const wantsPlan = new URLSearchParams(location.search).get("view") === "plan";
    setMode(shown ?? (isExport && !wantsPlan ? "check" : "plan"));
  });
}

/** @param {Connection} connection */
function projectNotices(connection) {
  const list = element("div", { id: "project-notices", className: "stack" });
  connection.on("design", ({ notices }) => list.replaceChildren(...notices.map(warning)));
  return list;
}

/** @param {Connection} connection */
function mountDrawer(connection) {
  const [toggle, table] = [byId("drawer-toggle"), byId("table")];
  const size = element("span", { className: "hint" });
  toggle.append(icon("table"), "Table", size, icon("chevron"));
  toggle.onclick = () => {
    table.hidden = !table.hidden;
    toggle.ariaExpanded = String(!table.hidden);
  };
  connection.on("design", ({ scene }) => {
    const counts = [counted(scene.ids.length, "node"), counted(scene.links.length, "link")];
    size.textContent = scene.cells ? "" : counts.join(", ");
  });
}

/**
 * The page's content policy names the one host of tiles, and only a new page gets a new policy.
 * @param {Connection} connection
 */
function reloadForNewTiles(connection) {
  /** @type {string | undefined} */
  let allowed;
  connection.on("backdrop", (backdrop) => {
    const url = backdrop.tiles?.url ?? "";
    allowed ??= url;
    if (url === allowed) return;
    backdrop.tiles = null; // before the map hears of them
    location.reload();
  });
}
