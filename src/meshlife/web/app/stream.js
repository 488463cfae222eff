// A project's stream of events. A browser has six connections to a host, so a hidden tab lets go.

import { Absence, problemOf, respond } from "./requests.js";

/** @import { Events, Problem } from "./protocol.js" */

/** @type {(keyof Events)[]} */
const TOPICS = ["design", "backdrop", "answer", "difference", "suggestion", "check", "engines"];
const RETRY_MS = 1500;

/**
 * @typedef {object} Listener
 * @property {(topic: keyof Events, json: string) => void} message
 * @property {() => void} paused
 * @property {(reason: Absence["reason"]) => void} absent
 * @property {(problem: Problem) => void} refused
 */

export class Stream {
  #url;
  #listener;
  /** @type {?EventSource} */
  #source = null;
  #retry = 0;

  /**
   * @param {string} url
   * @param {Listener} listener
   */
  constructor(url, listener) {
    this.#url = url;
    this.#listener = listener;
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) this.#close();
      else this.open();
    });
  }

  open() {
    this.#close();
    if (document.hidden) return;
    this.#source = new EventSource(this.#url);
    for (const topic of TOPICS) {
      this.#source.addEventListener(topic, ({ data }) => this.#listener.message(topic, data));
    }
    this.#source.onerror = () => this.recover();
  }

  /** Find out why the server did not answer, which an EventSource never says, and try again. */
  async recover() {
    this.#close();
    try {
      await (await respond(this.#url)).body?.cancel();
      this.#later(() => this.open());
    } catch (error) {
      if (!(error instanceof Absence)) return this.#listener.refused(problemOf(error));
      this.#listener.absent(error.reason);
      if (error.reason === "stopped") this.#later(() => this.recover());
    }
  }

  /** @param {() => void} act */
  #later(act) {
    clearTimeout(this.#retry);
    this.#retry = setTimeout(act, RETRY_MS);
  }

  #close() {
    clearTimeout(this.#retry);
    this.#source?.close();
    this.#source = null;
    this.#listener.paused();
  }
}
