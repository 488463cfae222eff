// The search for a node: a combobox, as the ARIA Authoring Practices describe it.

import { positionOf, roleOf } from "./describe.js";
import { element, isolated } from "./dom.js";
import { traitsOf } from "./traits.js";

/** @import { Scene } from "./types.js" */

const MOST_MATCHES = 8;
/** Letters that Unicode does not split into a plain letter and an accent. */
const PLAIN = new Map(
  Object.entries({ ı: "i", ß: "ss", ø: "o", ł: "l", đ: "d", æ: "ae", œ: "oe", ς: "σ" }),
);

/** @type {WeakMap<Scene, string[][]>} */
const wordsByScene = new WeakMap();
let finders = 0;

/**
 * Text without what people type differently: case, accents, apostrophes and spaces.
 * @param {string} text
 */
function folded(text) {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}\p{Cf}\s'‘’ʼ`′]/gu, "")
    .replace(/[^ -~]/g, (letter) => PLAIN.get(letter) ?? letter);
}

/**
 * The nodes whose name or id holds a text: those that it spells out first, then by importance.
 * @param {Scene} scene
 * @param {string} text
 */
function matching(scene, text) {
  const wanted = folded(text);
  if (!wanted) return [];
  const words =
    wordsByScene.get(scene) ?? scene.ids.map((id, node) => [scene.names[node], id].map(folded));
  wordsByScene.set(scene, words);
  /** @param {number} node */
  const rank = (node) => {
    if (scene.names[node] === text || scene.ids[node] === text) return 0;
    return words[node].includes(wanted) ? 1 : 2;
  };
  return traitsOf(scene)
    .byImportance.filter((node) => words[node].some((word) => word.includes(wanted)))
    .sort((a, b) => rank(a) - rank(b));
}

/**
 * What tells a node from another of its name.
 * @param {Scene} scene
 * @param {number} node
 */
function particulars(scene, node) {
  const id = scene.ids[node] === scene.names[node] ? [] : [isolated(scene.ids[node]), " · "];
  const rest = [roleOf(scene, node), positionOf(scene, node)].filter(Boolean);
  return element("small", {}, ...id, rest.join(" · "));
}

/**
 * @param {HTMLElement} container
 * @param {() => Scene | null | undefined} sceneNow
 * @param {(node: number) => void} onPick
 */
export function mountFinder(container, sceneNow, onPick) {
  const list = element("ul", {
    id: `map-matches-${++finders}`,
    role: "listbox",
    ariaLabel: "Nodes",
  });
  const status = element("small", { role: "status" });
  const popup = element("div", { className: "map-matches" }, list, status);
  const input = element("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a node",
    ariaLabel: "Find a node by name or id",
    ariaAutoComplete: "list",
    autocomplete: "off",
    spellcheck: false,
  });
  input.setAttribute("aria-controls", list.id);
  container.classList.add("map-finder");
  container.append(input, popup);
  /** Ids, since the scene may change while the list is open. @type {string[]} */
  let matches = [];
  let active = 0;

  /** @param {boolean} open */
  function show(open) {
    popup.hidden = !open;
    input.ariaExpanded = String(open);
    for (const [place, option] of [...list.children].entries())
      option.ariaSelected = String(place === active);
    const option = open ? list.children[active] : undefined;
    if (option) input.setAttribute("aria-activedescendant", option.id);
    else input.removeAttribute("aria-activedescendant");
    option?.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} most */
  function search(most) {
    const scene = sceneNow();
    if (!scene) return;
    const found = matching(scene, input.value);
    const options = found.slice(0, most).map((node, place) => {
      const option = element("li", { id: `${list.id}-${place}`, role: "option" });
      option.append(isolated(scene.names[node]), particulars(scene, node));
      option.addEventListener("click", (event) => {
        // On a phone the keyboard would hide the answer.
        if (event instanceof PointerEvent && event.pointerType === "touch") input.blur();
        pick(place);
      });
      return option;
    });
    matches = found.map((node) => scene.ids[node]);
    list.replaceChildren(...options);
    const more = found.length - options.length;
    status.textContent = more ? `and ${more.toLocaleString("en")} more` : "";
    if (!found.length) status.textContent = "No node on this map has that name.";
    show(input.value.trim() !== "");
  }

  /** @param {number} place */
  function pick(place) {
    const node = sceneNow()?.ids.indexOf(matches[place]) ?? -1;
    if (node < 0) return;
    active = place;
    show(false);
    onPick(node);
  }

  /** @param {number} by */
  function step(by) {
    if (!popup.hidden) active = Math.max(0, Math.min(active + by, matches.length - 1));
    search(Math.max(MOST_MATCHES, active + 1));
  }

  input.addEventListener("input", () => {
    active = 0;
    search(MOST_MATCHES);
  });
  input.addEventListener("keydown", (event) => {
    const completes = event.key === "Tab" && !event.shiftKey && !popup.hidden && matches.length;
    if (event.isComposing) return;
    if (event.key === "ArrowDown") step(1);
    else if (event.key === "ArrowUp") step(-1);
    else if (event.key === "Enter" || completes) pick(active);
    else if (event.key === "Escape" && !popup.hidden) show(false);
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
  input.addEventListener("blur", () => show(false));
  popup.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
  show(false);
}
