// The requests that change a project: sent one at a time, in order, and kept until answered.

import { Absence, get, problemOf, projectPath } from "./requests.js";

/** @import { KeptRequests } from "./kept-requests.js" */
/** @import { Design, Edit, Problem, Ticket } from "./protocol.js" */

/** @typedef {{path: string, body: object, ticket: Ticket}} Request */
/** @typedef {{request: Request, settle: ((problem: ?Problem) => void)[]}} Queued */

/**
 * @typedef {object} Listener
 * @property {() => boolean} maySend
 * @property {(revision: number) => void} applied
 * @property {(reason: Absence["reason"]) => void} absent
 * @property {() => void} changed
 */

export class Outbox {
  /** Whether the browser had room for the requests. */
  isKept = true;
  /** Whether the first of them is on its way. */
  isSending = false;

  /** @type {Queued[]} */
  #queue = [];
  #sender = crypto.randomUUID();
  #issued = 0;
  /** @type {(reply: {revision: number}) => void} Answers the request that is on its way. */
  #acknowledge = () => {};
  #url;
  #kept;
  #listener;

  /**
   * @param {string} project
   * @param {KeptRequests} kept
   * @param {Listener} listener
   */
  constructor(project, kept, listener) {
    this.#url = projectPath(project);
    this.#kept = kept;
    this.#listener = listener;
  }

  get requests() {
    return this.#queue.map(({ request }) => request);
  }

  /**
   * @param {string} path
   * @param {object} body
   * @param {Ticket} [ticket]  That which another tab gave it.
   * @returns {Promise<?Problem>} Why it was refused. While the server is away, it waits.
   */
  add(path, body, ticket = { sender: this.#sender, number: ++this.#issued }) {
    const request = { path, body, ticket };
    return new Promise((resolve) => {
      const replaced = this.#replacesLast(request) ? this.#queue.pop() : null;
      this.#queue.push({ request, settle: [...(replaced?.settle ?? []), resolve] });
      this.advance();
    });
  }

  /** Send the next request, if there is one and it may go. */
  advance() {
    this.isKept = this.#kept.keep(this.requests);
    if (this.#queue.length && !this.isSending && this.#listener.maySend()) this.#sendFirst();
    this.#listener.changed();
  }

  /**
   * A design with the ticket of a request is as good as the reply, which would come a frame later.
   * @param {Design} design
   */
  receive(design) {
    const { sender, number } = this.#queue[0]?.request.ticket ?? {};
    if (design.ticket?.sender === sender && design.ticket?.number === number)
      this.#acknowledge(design);
    this.advance();
  }

  /** @param {Request} request  Of a drag, only the latest position need wait. */
  #replacesLast(request) {
    const waiting = this.#queue.slice(this.isSending ? 1 : 0).at(-1);
    const id = editOf(request)?.id;
    return Boolean(waiting && id && id === editOf(waiting.request)?.id);
  }

  async #sendFirst() {
    const { path, body, ticket } = this.#queue[0].request;
    const headers = { "Meshlife-Ticket": JSON.stringify(ticket) };
    this.isSending = true;
    try {
      const options = { method: "POST", headers, body: JSON.stringify(body) };
      /** @type {{revision: number}} */
      const reply = await new Promise((resolve, reject) => {
        this.#acknowledge = resolve;
        const replied = /** @type {Promise<{revision: number}>} */ (get(this.#url + path, options));
        replied.then(resolve, reject);
      });
      this.#listener.applied(reply.revision);
      this.#settleFirst(null);
    } catch (error) {
      if (error instanceof Absence) this.#listener.absent(error.reason);
      else this.#settleFirst(problemOf(error));
    }
    this.isSending = false;
    this.advance();
  }

  /** @param {?Problem} problem */
  #settleFirst(problem) {
    for (const resolve of this.#queue.shift()?.settle ?? []) resolve(problem);
  }
}

/** @param {Request} request */
export function editOf({ path, body }) {
  return path === "edit" ? /** @type {Edit} */ (body) : null;
}
