// The server's questions as fields, each choice with what it means.

import { element } from "../map/dom.js";
import { choiceGroup, field, hint } from "./fields.js";

/** @import { Question } from "./protocol.js" */

/** @typedef {{element: HTMLElement, value: () => string}} Control */

const MOST_RADIOS = 4;

/**
 * Fields for these questions, with functions that give all answers, and the changed ones.
 * @param {Question[]} questions
 */
export function questionFields(questions) {
  const fields = questions.map((question) => ({
    question,
    ...control({ ...question, value: question.proposed || question.value }),
  }));
  for (const { question, element } of fields) element.dataset.option = question.option;
  /** @param {typeof fields} some */
  const answersOf = (some) =>
    Object.fromEntries(some.map(({ question, value }) => [question.option, value() || null]));
  const changed = () =>
    answersOf(
      fields.filter(({ question, value }) => question.proposed || value() !== question.value),
    );
  return { fields, answers: () => answersOf(fields), changed };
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
  input.placeholder = `Or type: ${question.example}`;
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
  const listed = choicesOf(question);
  const hasNone = listed.some(({ value }) => value === "");
  const choices = hasNone ? listed : [{ value: "", label: "None chosen", meaning: "" }, ...listed];
  const options = choices.map(({ label, value }) => new Option(label, value));
  const select = element("select", {}, ...options);
  select.selectedIndex = Math.max(
    0,
    choices.findIndex(({ value }) => value === question.value),
  );
  const [own, meaning] = [ownAnswer(question), hint()];
  const explain = () => {
    meaning.textContent = own.value ? "" : choices[select.selectedIndex].meaning;
  };
  select.onchange = () => {
    own.value = "";
    explain();
  };
  own.oninput = () => {
    select.value = "";
    explain();
  };
  explain();
  const whole = field(question.label, select, question.meaning);
  whole.append(element("div", { className: "row" }, select, own), meaning);
  return { element: whole, value: () => own.value.trim() || select.value };
}
