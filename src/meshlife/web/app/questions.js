// The server's questions as fields, each choice with what it means.

import { element } from "../map/dom.js";
import { choiceGroup, field, hint } from "./fields.js";

/** @import { Question } from "./protocol.js" */

/** @typedef {{element: HTMLElement, value: () => string}} Control */

const MOST_RADIOS = 7;

/**
 * Fields for these questions, and a function that gives the answers that differ from theirs.
 * @param {Question[]} questions
 */
export function questionFields(questions) {
  const fields = questions.map((question) => ({ question, ...control(question) }));
  for (const { question, element } of fields) element.dataset.option = question.option;
  const changed = () =>
    Object.fromEntries(
      fields
        .filter(({ question, value }) => value() !== question.value)
        .map(({ question, value }) => [question.option, value() || null]),
    );
  return { fields, changed };
}

/**
 * @param {Question} question
 * @returns {Control}
 */
function control(question) {
  if (!question.choices.length) {
    const input = textInput(question, question.value);
    return {
      element: field(question.label, input, question.meaning),
      value: () => input.value.trim(),
    };
  }
  return question.choices.length > MOST_RADIOS ? menu(question) : radios(question);
}

/**
 * @param {Question} question
 * @param {string} value
 */
function textInput({ example }, value) {
  return element("input", { value, placeholder: example && `Such as ${example}`, dir: "auto" });
}

/**
 * The choices, with the present answer among them unless it can be typed.
 * @param {Question} question
 */
function choicesOf({ choices, value, example }) {
  const isListed = choices.some((choice) => choice.value === value);
  if (isListed || !value || example) return choices;
  return [{ value, label: value, meaning: "As it is now." }, ...choices];
}

/**
 * The field for an answer of the user's own, which takes the place of a choice.
 * @param {Question} question
 */
function ownAnswer(question) {
  const isListed = choicesOf(question).some((choice) => choice.value === question.value);
  const input = textInput(question, isListed ? "" : question.value);
  input.ariaLabel = `${question.label}: your own answer`;
  input.placeholder = `Or your own, such as ${question.example}`;
  input.hidden = !question.example;
  return input;
}

/**
 * @param {Question} question
 * @returns {Control}
 */
function radios(question) {
  const choice = choiceGroup(question.label, choicesOf(question), question.value);
  const own = ownAnswer(question);
  own.oninput = () => {
    for (const radio of choice.radios) radio.checked = false;
  };
  choice.list.onchange = () => {
    own.value = "";
  };
  choice.list.before(hint(question.meaning));
  choice.list.after(own);
  return { element: choice.group, value: () => own.value.trim() || choice.value() };
}

/**
 * @param {Question} question
 * @returns {Control}
 */
function menu(question) {
  const choices = choicesOf(question);
  const options = choices.map(({ label, value }) => new Option(label, value));
  const select = element("select", {}, new Option("None chosen", ""), ...options);
  select.selectedIndex = choices.findIndex(({ value }) => value === question.value) + 1;
  const [own, meaning] = [ownAnswer(question), hint()];
  const explain = () => {
    meaning.textContent = choices[select.selectedIndex - 1]?.meaning ?? "";
  };
  select.onchange = () => {
    own.value = "";
    explain();
  };
  own.oninput = () => {
    select.selectedIndex = 0;
    explain();
  };
  explain();
  const whole = field(question.label, select, question.meaning);
  whole.append(select, meaning, own);
  return { element: whole, value: () => own.value.trim() || select.value };
}
