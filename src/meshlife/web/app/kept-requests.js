// Requests that the server has not yet answered, in localStorage.
//
// Each tab writes under a key of its own, and holds the Web Lock of that name while it lives. So
// another tab gets its requests only when it has gone, and no two tabs get the same ones.

/** @import { Request } from "./outbox.js" */

export class KeptRequests {
  #prefix;
  #key;

  /** @param {string[]} identity  What tells this project from all others. */
  constructor(identity) {
    this.#prefix = prefixOf(identity);
    this.#key = `${this.#prefix}${Date.now()} ${crypto.randomUUID()}`;
    navigator.locks.request(this.#key, () => new Promise(() => {}));
  }

  /** @param {string[]} identity */
  static forget(identity) {
    for (const key of keysUnder(prefixOf(identity))) localStorage.removeItem(key);
  }

  /**
   * Keep these in place of this tab's earlier ones, and say whether there was room.
   * @param {Request[]} requests
   */
  keep(requests) {
    try {
      if (requests.length) localStorage.setItem(this.#key, JSON.stringify(requests));
      else localStorage.removeItem(this.#key);
      return true;
    } catch {
      return false;
    }
  }

  /**
   * From now on, hand over the requests of each other tab as soon as that tab has gone.
   * @param {(requests: Request[]) => void} take
   */
  inherit(take) {
    const watched = new Set([this.#key]);
    const watch = (/** @type {?string} */ key) => {
      if (!key?.startsWith(this.#prefix) || watched.has(key)) return;
      watched.add(key);
      navigator.locks.request(key, () => {
        const kept = localStorage.getItem(key);
        localStorage.removeItem(key);
        if (kept) take(JSON.parse(kept));
      });
    };
    for (const key of keysUnder(this.#prefix)) watch(key);
    addEventListener("storage", ({ key }) => watch(key));
  }
}

/** @param {string[]} identity */
function prefixOf(identity) {
  return `meshlife edits ${JSON.stringify(identity)} `;
}

/** @param {string} prefix  The oldest tab's key comes first. */
function keysUnder(prefix) {
  return Object.keys(localStorage)
    .filter((key) => key.startsWith(prefix))
    .sort();
}
