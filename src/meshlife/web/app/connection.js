// One tab's line to one project: the latest of each event, and whether it is current.

import { counted } from "../map/dom.js";
import { KeptRequests } from "./kept-requests.js";
import { complain, notify, withdrawComplaint } from "./notices.js";
import { editOf, Outbox } from "./outbox.js";
import { Absence, get, post, problemOf, projectPath, Refusal, upload } from "./requests.js";
import { Stream } from "./stream.js";

/** @import { Request } from "./outbox.js" */
/** @import { Change, Events, Problem } from "./protocol.js" */

export class Connection {
  /** @type {Partial<Events>} */
  latest = {};
  /** @type {?Absence["reason"]} Why the server is away, if it is. */
  away = null;
  /** @type {?Problem} Why the project cannot be opened. */
  failure = null;

  #events = new EventTarget();
  #isLive = false;
  #knownRevision = -1; // the latest that this tab made, or has told the user of
  #lastMade = ""; // the id of an edit, as is the next
  #lastRefused = "";
  #outbox;

  /**
   * @param {string} project
   * @param {string} folder  Of all projects.
   */
  constructor(project, folder) {
    this.project = project;
    const stream = new Stream(`${projectPath(project)}events`, {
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
    const kept = new KeptRequests([folder, project]);
    this.#outbox = new Outbox(project, kept, {
      maySend: () => this.isReachable,
      applied: (revision) => {
        this.#noteChangesUpTo(revision - 1);
        this.#knownRevision = revision;
      },
      absent: (reason) => {
        this.away = reason;
        stream.recover();
      },
      changed: () => this.#changed(),
    });
    stream.open();
    // The user may come back from changing the file. If this fails, the stream will say why.
    addEventListener("focus", () => this.isReachable && this.post("refresh").catch(problemOf));
    // Not sooner: a hidden tab, or one whose project is damaged, must leave them where they are.
    const inherit = () => kept.inherit((requests) => this.#resend(requests));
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
    if (revision === undefined || !this.#isLive || this.unsentCount) return false;
    return revision >= this.#knownRevision && message?.revision === revision;
  }

  /** Whether the project is open, and its server is there. */
  get isReachable() {
    return Boolean(this.latest.design) && !this.away && !this.failure;
  }

  /** The edits that the server has not acknowledged. */
  get unsent() {
    return this.#outbox.requests.flatMap((request) => editOf(request) ?? []);
  }

  /** How many changes of any kind the server has not acknowledged. A drag is one. */
  get unsentCount() {
    return countOf(this.#outbox.requests);
  }

  /** Whether the browser had room for them. */
  get isKept() {
    return this.#outbox.isKept;
  }

  /**
   * Make an edit, and say whether it stands. While the server is away, the promise waits.
   * @param {Change[]} changes
   * @param {string} [id]
   */
  async edit(changes, id = crypto.randomUUID()) {
    // Not on any success: that of an edit that was queued would take a complaint away unread.
    if (id !== this.#lastMade) withdrawComplaint();
    this.#lastMade = id;
    const problem = await this.#outbox.add("edit", { id, changes });
    if (problem) this.#lastRefused = id;
    else if (id === this.#lastRefused) withdrawComplaint(); // a drag went on to a place that will do
    return stands(problem);
  }

  /** Wait until the changes so far have been answered, or the server has gone. */
  async settled() {
    while (this.unsentCount && this.isReachable) {
      await new Promise((wake) => this.#events.addEventListener("activity", wake, { once: true }));
    }
  }

  undo() {
    return this.command("undo");
  }

  redo() {
    return this.command("redo");
  }

  /**
   * Only the server can show what these do, so they are refused while it is away.
   * @param {"undo" | "redo" | "pin" | "unpin"} path
   */
  command(path) {
    withdrawComplaint();
    if (this.away) complain(new Absence(this.away));
    else this.#outbox.add(path, { seen: this.latest.design?.revision }).then(stands);
  }

  /**
   * Make a change for a form, or throw a `Refusal`. It returns once the change stands or is kept.
   * @param {string} path
   * @param {object} body
   */
  async change(path, body) {
    withdrawComplaint();
    const answered = this.#outbox.add(path, body);
    await this.settled();
    if (this.unsentCount) {
      answered.then(stands);
      return;
    }
    const problem = await answered;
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

  /** @param {Request[]} requests  Of a tab that has gone. */
  async #resend(requests) {
    const answers = requests.map(({ path, body, ticket }) => this.#outbox.add(path, body, ticket));
    const stand = (await Promise.all(answers)).map(stands);
    const count = countOf(requests.filter((_, at) => stand[at]));
    if (count) notify(`Sent ${counted(count, "change")} that this browser had kept.`);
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
    if (topic === "design" && this.latest.design) this.#outbox.receive(this.latest.design);
  }

  /** @param {number} revision  Of changes that this tab did not make. */
  #noteChangesUpTo(revision) {
    if (revision <= this.#knownRevision) return;
    if (this.#knownRevision >= 0) notify("This project was changed in another tab, or on disk.");
    this.#knownRevision = revision;
  }

  #changed() {
    if (!this.#outbox.isSending) this.#noteChangesUpTo(this.latest.design?.revision ?? -1);
    this.#events.dispatchEvent(new Event("activity"));
  }
}

/** @param {?Problem} problem  It is shown, if there is one. */
function stands(problem) {
  if (problem) complain(problem);
  return !problem;
}

/** @param {Request[]} requests */
function countOf(requests) {
  return new Set(requests.map((request) => editOf(request)?.id ?? request)).size;
}
