// What a result or a refusal says, as elements.

import { element, isolated } from "../map/dom.js";
import { icon } from "./icons.js";

/** @import { Block, Problem, Report } from "./protocol.js" */

/**
 * @param {Block[]} list
 * @returns {HTMLElement[]}
 */
export function blocks(list) {
  return list.map((block) => {
    if (block.kind === "heading") return element("h3", { className: "block" }, block.text);
    if (block.kind === "table") return table(block);
    return element("p", { className: block.aside ? "block muted" : "block" }, block.text);
  });
}

/** @param {Extract<Block, {kind: "table"}>} block */
function table({ columns, rows, right }) {
  /** @type {(tag: "th" | "td", cells: string[]) => HTMLElement} */
  const row = (tag, cells) =>
    element(
      "tr",
      {},
      ...cells.map((text, at) => element(tag, { className: right[at] ? "right" : "" }, text)),
    );
  const head = columns.some(Boolean) ? [element("thead", {}, row("th", columns))] : [];
  const body = element("tbody", {}, ...rows.map((cells) => row("td", cells)));
  return element("div", { className: "block block-table" }, element("table", {}, ...head, body));
}

/** @param {string} text */
export function warning(text) {
  return element("div", { className: "callout warning" }, icon("warning"), element("p", {}, text));
}

/** @param {Problem} problem */
export function problemBox({ file, place, cause, remedy }) {
  const where = [file, place].filter(Boolean).join(", ");
  const what = where ? [isolated(where), `: ${cause}`] : [cause];
  const words = element(
    "div",
    {},
    element("p", { className: where ? "cause" : "cause sentence" }, ...what),
    element("p", {}, remedy),
  );
  return element("div", { className: "callout problem" }, icon("warning"), words);
}

/**
 * A part that the user unfolds. It stays as they left it when its content is replaced.
 * @param {string} title
 */
export function fold(title) {
  const content = element("div", {});
  const details = element("details", { hidden: true }, element("summary", {}, title), content);
  /** @param {HTMLElement[]} children */
  const fill = (children) => {
    details.hidden = !children.length;
    content.replaceChildren(...children);
  };
  return { details, fill };
}

/** The warnings of a report in sight, and the rest of it folded. */
export function reportDetails() {
  const warnings = element("div", { className: "stack warnings" });
  const [full, assumed] = [fold("Full report"), fold("Assumptions")];
  /** @param {?Report} [report] */
  const show = (report) => {
    warnings.replaceChildren(...(report?.warnings ?? []).map(warning));
    full.fill(blocks(report?.blocks ?? []));
    assumed.fill(
      blocks((report?.assumptions ?? []).map((text) => ({ kind: "text", text, aside: false }))),
    );
  };
  return {
    warnings,
    folds: element("div", { className: "folds" }, full.details, assumed.details),
    show,
  };
}
