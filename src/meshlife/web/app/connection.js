// One tab's line to one project: the latest of each event, and its edits, sent in order.

import { counted } from "../map/dom.js";
import { KeptEdits } from "./kept-edits.js";
import { complain, notify } from "./notices.js";
import { Absence, get, post, problemOf, projectPath, Refusal, upload } from "./requests.js";
import { Stream } from "./stream.js";

/** @import { Change, Edit, Events, Problem } from "./protocol.js" */

/**
 * A request that waits for its turn. Only an edit is safe to send twice, so only edits are kept.
 * @typedef {{path: string, edit?: Edit, body?: object,
 *   settle: ((problem: ?Problem) => void)[]}} Queued
 */

export class Connection {
  /** @type {Partial<Events>} */
  latest = {};
  /** @type {?Absence["reason"]} Why the server is away, if it is. */
  away = null;
  /** @type {?Problem} Why the project cannot be opened. */
  failure = null;
  /** Whether the browser had room for the unsent edits. */
  isKept = true;

  #events = new EventTarget();
  /** @type {Queued[]} */
  #queue = [];
  /** @type {?Queued} */
  #inFlight = null;
  #isLive = false;
  #knownRevision = -1; // the latest that this tab made, or has told the user of
  #kept;
  #stream;

  /**
   * @param {string} project
   * @param {string} folder  Of all projects.
   */
  constructor(project, folder) {
    this.project = project;
    this.#kept = new KeptEdits([folder, project]);
    this.#stream = new Stream(`${projectPath(project)}events`, {
      message: (topic, json) => this.#receive(topic, json),
      paused: () => {
        this.#isLive = false;
        this.#changed();
      },
      absent: (reason) => {
        this.away = reason;
        this.#changed();
      },
      refused: (problem) => {
        this.failure = problem;
        this.#changed();
      },
    });
    this.#stream.open();
    // Not sooner: a hidden tab, or one whose project is damaged, must leave the edits where they are.
    const inherit = () => this.#kept.inherit((edits) => this.#resend(edits));
    this.#events.addEventListener("design", inherit, { once: true });
  }

  /**
   * @template {keyof Events} Topic
   * @param {Topic} topic
   * @param {(message: Events[Topic]) => void} handler  Called at once if there is a message.
   * @returns {() => void} Ends the calls.
   */
  on(topic, handler) {
    const call = () => handler(/** @type {Events[Topic]} */ (this.latest[topic]));
    this.#events.addEventListener(topic, call);
    if (topic in this.latest) call();
    return () => this.#events.removeEventListener(topic, call);
  }

  /** @param {() => void} handler  Called whenever `isCurrent` may have changed. */
  onActivity(handler) {
    this.#events.addEventListener("activity", handler);
  }

  /**
   * Whether a message is of the design as the user has it now.
   * @param {?{revision: number}} [message]
   */
  isCurrent(message) {
    const revision = this.latest.design?.revision;
    if (revision === undefined || !this.#isLive || this.#queue.length) return false;
    return revision >= this.#knownRevision && message?.revision === revision;
  }

  /** Whether the project is open, and its server is there. */
  get isReachable() {
    return Boolean(this.latest.design) && !this.away && !this.failure;
  }

  /** The edits that the server has not acknowledged. */
  get unsent() {
    return this.#queue.flatMap(({ edit }) => edit ?? []);
  }

  /**
   * Make an edit, and say whether it stands. While the server is away, the promise waits.
   * @param {Change[]} changes
   * @param {string} [id]
   */
  async edit(changes, id) {
    const problem = await this.attempt(changes, id);
    if (problem) complain(problem);
    return !problem;
  }

  /**
   * As `edit`, but the caller shows the refusal.
   * @param {Change[]} changes
   * @param {string} [id]
   */
  attempt(changes, id = crypto.randomUUID()) {
    return this.#enqueue({ path: "edit", edit: { id, changes } });
  }

  /** Wait until the edits so far have been answered, or the server has gone. */
  async settled() {
    while (this.#queue.length && this.isReachable) {
      await new Promise((wake) => this.#events.addEventListener("activity", wake, { once: true }));
    }
  }

  undo() {
    return this.command("undo");
  }

  redo() {
    return this.command("redo");
  }

  /** @param {"undo" | "redo" | "pin" | "unpin"} path */
  command(path) {
    return this.change(path).catch(complain);
  }

  /**
   * Change the project otherwise than by an edit, after the edits so far, or throw a `Refusal`.
   * @param {string} path
   * @param {object} [body]
   */
  async change(path, body) {
    if (this.away) throw new Absence(this.away);
    const problem = await this.#enqueue({ path, body });
    if (problem) throw new Refusal(problem);
  }

  /**
   * This and the next two throw a `Refusal`, which `complain` shows.
   * @param {string} path  Under the project, such as "suggest".
   * @param {object} [body]
   */
  post(path, body = {}) {
    return post(projectPath(this.project) + path, body);
  }

  /** @param {string} path  Under the project, such as "link?a=1&b=2". */
  get(path) {
    return get(projectPath(this.project) + path);
  }

  /** @param {File} file */
  upload(file) {
    return upload(this.project, file);
  }

  /**
   * @param {Omit<Queued, "settle">} request
   * @returns {Promise<?Problem>}
   */
  #enqueue(request) {
    const { edit } = request;
    return new Promise((resolve) => {
      const last = this.#queue.at(-1);
      if (edit && last?.edit?.id === edit.id && last !== this.#inFlight) {
        last.edit = edit;
        last.settle.push(resolve);
      } else {
        this.#queue.push({ ...request, settle: [resolve] });
      }
      this.#advance();
    });
  }

  #advance() {
    this.isKept = this.#kept.keep(this.unsent);
    if (this.#queue.length && !this.#inFlight && this.isReachable) {
      this.#send(this.#queue[0]);
    }
    this.#changed();
  }

  /** @param {Queued} queued */
  async #send(queued) {
    this.#inFlight = queued;
    try {
      const reply = await this.post(queued.path, queued.edit ?? queued.body);
      const { revision } = /** @type {{revision: number}} */ (reply);
      this.#noteChangesUpTo(revision - 1);
      this.#knownRevision = revision;
      this.#settle(null);
    } catch (error) {
      if (error instanceof Absence) {
        this.away = error.reason;
        this.#stream.recover();
      }
      if (!(error instanceof Absence && queued.edit)) this.#settle(problemOf(error));
    }
    this.#inFlight = null;
    this.#advance();
  }

  /** @param {?Problem} problem */
  #settle(problem) {
    for (const resolve of this.#queue.shift()?.settle ?? []) resolve(problem);
  }

  /** @param {Edit[]} edits */
  async #resend(edits) {
    const stand = await Promise.all(edits.map(({ changes, id }) => this.edit(changes, id)));
    const count = stand.filter(Boolean).length;
    if (count) notify(`Restored ${counted(count, "edit")} that this browser had kept.`);
  }

  /**
   * @param {keyof Events} topic
   * @param {string} json
   */
  #receive(topic, json) {
    Object.assign(this.latest, { [topic]: JSON.parse(json) });
    if (topic === "design") {
      this.#isLive = true;
      this.away = this.failure = null;
    }
    this.#events.dispatchEvent(new Event(topic));
    if (topic === "design") this.#advance();
  }

  /** @param {number} revision  Of changes that this tab did not make. */
  #noteChangesUpTo(revision) {
    if (revision <= this.#knownRevision) return;
    if (this.#knownRevision >= 0) notify("This project was changed in another tab, or on disk.");
    this.#knownRevision = revision;
  }

  #changed() {
    if (!this.#inFlight) this.#noteChangesUpTo(this.latest.design?.revision ?? -1);
    this.#events.dispatchEvent(new Event("activity"));
  }
}
