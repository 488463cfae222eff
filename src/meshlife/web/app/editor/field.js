// A text field over the design. What the user has typed stays until the server has taken it.

import { element } from "../../map/dom.js";

/**
 * @typedef {object} FieldSpec
 * @property {string} label
 * @property {() => string[]} values  Of each selected node; "" where it has none of its own.
 * @property {(text: string) => Promise<boolean>} commit
 * @property {() => string} [fallback]  What a node without a value has.
 * @property {string} [example]
 * @property {string[]} [choices]
 */

let fieldsMade = 0;

/**
 * @param {FieldSpec} spec
 * @returns {{row: HTMLElement, update: () => void}}
 */
export function textField({ label, values, commit, fallback, example = "", choices = [] }) {
  const id = `editor-field-${fieldsMade++}`;
  const input = element("input", { id, type: "text", autocomplete: "off", spellcheck: false });
  const help = element("small", { id: `${id}-example` }, example);
  const options = choices.map((value) => element("option", { value }));
  const list = element("datalist", { id: `${id}-choices` }, ...options);
  input.dir = "auto";
  input.setAttribute("aria-describedby", help.id);
  if (choices.length > 0) input.setAttribute("list", list.id);

  let isTyped = false;
  /** @type {string | null} */
  let sent = null;
  const update = () => {
    const distinct = new Set(values());
    const [first = ""] = distinct;
    input.placeholder = distinct.size > 1 ? "Mixed" : (fallback?.() ?? "");
    const shown = distinct.size > 1 ? "" : first;
    if (!isTyped && input.value !== shown) input.value = shown;
  };
  const forget = () => {
    isTyped = false;
    input.ariaInvalid = null;
    update();
  };
  const send = async () => {
    const text = input.value;
    if (!isTyped || text === sent) return;
    sent = text;
    const accepted = await commit(text.trim());
    if (input.value !== text) return;
    if (accepted) forget();
    else input.ariaInvalid = "true";
  };
  input.oninput = () => {
    isTyped = true;
    sent = null;
  };
  input.onchange = input.onblur = send;
  input.onkeydown = (event) => {
    if (event.key === "Enter" && !event.isComposing) {
      if (input.ariaInvalid) sent = null; // the cause of the refusal may have gone
      send();
    }
    if (event.key === "Escape" && isTyped) {
      event.stopPropagation();
      forget();
    }
  };
  const caption = element("label", { htmlFor: id }, label);
  return { row: element("div", { className: "editor-field" }, caption, input, help, list), update };
}
