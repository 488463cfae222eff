// Short messages at the foot of the window. News goes by itself, and a complaint with the
// user's next change.

import { byId, element } from "../map/dom.js";
import { iconButton } from "./icons.js";
import { problemBox } from "./report.js";
import { problemOf } from "./requests.js";

/** @import { Problem } from "./protocol.js" */

const NEWS_MS = 5000;
let timer = 0;

/** @param {string} text */
export function notify(text) {
  const news = byId("news");
  if (news.textContent !== text) news.replaceChildren(element("p", { className: "toast" }, text));
  clearTimeout(timer);
  timer = setTimeout(() => news.replaceChildren(), NEWS_MS);
}

/** @param {unknown} problem  A `Problem`, or a caught `Refusal`. */
export function complain(problem) {
  const shown = problem instanceof Error ? problemOf(problem) : /** @type {Problem} */ (problem);
  const box = problemBox(shown);
  box.append(iconButton("close", "Dismiss", () => box.remove()));
  byId("complaint").replaceChildren(box);
}

export function withdrawComplaint() {
  byId("complaint").replaceChildren();
}
