// A native modal dialog with one form. A refusal is shown in it, and leaves what was typed.

import { element } from "../map/dom.js";
import { button } from "./fields.js";
import { iconButton } from "./icons.js";
import { complain } from "./notices.js";
import { problemBox } from "./report.js";
import { problem, problemOf } from "./requests.js";

/** @import { Problem } from "./protocol.js" */

const TAB_STOPS =
  "select, input:not([type=radio]), input:checked, .choices:not(:has(:checked)) input";

const NO_DROP = problem("this form takes no files", "Finish or close it, and drop them again.");

export class Dialog {
  #title = element("h2", {});
  #body = element("fieldset", { className: "stack" });
  #problem = element("div", { className: "dialog-problem", role: "alert" });
  #actions = element("footer", {});
  #form;
  #dialog;

  constructor() {
    const close = iconButton("close", "Close", () => this.close());
    const scrolling = element("div", { className: "dialog-body" }, this.#body);
    const header = element("header", {}, this.#title, close);
    this.#form = element("form", {}, header, scrolling, this.#problem, this.#actions);
    this.#dialog = element("dialog", {}, this.#form);
    /** @type {Promise<unknown>} */
    this.closed = new Promise((resolve) => this.#dialog.addEventListener("close", resolve));
    this.closed.then(() => this.#dialog.remove());
    this.onDrop(() => this.complain(NO_DROP));
    document.body.append(this.#dialog);
    this.#dialog.showModal();
  }

  get isOpen() {
    return this.#dialog.open;
  }

  /**
   * @param {object} page
   * @param {string} page.title
   * @param {(Node | string)[]} page.body
   * @param {string} [page.action]  The main button's label, if there is one.
   * @param {() => unknown} [page.act]
   * @param {HTMLElement[]} [page.others]  The buttons before it.
   */
  show({ title, body, action, act, others = [button("Cancel", () => this.close())] }) {
    this.#title.textContent = this.#dialog.ariaLabel = title;
    this.#body.replaceChildren(...body);
    const main = action ? [element("button", { className: "primary" }, action)] : [];
    this.#actions.replaceChildren(...others, ...main);
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      if (act) this.run(act);
    };
    this.complain(null);
    const controls = /** @type {NodeListOf<HTMLElement>} */ (
      this.#body.querySelectorAll(TAB_STOPS)
    );
    [...controls, ...main].find((control) => control.checkVisibility())?.focus();
  }

  /**
   * Do one thing at a time, and show its refusal.
   * @param {() => unknown} act
   */
  async run(act) {
    if (this.#form.ariaBusy) return;
    this.#form.ariaBusy = "true";
    this.complain(null);
    try {
      await act();
    } catch (error) {
      this.complain(problemOf(error));
    } finally {
      this.#form.ariaBusy = null;
    }
  }

  /** @param {?Problem} problem */
  complain(problem) {
    if (problem && !this.isOpen) complain(problem);
    this.#problem.replaceChildren(...(problem ? [problemBox(problem)] : []));
  }

  /** @param {(files: File[]) => void} take  Gets the files that are dropped while this is open. */
  onDrop(take) {
    this.#dialog.ondrop = ({ dataTransfer }) => {
      if (dataTransfer?.files.length) take([...dataTransfer.files]);
    };
  }

  close() {
    this.#dialog.close();
  }
}

export function isDialogOpen() {
  return document.querySelector("dialog[open]") !== null;
}
