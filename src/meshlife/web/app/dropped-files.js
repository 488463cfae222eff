// Starting a project from files. Until they can be read, the user may add or remove some, and
// answer questions.

import { element, isolated } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, chooseFiles } from "./fields.js";
import { iconButton } from "./icons.js";
import { createProject, enter } from "./new-project.js";
import { questionFields } from "./questions.js";
import { post, problemOf, projectPath, upload } from "./requests.js";

/** @import { Problem, Question } from "./protocol.js" */

/** @param {File[]} files */
export function startFromFiles(files) {
  new Draft().add(files);
}

class Draft {
  #dialog = new Dialog();
  #list = element("ul", { className: "files" });
  /** @type {Map<string, File>} */
  #files = new Map();
  /** @type {Set<File>} */
  #uploaded = new Set();
  /** @type {Record<string, ?string>} */
  #options = {};
  #asked = questionFields([]);
  #project = "";

  constructor() {
    this.#dialog.show({ title: "Reading your files", body: [this.#list] });
    this.#dialog.onDrop((files) => this.add(files));
  }

  /** @param {File[]} files */
  add(files) {
    this.#dialog.run(() => {
      for (const file of files) this.#files.set(file.name, file);
      return this.#attempt();
    });
  }

  /** @param {string} name  The others start afresh, since the questions may have been of it. */
  #remove(name) {
    this.#dialog.close();
    const others = [...this.#files.values()].filter((file) => file.name !== name);
    if (others.length) startFromFiles(others);
  }

  async #attempt() {
    const item = (/** @type {string} */ name) => {
      const remove = iconButton("close", `Leave out ${name}`, () => this.#remove(name));
      return element("li", {}, isolated(name), remove);
    };
    this.#list.replaceChildren(...[...this.#files.keys()].map(item));
    try {
      const { questions, problem } = await this.#read();
      if (!problem) return enter(this.#dialog, this.#project);
      this.#asked = questionFields(questions);
      this.#ask(problem);
    } catch (error) {
      this.#ask(problemOf(error));
    }
  }

  async #read() {
    const [first] = this.#files.keys();
    this.#project ||= await createProject({ title: first.replace(/(?<=.)\.[^.]*$/, "") });
    for (const file of this.#files.values()) {
      if (!this.#uploaded.has(file)) await upload(this.#project, file);
      this.#uploaded.add(file);
    }
    Object.assign(this.#options, this.#asked.answers());
    const reply = await post(`${projectPath(this.#project)}open`, { options: this.#options });
    return /** @type {{questions: Question[], problem?: Problem}} */ (reply);
  }

  /** @param {Problem} problem */
  #ask(problem) {
    const fields = this.#asked.fields.map((each) => each.element);
    const more = () => chooseFiles({ multiple: true }, (files) => this.add(files));
    this.#dialog.show({
      title: fields.length ? "How should this be read?" : "This cannot be opened yet",
      body: [this.#list, ...fields],
      others: [button("Cancel", () => this.#dialog.close()), button("Add or replace a file", more)],
      action: fields.length ? "Continue" : "",
      act: () => this.#attempt(),
    });
    this.#dialog.complain(problem);
  }
}
