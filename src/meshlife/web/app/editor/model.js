// What the editor shows: the server's design, the edits on their way to it, and the selection.

import { darkWithout } from "../../map/describe.js";
import { reordered } from "./figures.js";
import { placesOf, preview } from "./preview.js";

/** @import { Figures, Scene } from "../../map/types.js" */
/** @import { Connection } from "../connection.js" */
/** @import { Change, Step } from "../protocol.js" */

/**
 * Nodes by id, in the order of choosing, or else the ends of a link.
 * @typedef {{nodes: string[], link: [string, string] | null}} Selection
 */

const REVISIONS_KEPT = 200;

export class Model {
  /** @type {"check" | "plan"} */ mode = "plan";
  /** @type {Scene | null} */ scene = null;
  /** @type {Map<string, number>} */ places = new Map();
  /** @type {Figures | null} In the order of `scene`. */ figures = null;
  /** Whether the figures are those of an earlier design. */ stale = false;
  /** @type {Selection} */ selection = { nodes: [], link: null };
  /** @type {Step[]} Those that can still be accepted. */ steps = [];
  /** @type {string | null} */ highlightedStep = null;
  #showsSteps = true;

  /** @type {number | null} The time that was chosen, or else first shown. */ #seconds = null;
  /** @type {Map<string, Change[]>} */ #waiting = new Map();
  /** @type {Map<number, string[]>} */ #idsByRevision = new Map();
  /** @type {{figures: Figures, ids: string[], revision: number} | null} */ #answered = null;
  /** @type {Set<number>} */ #absent = new Set();
  /** @type {(() => void)[]} */ #listeners = [];

  /** @param {Connection} connection */
  constructor(connection) {
    this.connection = connection;
    connection.on("design", ({ revision, scene }) => {
      this.#idsByRevision.set(revision, scene.ids);
      const [oldest] = this.#idsByRevision.keys();
      if (this.#idsByRevision.size > REVISIONS_KEPT) this.#idsByRevision.delete(oldest);
      this.#rebuild();
    });
    connection.on("suggestion", () => this.#rebuild());
    connection.on("check", () => this.#rebuild());
    connection.on("answer", () => this.#refigure());
    connection.onActivity(() => (this.#trackWaiting() ? this.#rebuild() : this.#refigure()));
  }

  get design() {
    return this.connection.latest.design;
  }

  get editable() {
    return this.mode === "plan" && this.scene !== null;
  }

  get movable() {
    return this.editable && this.scene?.space !== "hops";
  }

  /** Whether the scene's links and weak points are those of the latest edit. */
  get settled() {
    if (this.mode === "check") return true;
    return this.design !== undefined && this.connection.isCurrent(this.design);
  }

  /** The slider's stop: the nearest to the map's time, since each answer has stops of its own. */
  get time() {
    const gaps = this.figures?.seconds.map((stop) => Math.abs(stop - (this.#seconds ?? 0))) ?? [0];
    return gaps.indexOf(Math.min(...gaps));
  }

  /** The places of the selected nodes that exist. An undo brings the others back, selected. */
  get selected() {
    return this.selectedIds.flatMap((id) => this.places.get(id) ?? []);
  }

  get selectedIds() {
    return this.selection.nodes.filter((id) => this.exists(id));
  }

  /** @param {string} id  It may be of a node that is only suggested, or is being deleted. */
  exists(id) {
    const node = this.places.get(id);
    return node !== undefined && !this.#absent.has(node);
  }

  /** Who goes dark without the one selected node, or is dark for want of those that are off. */
  get dark() {
    const { scene, selected } = this;
    if (!scene) return new Set();
    const down = new Set(scene.down);
    const causes = selected.length === 1 ? selected : selected.filter((node) => down.has(node));
    return new Set(causes.flatMap((node) => [...darkWithout(scene, node)]));
  }

  /** @param {number[]} nodes */
  idsOf(nodes) {
    return nodes.flatMap((node) => this.scene?.ids[node] ?? []);
  }

  /**
   * Some nodes' own values, with the edits on their way. "" where there is none.
   * @param {string} key
   * @param {string[]} ids
   */
  ownValues(key, ids) {
    const waiting = new Map();
    for (const change of this.#waitingChanges())
      if (change.kind === "set" && key in change.values)
        for (const id of change.nodes) waiting.set(id, change.values[key] ?? "");
    const stated = this.design?.values[key] ?? [];
    return ids.map((id) => String(waiting.get(id) ?? stated[this.places.get(id) ?? -1] ?? ""));
  }

  /** @param {() => void} listener  Called at once, and after every change. */
  follow(listener) {
    this.#listeners.push(listener);
    listener();
  }

  /** @param {"check" | "plan"} mode */
  setMode(mode) {
    this.mode = mode;
    this.#rebuild();
  }

  /** @param {number} time */
  setTime(time) {
    this.#seconds = this.figures?.seconds[time] ?? null;
    this.#tell();
  }

  /** @param {boolean} shown */
  showSteps(shown) {
    this.#showsSteps = shown;
    this.#rebuild();
  }

  /** @param {string | null} id */
  highlightStep(id) {
    this.highlightedStep = id;
    this.#tell();
  }

  /**
   * @param {string[]} nodes
   * @param {[string, string] | null} link
   */
  select(nodes, link = null) {
    this.selection = { nodes: [...new Set(nodes)], link };
    this.#tell();
  }

  /** @param {string} id */
  toggle(id) {
    const ids = this.selectedIds;
    this.select(ids.includes(id) ? ids.filter((other) => other !== id) : [...ids, id]);
  }

  #waitingChanges() {
    return [...this.#waiting.values()].flat();
  }

  /** An edit shows until the server's design has it, or lacks it for good. Says if any came or went. */
  #trackWaiting() {
    const before = this.#waiting;
    const unsent = this.connection.unsent.map(
      ({ id, changes }) => /** @type {const} */ ([id, changes]),
    );
    this.#waiting = new Map(this.connection.isCurrent(this.design) ? [] : [...before, ...unsent]);
    const isNew = [...this.#waiting].some(([id, changes]) => before.get(id) !== changes);
    return isNew || this.#waiting.size < before.size;
  }

  #rebuild() {
    const { design, check, suggestion } = this.connection.latest;
    this.#trackWaiting();
    const offered = this.mode === "plan" && this.#showsSteps && suggestion && !suggestion.outdated;
    const steps = offered ? suggestion.steps : [];
    this.steps = steps.filter(({ id, accepted }) => !accepted && !this.#waiting.has(id));
    if (this.mode === "check") this.scene = check?.scene ?? null;
    else this.scene = design ? preview(design.scene, this.#waitingChanges(), this.steps) : null;
    this.places = this.scene ? placesOf(this.scene) : new Map();
    this.#absent = new Set(this.scene ? [...this.scene.added, ...this.scene.removed] : []);
    this.#refigure();
  }

  #refigure() {
    const { answer, check } = this.connection.latest;
    const ids = answer && this.#idsByRevision.get(answer.revision);
    if (answer?.problem) this.#answered = null;
    else if (answer?.nodes && ids)
      this.#answered = { figures: answer.nodes, ids, revision: answer.revision };
    const answered = this.#answered;
    if (this.mode === "check") {
      this.figures = check?.nodes ?? null;
      this.stale = false;
    } else {
      this.figures =
        answered && this.scene && reordered(answered.figures, answered.ids, this.scene.ids);
      this.stale = answered !== null && !this.connection.isCurrent(answered);
    }
    if (this.figures && this.figures.seconds.length > 1)
      this.#seconds ??= this.figures.seconds[this.figures.firstTime];
    this.#tell();
  }

  #tell() {
    for (const listener of this.#listeners) listener();
  }
}
