// A scene with changes that the server has not made: edits on their way, and suggested steps.
// Every node keeps its place, and showing a change that is already made does no harm.

/** @import { Point, Scene } from "../../map/types.js" */
/** @import { Change, Step } from "../protocol.js" */

const ROLES = /** @type {const} */ (["sink", "router", "leaf"]);
const BESIDE = 0.06; // of the map's extent, for a node that has no position

/**
 * @param {Scene} base
 * @param {Change[]} waiting
 * @param {Step[]} steps
 * @returns {Scene}
 */
export function preview(base, waiting, steps) {
  if (waiting.length + steps.length === 0) return base;
  const draft = new Draft(base);
  for (const change of waiting) draft.make(change);
  for (const change of steps.flatMap(({ changes }) => changes)) draft.propose(change);
  for (const ends of steps.flatMap(({ links }) => links)) draft.propose({ kind: "link", ends });
  if (!base.cells) return draft.scene;
  const newNodes = draft.scene.ids.length - base.ids.length;
  const stranded = base.stranded.map((mark) => (mark < base.ids.length ? mark : mark + newNodes));
  return { ...draft.scene, stranded };
}

/** @param {Scene} scene */
export function placesOf(scene) {
  return new Map(scene.ids.map((id, node) => [id, node]));
}

/**
 * The place of the first link between two nodes, in either direction, or -1.
 * @param {Scene} scene
 * @param {(number | undefined)[]} ends
 */
export function linkBetween(scene, ends) {
  return scene.links.findIndex(([a, b]) => ends.includes(a) && ends.includes(b));
}

class Draft {
  /** @param {Scene} base */
  constructor(base) {
    /** @type {Scene} Its lists are the base's own until they change, so none is changed in place. */
    this.scene = { ...base };
    this.places = placesOf(base);
  }

  /** @param {Change} change */
  make(change) {
    if (change.kind === "add") this.#add(change);
    else if (change.kind === "move") this.#move(change.points);
    else if (change.kind === "delete") this.#delete(this.#find(change.nodes));
    else if (change.kind === "set") this.#set(this.#find(change.nodes), change.values);
    else if (change.kind === "link") this.#link(change.ends);
    else if (change.kind === "unlink") {
      const ends = this.#find(change.ends);
      this.#dropLinks(([a, b]) => ends.includes(a) && ends.includes(b));
    }
  }

  /** @param {Change} change */
  propose(change) {
    const { scene } = this;
    const firstNewLink = scene.links.length;
    if (change.kind === "add" && !this.places.has(change.node)) {
      scene.added = [...scene.added, scene.ids.length];
      this.#add(change);
    } else if (change.kind === "set") {
      scene.upgraded = [...scene.upgraded, ...this.#find(change.nodes)];
    } else if (change.kind === "link") this.#link(change.ends);
    const links = scene.links.slice(firstNewLink).map((_, count) => firstNewLink + count);
    scene.newLinks = [...scene.newLinks, ...links];
  }

  /** @param {string[]} ids */
  #find(ids) {
    return ids.flatMap((id) => this.places.get(id) ?? []);
  }

  /** @param {Extract<Change, {kind: "add"}>} change */
  #add({ node: id, role, point, neighbours = [], beside, values = {} }) {
    if (this.places.has(id)) return;
    const { scene } = this;
    const node = scene.ids.length;
    this.places.set(id, node);
    const near = this.#find(beside ? [beside] : neighbours);
    scene.points = [...scene.points, point ?? this.#beside(near)];
    scene.ids = [...scene.ids, id];
    scene.names = [...scene.names, id];
    scene.roles = [...scene.roles, "router"];
    scene.strands = [...scene.strands, 0];
    scene.strandedSpan = [...scene.strandedSpan, [0, 0]];
    this.#set([node], { role, ...values });
    for (const neighbour of neighbours) this.#link([id, neighbour]);
  }

  /**
   * @param {number[]} neighbours
   * @returns {Point}
   */
  #beside(neighbours) {
    const { points } = this.scene;
    const [x, y] = points[neighbours[0] ?? 0] ?? [0, 0];
    const extent = points.reduce((most, [a, b]) => Math.max(most, Math.hypot(a - x, b - y)), 0);
    const turn = 2.4 * points.length; // the golden angle, so that several do not coincide
    const distance = BESIDE * extent || 1;
    return [x + distance * Math.cos(turn), y + distance * Math.sin(turn)];
  }

  /** @param {Record<string, Point>} points */
  #move(points) {
    const { scene } = this;
    scene.points = [...scene.points];
    for (const [id, point] of Object.entries(points)) {
      const node = this.places.get(id);
      if (node !== undefined) scene.points[node] = point;
    }
    const unplaced = scene.unplaced.filter((node) => !Object.hasOwn(points, scene.ids[node]));
    if (unplaced.length < scene.unplaced.length) scene.unplaced = unplaced;
  }

  /** @param {number[]} nodes */
  #delete(nodes) {
    const gone = new Set(nodes);
    this.scene.removed = [...this.scene.removed, ...nodes];
    this.scene.singlePoints = this.scene.singlePoints.filter((node) => !gone.has(node));
    this.#dropLinks(([a, b]) => gone.has(a) || gone.has(b));
  }

  /**
   * @param {number[]} nodes
   * @param {Record<string, unknown>} values
   */
  #set(nodes, { name, role, down }) {
    const { scene } = this;
    const chosen = new Set(nodes);
    const newRole = ROLES.find((known) => known === role);
    if (newRole) scene.roles = scene.roles.map((old, node) => (chosen.has(node) ? newRole : old));
    if (typeof name === "string")
      scene.names = scene.names.map((old, node) => (chosen.has(node) ? name : old));
    if (down !== undefined)
      scene.down = [...scene.down.filter((node) => !chosen.has(node)), ...(down ? nodes : [])];
  }

  /** @param {string[]} ends */
  #link(ends) {
    const [a, b] = this.#find(ends);
    if (b !== undefined && linkBetween(this.scene, [a, b]) < 0)
      this.scene.links = [...this.scene.links, [a, b]];
  }

  /** @param {(ends: [number, number]) => boolean} isGone */
  #dropLinks(isGone) {
    const { scene } = this;
    let kept = 0;
    const newPlace = scene.links.map((ends) => (isGone(ends) ? -1 : kept++));
    scene.links = scene.links.filter((_, link) => newPlace[link] >= 0);
    for (const key of /** @type {const} */ (["oneWay", "doubtful", "newLinks"]))
      scene[key] = scene[key].map((link) => newPlace[link]).filter((link) => link >= 0);
  }
}
