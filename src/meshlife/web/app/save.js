// Save: a kind of file and its name, and then where it is.

import { element, isolated } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, choiceGroup, field, hint } from "./fields.js";
import { icon } from "./icons.js";
import { warning } from "./report.js";

/** @import { Connection } from "./connection.js" */

/**
 * A `download` is the text to offer in the file's place: a scenario that finds its files beside it.
 * @typedef {{path: string, url: string, download: ?string, notes: string[], command: string}} Saved
 */

const KINDS = [
  {
    value: "scenario",
    label: "Scenario",
    meaning: "The design, to open again or for the command line.",
  },
  {
    value: "page",
    label: "Report page",
    meaning: "One file with the answer and the map, to hand on.",
  },
  { value: "csv", label: "CSV", meaning: "A row for each node, for a spreadsheet." },
  { value: "geojson", label: "GeoJSON", meaning: "The nodes and links, for a GIS." },
];

/** @param {Connection} connection */
export function openSave(connection) {
  const kind = choiceGroup("What to save", KINDS, "scenario");
  const name = element("input", { value: connection.project, required: true, dir: "auto" });
  const dialog = new Dialog();

  function choose() {
    const body = [kind.group, field("Name", name, "It goes into the project's folder.")];
    dialog.show({ title: "Save", body, action: "Save", act: () => save(false) });
  }

  /** @param {boolean} overwrite */
  async function save(overwrite) {
    await connection.settled();
    const reply = await connection.post("save", {
      kind: kind.value(),
      name: name.value,
      overwrite,
    });
    const saved = /** @type {Saved | {exists: true, path: string}} */ (reply);
    if (!("exists" in saved)) return showSaved(dialog, saved);
    const replace = button("Replace it", () => dialog.run(() => save(true)), "danger");
    dialog.show({
      title: "Replace this file?",
      body: [element("p", {}, "There is one of that name already:"), code(saved.path)],
      others: [replace],
      action: "Choose another name",
      act: choose,
    });
  }

  choose();
}

/** @param {string} text */
function code(text) {
  return element("code", {}, isolated(text));
}

/**
 * @param {Dialog} dialog
 * @param {Saved} saved
 */
function showSaved(dialog, { path, url, download, notes, command }) {
  /** @type {(title: string, text: string, className: string) => HTMLElement} */
  const titled = (title, text, className) =>
    element("div", { className: `field ${className}`, hidden: !text }, hint(title), code(text));
  const link = element("a", { className: "button", href: url, download: "" });
  link.append(icon("download"), "Download");
  if (download) {
    link.download = path.replace(/^.*[/\\]/, "");
    link.href = URL.createObjectURL(new Blob([download], { type: "application/toml" }));
  }
  dialog.show({
    title: "Saved",
    body: [
      titled("The file is here:", path, "path"),
      ...notes.map(warning),
      titled("The command line reads it with:", command ?? "", "command"),
    ],
    others: [link],
    action: "Done",
    act: () => dialog.close(),
  });
}
