// The answer: its main figure and range, the headline, the weak points and the warnings.

import { element } from "../map/dom.js";
import { differenceBox } from "./difference.js";
import { button, hint } from "./fields.js";
import { blocks, fold, problemBox, reportDetails } from "./report.js";
import { compilingNote, say } from "./status.js";
import { weakPoints } from "./weak-points.js";

/** @import { Connection } from "./connection.js" */
/** @import { Figure } from "./protocol.js" */

const STATES = {
  away: "Out of date",
  stale: "Updating…",
  refining: "First estimate…",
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

/**
 * @param {Connection} connection
 * @param {HTMLElement} suggestions  Shown under the headline.
 * @param {() => void} openSettings
 */
export function answerPanel(connection, suggestions, openSettings) {
  const label = element("h2", { className: "eyebrow" }, "Answer");
  const state = element("p", { className: "state", role: "status" });
  const figures = element("div", { className: "main-figure" });
  const headline = element("p", { className: "headline" });
  const targets = element("dl", { className: "other-figures targets" });
  const provisos = element("div", { className: "provisos" });
  const notes = element("div", { className: "notes" });
  const settle = button("Fill in what is missing", openSettings, "primary");
  const guide = firstSteps();
  const others = element("dl", { className: "other-figures" });
  const [summary, details] = [fold("Summary"), reportDetails()];
  details.folds.prepend(summary.details);
  const difference = differenceBox(connection);
  const top = element(
    "div",
    { className: "stack answer-top" },
    element("div", { className: "row spread" }, label, state),
    ...[guide, figures, settle, difference],
  );
  const rest = element(
    "div",
    { className: "answer-rest" },
    element(
      "div",
      { className: "stack part" },
      compilingNote(connection),
      headline,
      targets,
      provisos,
      notes,
    ),
    suggestions,
    weakPoints(connection),
    element("div", { className: "stack part" }, others, details.warnings, details.folds),
  );
  const panel = element("section", { id: "answer", ariaLabel: "Answer" }, top, rest);
  const ofAnswer = [figures, headline, targets, notes, details.warnings, others, details.folds];

  function showState() {
    const { answer, design } = connection.latest;
    const now = stateOf(connection, answer);
    panel.dataset.state = state.dataset.state = now;
    say(state, STATES[now]);
    const isEmpty = design?.scene.ids.length === 0;
    guide.hidden = !isEmpty;
    figures.hidden = isEmpty;
    provisos.hidden = !answer?.figures;
    state.hidden = isEmpty || (connection.isCurrent(answer) && Boolean(answer?.problem));
    settle.hidden = !design?.questions.some(({ lacking }) => lacking);
    for (const part of ofAnswer) part.classList.toggle("stale", !connection.isCurrent(answer));
  }

  connection.on("answer", (answer) => {
    const [main, ...lesser] = answer.figures ?? [];
    label.textContent = main?.label ?? "Answer";
    figures.replaceChildren(...(answer.problem ? [problemBox(answer.problem)] : mainFigure(main)));
    others.replaceChildren(...lesser.map(otherFigure));
    targets.replaceChildren(...answer.targets.map(otherFigure));
    notes.replaceChildren(...answer.notes.map((note) => hint(note)));
    headline.textContent = answer.report?.headline ?? "";
    summary.fill(blocks(answer.report?.brief ?? []));
    details.show(answer.report);
    showState();
  });

  connection.on("design", (design) => {
    provisos.replaceChildren(...design.provisos.map((text) => element("p", {}, text)));
  });
  connection.onActivity(showState);
  showState();
  return panel;
}

/** @param {Figure} figure */
function mainFigure({ value, range, stated }) {
  const asStated = stated ? ["; as stated, ", element("strong", {}, stated)] : [];
  return [
    element("p", { className: "main-value" }, value),
    element("p", { className: "main-range muted sentence" }, range, ...asStated),
  ];
}

/** @param {Figure} figure */
function otherFigure({ label, value, range, stated }) {
  return element(
    "div",
    {},
    element("dt", {}, label),
    element("dd", {}, element("strong", {}, value)),
    element("dd", { className: "hint" }, range, stated && `; ${stated} as stated`),
  );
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
