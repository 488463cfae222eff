// Edits that the server has not yet acknowledged, in localStorage.
//
// Each tab writes under a key of its own, and holds the Web Lock of that name while it lives. So
// another tab gets its edits only when it has gone, and no two tabs get the same ones.

/** @import { Edit } from "./protocol.js" */

export class KeptEdits {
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
   * @param {Edit[]} edits
   */
  keep(edits) {
    try {
      if (edits.length) localStorage.setItem(this.#key, JSON.stringify(edits));
      else localStorage.removeItem(this.#key);
      return true;
    } catch {
      return false;
    }
  }

  /**
   * Hand over the edits of each other tab, as soon as that tab has gone.
   * @param {(edits: Edit[]) => void} take
   */
  inherit(take) {
    for (const key of keysUnder(this.#prefix)) {
      navigator.locks.request(key, () => {
        const kept = localStorage.getItem(key);
        localStorage.removeItem(key);
        if (kept) take(JSON.parse(kept));
      });
    }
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
