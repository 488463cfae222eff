// The start screen.

import { byId, element } from "../map/dom.js";
import { onDrop } from "./drop.js";
import { takeFiles } from "./dropped-files.js";
import { button, chooseFiles, hint } from "./fields.js";
import { choosePicture } from "./floor-plan.js";
import { icon } from "./icons.js";
import { startEmpty, startFromExample } from "./new-project.js";
import { projectPage } from "./requests.js";

/** @import { IconName } from "./icons.js" */

/**
 * @typedef {object} Start
 * @property {string} folder
 * @property {{name: string, about: string}[]} examples
 * @property {{name: string, title: string, changed: string}[]} projects
 */

const MOST_IN_SIGHT = 6;
const when = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

/** @param {Start} start */
export function showStart({ folder, examples, projects }) {
  onDrop(takeFiles);
  const earlier = projects.map(({ name, title, changed }) =>
    element(
      "a",
      { className: "card", href: projectPage(name) },
      words(title, when.format(new Date(changed))),
    ),
  );
  const samples = examples.map(({ name, about }) =>
    element(
      "button",
      { className: "card", onclick: () => startFromExample(name) },
      words(name, about),
    ),
  );
  const ways = [
    dropZone(),
    way("grid", "An empty map", "In metres, or around a latitude and longitude.", startEmpty),
    way("plan", "A floor plan", "Place nodes on a picture, to scale.", () =>
      choosePicture(takeFiles),
    ),
  ];
  showScreen(
    "How long will your network last?",
    "Lay it out on a map, move a node, and see the answer change.",
    element("div", { className: "ways" }, ...ways),
    ...shelf("Your projects", earlier),
    ...shelf("Examples", samples),
    hint("Your work is kept on this computer, in ", element("bdi", {}, folder)),
  );
}

/**
 * Show a screen in place of a project.
 * @param {string} title
 * @param {string} lead
 * @param {...HTMLElement} parts
 */
export function showScreen(title, lead, ...parts) {
  const top = element("hgroup", {}, element("h1", {}, title), element("p", {}, lead));
  byId("start").replaceChildren(top, ...parts);
  byId("start").hidden = false;
  byId("project").hidden = true;
}

function dropZone() {
  return element(
    "div",
    { className: "drop-zone" },
    icon("upload"),
    element("h2", {}, "Drop your files here"),
    hint(
      "A table of nodes, GeoJSON or KML, a scenario, or the export of a Zigbee, Thread or " +
        "Meshtastic network. Drop files that belong together at once.",
    ),
    button("Choose files", () => chooseFiles({ multiple: true }, takeFiles), "primary"),
  );
}

/**
 * @param {IconName} name
 * @param {string} title
 * @param {string} about
 * @param {() => void} onclick
 */
function way(name, title, about, onclick) {
  return element("button", { className: "card", onclick }, icon(name), words(title, about));
}

/**
 * @param {string} title
 * @param {string} about
 */
function words(title, about) {
  const parts = [element("bdi", {}, title), element("span", { className: "hint" }, about)];
  return element("span", { className: "words" }, ...parts);
}

/**
 * @param {string} title
 * @param {HTMLElement[]} cards
 */
function shelf(title, cards) {
  if (!cards.length) return [];
  /** @param {HTMLElement[]} some */
  const grid = (some) => element("div", { className: "cards" }, ...some);
  const rest = cards.slice(MOST_IN_SIGHT);
  const more = element("details", {}, element("summary", {}, `${rest.length} more`), grid(rest));
  more.hidden = !rest.length;
  const parts = [element("h2", {}, title), grid(cards.slice(0, MOST_IN_SIGHT)), more];
  return [element("section", { className: "stack", ariaLabel: title }, ...parts)];
}
