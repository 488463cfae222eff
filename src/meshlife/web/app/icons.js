// Line icons on a grid of 24, in the colour of the text around them.

import { element } from "../map/dom.js";

const SVG = "http://www.w3.org/2000/svg";
const PATHS = {
  check: "M5 12.5l4.5 4.5L19 7.5",
  chevron: "M6 15l6-6 6 6",
  close: "M6 6l12 12M18 6L6 18",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 19.5h14",
  globe: "M12 21s7-6 7-11.5a7 7 0 0 0-14 0C5 15 12 21 12 21zM12 7a2.5 2.5 0 1 0 .01 0",
  grid: "M4 4h16v16H4zM4 9.3h16M4 14.7h16M9.3 4v16M14.7 4v16",
  help: "M8.3 8.3a3.8 3.8 0 1 1 5.5 3.3c-1.2.7-1.8 1.5-1.8 3M12 18.9v.2",
  leaf: "M12 5l7.5 14h-15z",
  pin: "M9 4h6l-.5 6 3.5 4H6l3.5-4zM12 14v7",
  plan: "M4 4h16v16H4zM4 12h5M13 12h7M13 4v4M13 12v4",
  redo: "M15.5 4.5L20 9l-4.5 4.5M20 9H9a5 5 0 0 0 0 10h4.5",
  router: "M12 5a7 7 0 1 0 .01 0",
  select: "M6 4v15l4.2-3.6 2.6 5.6 2.7-1.2-2.6-5.6 5.4-.6z",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 5a2 2 0 1 0 .01 0M9 15a2 2 0 1 0 .01 0",
  several: "M4 8V4h4M16 4h4v4M20 16v4h-4M8 20H4v-4M9.5 9a1 1 0 1 0 .01 0M14.5 13a1 1 0 1 0 .01 0",
  sink: "M5.5 5.5h13v13h-13z",
  spark: "M10 5l2 6 6 2-6 2-2 6-2-6-6-2 6-2zM19 3v4M17 5h4",
  table: "M4 5h16v14H4zM4 10h16M10 10v9",
  undo: "M8.5 4.5L4 9l4.5 4.5M4 9h11a5 5 0 0 1 0 10h-4.5",
  upload: "M12 16V5M7.5 9L12 4.5 16.5 9M5 15v4.5h14V15",
  warning: "M12 4l9 16H3zM12 10v4.5M12 17.2v.1",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.ariaHidden = "true";
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", PATHS[name]);
  return svg;
}

/**
 * A button with no text.
 * @param {IconName} name
 * @param {string} label
 * @param {() => void} onclick
 */
export function iconButton(name, label, onclick) {
  const properties = { className: "quiet square", ariaLabel: label, title: label, onclick };
  return element("button", { type: "button", ...properties }, icon(name));
}
