// Dropped files start a project, or join the open one if they hold no network. Until they can be
// read, the user may add or remove some, and answer questions.

import { element, isolated } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, chooseFiles, hint } from "./fields.js";
import { iconButton } from "./icons.js";
import { createProject, enter } from "./new-project.js";
import { notify } from "./notices.js";
import { questionFields } from "./questions.js";
import { get, post, problemOf, projectPath, upload } from "./requests.js";

/** @import { Connection } from "./connection.js" */
/** @import { Change, Problem, Question } from "./protocol.js" */

/**
 * @param {File[]} files
 * @param {Connection} [onto]  The project that is open.
 */
export function takeFiles(files, onto) {
  new Draft(onto).add(files);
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
  /** @type {Promise<unknown>} */
  #attempted = Promise.resolve();
  #given = 0; // how many files, with those that were replaced
  #onto;
  #discarded;

  /** @param {Connection} [onto] */
  constructor(onto) {
    this.#onto = onto;
    const discard = () => this.#discard();
    addEventListener("pagehide", discard);
    this.#discarded = this.#dialog.closed.then(() => this.#attempted).then(discard);
    this.#discarded.then(() => removeEventListener("pagehide", discard));
    this.#dialog.show({ title: "Reading your files", body: [this.#list] });
    this.#dialog.onDrop((files) => this.add(files));
  }

  /** @param {File[]} files */
  add(files) {
    for (const file of files) this.#files.set(file.name, file);
    this.#given += files.length;
    const item = (/** @type {string} */ name) => {
      const remove = iconButton("close", `Leave out ${name}`, () => this.#remove(name));
      return element("li", {}, isolated(name), remove);
    };
    this.#list.replaceChildren(...[...this.#files.keys()].map(item));
    this.#dialog.run(() => this.#start()); // or else the attempt that is under way takes them
  }

  /** The server keeps it if it has become a project, and removes it when it ends in any case. */
  async #discard() {
    const request = { method: "POST", keepalive: true };
    if (this.#project) await get(`${projectPath(this.#project)}discard`, request).catch(problemOf);
  }

  /** @param {string} name  The others start afresh, since the questions may have been of it. */
  async #remove(name) {
    this.#dialog.close();
    const others = [...this.#files.values()].filter((file) => file.name !== name);
    await this.#discarded;
    if (others.length) takeFiles(others, this.#onto);
  }

  #start() {
    this.#attempted = this.#attempt();
    return this.#attempted;
  }

  /** The files that the server does not have yet. */
  get #waiting() {
    return [...this.#files.values()].filter((file) => !this.#uploaded.has(file));
  }

  /** @returns {Promise<void>} */
  async #attempt() {
    const count = this.#given;
    try {
      const { questions, problem, changes } = await this.#read();
      if (!problem && !changes) return this.#enter();
      if (changes && !this.#waiting.length) return await this.#join(changes);
      this.#asked = questionFields(questions);
      if (problem) this.#ask(problem);
    } catch (error) {
      this.#ask(problemOf(error));
    }
    if (this.#given > count && this.#dialog.isOpen) await this.#attempt();
  }

  #enter() {
    const go = () => enter(this.#dialog, this.#project);
    if (!this.#waiting.length) return go();
    const late = this.#waiting.map(({ name }) => name).join(", ");
    const said =
      `It was opened before these arrived: ${late}. Drop terrain, walls and the like on the open ` +
      "project. For more nodes or links, drop all the files again, together.";
    this.#dialog.show({
      title: "The project is ready",
      body: [hint(said)],
      others: [],
      action: "Open it",
      act: go,
    });
  }

  /** @param {Change[]} changes */
  async #join(changes) {
    if (!this.#dialog.isOpen) return;
    await this.#onto?.change("edit", { id: crypto.randomUUID(), changes });
    this.#dialog.close();
    notify(`Added to this project: ${[...this.#uploaded].map(({ name }) => name).join(", ")}.`);
    if (this.#waiting.length) takeFiles(this.#waiting, this.#onto);
  }

  async #read() {
    const [first] = this.#files.keys();
    this.#project ||= await createProject({ title: first.replace(/(?<=.)\.[^.]*$/, "") });
    for (const file of this.#files.values()) {
      if (!this.#uploaded.has(file)) await upload(this.#project, file);
      this.#uploaded.add(file);
    }
    Object.assign(this.#options, this.#asked.answers());
    const reply = await post(`${projectPath(this.#project)}open`, {
      options: this.#options,
      onto: this.#onto?.project,
    });
    return /** @type {{questions: Question[], problem?: Problem, changes?: Change[]}} */ (reply);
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
      act: () => this.#start(),
    });
    this.#dialog.complain(problem);
  }
}
