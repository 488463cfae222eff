// Labelled controls for forms.

import { element } from "../map/dom.js";

let made = 0;
const newId = () => `field-${made++}`;

/** @param {...(Node | string)} children */
export function hint(...children) {
  return element("p", { className: "hint" }, ...children);
}

/**
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {string} [meaning]
 */
export function field(label, control, meaning) {
  control.id = newId();
  const parts = [element("label", { htmlFor: control.id }, label), control];
  if (!meaning) return element("div", { className: "field" }, ...parts);
  const said = Object.assign(hint(meaning), { id: newId() });
  control.setAttribute("aria-describedby", said.id);
  return element("div", { className: "field" }, parts[0], said, control);
}

/** @param {Partial<HTMLInputElement>} properties */
export function numberInput(properties) {
  return element("input", { type: "number", step: "any", required: true, ...properties });
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {string} [className]
 */
export function button(label, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, label);
}

/**
 * Radio buttons, each with what it means.
 * @param {string} legend
 * @param {{value: string, label: string, meaning: string}[]} choices
 * @param {string} chosen
 */
export function choiceGroup(legend, choices, chosen) {
  const name = newId();
  const radios = choices.map(({ value }) =>
    element("input", { type: "radio", name, value, checked: value === chosen }),
  );
  const labels = choices.map(({ label, meaning }, at) => {
    const words = [element("bdi", {}, label), element("span", { className: "hint" }, meaning)];
    return element("label", { className: "choice" }, radios[at], element("span", {}, ...words));
  });
  const list = element("div", { className: "choices" }, ...labels);
  const group = element("fieldset", { className: "field" }, element("legend", {}, legend), list);
  return { group, list, radios, value: () => radios.find((radio) => radio.checked)?.value ?? "" };
}

/**
 * Have the user choose files.
 * @param {Partial<HTMLInputElement>} properties
 * @param {(files: File[]) => unknown} take
 */
export function chooseFiles(properties, take) {
  const input = element("input", { type: "file", ...properties });
  input.onchange = () => input.files?.length && take([...input.files]);
  input.click();
}
