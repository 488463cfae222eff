// The answer: its main figure and range, the headline, the weak points and the warnings.

import { element } from "../map/dom.js";
import { differenceBox } from "./difference.js";
import { button, hint } from "./fields.js";
import { blocks, fold, problemBox, reportDetails, warning } from "./report.js";
import { say } from "./status.js";
import { weakPoints } from "./weak-points.js";

/** @import { Connection } from "./connection.js" */
/** @import { Answer } from "./protocol.js" */

const STATES = {
  away: "Out of date",
  stale: "Updating…",
  refining: "First estimate, refining…",
  final: "Up to date",
};

/**
 * @param {Connection} connection
 * @param {?{revision: number, final: boolean}} [message]
 * @returns {keyof typeof STATES}
 */
function stateOf(connection, message) {
  if (connection.away) return "away";
  if (!connection.isCurrent(message)) return "stale";
  return message?.final ? "final" : "refining";
}

/** @param {Connection} connection */
export function compilingNote(connection) {
  const text =
    "Compiling the engines, on their first use. That takes up to a minute; you can go on working.";
  const note = element("div", { className: "callout compiling", hidden: true }, hint(text));
  const show = () => {
    note.hidden = !connection.latest.engines?.compiling || !connection.isReachable;
  };
  connection.on("engines", show);
  connection.onActivity(show);
  return note;
}

/**
 * @param {Connection} connection
 * @param {HTMLElement} suggestions  Shown under the headline.
 * @param {() => void} openSettings
 */
export function answerPanel(connection, suggestions, openSettings) {
  const label = element("h2", { className: "eyebrow" }, "Answer");
  const state = element("p", { className: "state", role: "status" });
  const figures = element("div", { className: "stack figures" });
  const headline = element("p", { className: "headline" });
  const settle = button("Fill in what is missing", openSettings, "primary");
  const guide = firstSteps();
  const notices = element("div", { className: "stack" });
  const [summary, details] = [fold("Summary"), reportDetails()];
  details.folds.prepend(summary.details);
  const difference = differenceBox(connection);
  const top = element(
    "div",
    { className: "stack part" },
    element("div", { className: "row spread" }, label, state),
    ...[compilingNote(connection), guide, figures, headline, settle, difference],
  );
  const rest = [weakPoints(connection), notices, details.warnings, details.folds];
  const panel = element(
    "section",
    { id: "answer", ariaLabel: "Answer" },
    top,
    suggestions,
    element("div", { className: "stack part" }, ...rest),
  );
  const worded = [headline, details.warnings, details.folds];
  /** @type {?Answer} The answer whose words are shown. A first estimate may have none. */
  let told = null;

  function showState() {
    const { answer, design } = connection.latest;
    const now = stateOf(connection, answer);
    panel.dataset.state = state.dataset.state = now;
    say(state, STATES[now]);
    const isEmpty = design?.scene.ids.length === 0;
    guide.hidden = !isEmpty;
    figures.hidden = isEmpty;
    state.hidden = isEmpty || (now === "final" && Boolean(answer?.problem));
    settle.hidden = !design?.questions.some(({ lacking }) => lacking);
    figures.classList.toggle("stale", !connection.isCurrent(answer));
    for (const part of worded) part.classList.toggle("stale", !connection.isCurrent(told));
  }

  connection.on("answer", (answer) => {
    label.textContent = answer.figures?.[0]?.label ?? "Answer";
    figures.replaceChildren(...(answer.problem ? [problemBox(answer.problem)] : figuresOf(answer)));
    if (answer.report || answer.problem) {
      told = answer;
      headline.textContent = answer.report?.headline ?? "";
      summary.fill(blocks(answer.report?.brief ?? []));
      details.show(answer.report);
    }
    showState();
  });
  connection.on("design", (design) => notices.replaceChildren(...design.notices.map(warning)));
  connection.onActivity(showState);
  showState();
  return panel;
}

/** @param {Answer} answer */
function figuresOf(answer) {
  const [main, ...others] = answer.figures ?? [];
  if (!main) return [];
  const rows = others.map(({ label, value, range }) =>
    element(
      "div",
      {},
      element("dt", { className: "hint" }, label),
      element("dd", {}, element("strong", {}, value), hint(range)),
    ),
  );
  const value = element("p", { className: "main-value" }, main.value);
  const range = element("p", { className: "main-range muted" }, main.range);
  return [element("div", {}, value, range), element("dl", { hidden: !rows.length }, ...rows)];
}

function firstSteps() {
  const steps = [
    "Add a sink: the gateway that collects the data.",
    "Add the nodes around it, with the tools on the map.",
    "Drag any of them, and watch the answer here.",
  ];
  return element(
    "div",
    { className: "stack first-steps" },
    element("h2", {}, "The map is empty"),
    element("ol", {}, ...steps.map((step) => element("li", {}, step))),
  );
}
