// The app's entry: the start screen, or the project that the address names.

import { byId } from "../map/dom.js";
import { Connection } from "./connection.js";
import { mountEditor } from "./editor/index.js";
import { get } from "./requests.js";

const project = new URLSearchParams(location.search).get("project") ?? "";
const { folder } = /** @type {{folder: string}} */ (await get("api/start"));
const [stage, inspector, table, toggle] = ["stage", "inspector", "table", "drawer-toggle"].map(
  byId,
);
byId("project").hidden = false;
toggle.append("Table of nodes");
toggle.onclick = () => {
  table.hidden = !table.hidden;
  toggle.ariaExpanded = String(!table.hidden);
};
mountEditor(new Connection(project, folder), { stage, inspector, table });
