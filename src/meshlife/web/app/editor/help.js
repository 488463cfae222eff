// The list of gestures and keys.

import { element } from "../../map/dom.js";
import { Dialog } from "../dialog.js";

/** @type {Record<string, [string, string][]>} */
const HELP = {
  Mouse: [
    ["Click", "Select a node or a link. Again: the next node on that spot"],
    ["Shift or Ctrl + click", "Add a node to the selection, or take it out"],
    ["Shift + drag", "Select all in a box. With no Shift key, choose Select several"],
    ["Drag", "Move nodes, or the map. Among over 500 nodes, select a node first"],
  ],
  "Keys, on the map": [
    ["N, P", "Go to the next or the previous node. With Shift, add it"],
    ["Ctrl + arrow", "Go to the nearest node that way. With Shift, add it"],
    ["Space", "Keep the selection while you go on to other nodes"],
    ["Ctrl + A", "Select all"],
    ["Arrow", "Move the selected nodes, or the map. With Shift, further"],
    ["R, L, S", "Add a router, a leaf or a sink at the centre"],
    ["O", "Switch off, or on"],
    ["K", "Link two selected nodes, or remove their link"],
    ["Delete", "Delete the selected nodes or link"],
    ["Enter", "Go to the selection's fields"],
    ["+, −, F", "Zoom in, zoom out, show everything"],
    ["/", "Find a node"],
  ],
  "Keys, anywhere": [
    ["Ctrl + Z", "Undo. With Shift, redo"],
    ["Escape", "Cancel a drag, stop adding, or select nothing"],
  ],
};

export function showHelp() {
  const sections = Object.entries(HELP).map(([title, rows]) => {
    const entries = rows.flatMap(([keys, meaning]) => [
      element("dt", {}, keys),
      element("dd", {}, meaning),
    ]);
    return element(
      "div",
      { className: "editor-help" },
      element("h3", {}, title),
      element("dl", {}, ...entries),
    );
  });
  const mac = element("p", { className: "hint" }, "On a Mac, ⌘ does what Ctrl does.");
  const dialog = new Dialog();
  const act = () => dialog.close();
  dialog.show({
    title: "Mouse and keys",
    body: [...sections, mac],
    action: "Done",
    act,
    others: [],
  });
}
