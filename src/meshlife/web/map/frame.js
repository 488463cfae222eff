// A scene as one view shows it: where each mark is, in the container's pixels, and how it looks.

import { latLngOf } from "./space.js";
import { ACCENT, DARK } from "./symbols.js";
import { traitsOf } from "./traits.js";

/** @import { Look } from "./symbols.js" */
/** @import { Backdrop, Point, Scene } from "./types.js" */

const UNCOLOURED = { sink: ACCENT, router: "#bcd9ec", leaf: "#bcd9ec" };
const LEAST_RADII = [
  { upTo: 40, radius: 5 },
  { upTo: 500, radius: 3 },
];
const MOST_ENLARGED = 150;
const ROOMY_RADIUS = 5; // with smaller marks, overlaps are the rule
const HOLLOW_RADIUS = 12;
const ELSEWHERE_RADIUS = 3.5;

/**
 * @typedef {{nodes: Set<number>, dark: Set<number>, link: ?number}} Selection
 * @typedef {object} Content  All that the map has been given.
 * @property {Scene} scene
 * @property {Backdrop} backdrop
 * @property {?string[]} colours
 * @property {boolean} stale
 * @property {Selection} selection
 * @property {Map<number, Point>} moved
 * @property {?number} floor  The one that is shown, or null for all.
 */

/**
 * @param {L.Map} leaflet
 * @returns {(point: Point) => Point} For the present view, without Leaflet's rounding.
 */
export function projection(leaflet) {
  const [zoom, corner] = [leaflet.getZoom(), leaflet.getPixelBounds().getTopLeft()];
  return (point) => {
    const { x, y } = leaflet.project(latLngOf(point), zoom);
    return [x - corner.x, y - corner.y];
  };
}

export class Frame {
  /**
   * @param {L.Map} leaflet
   * @param {Content} content  Its colours and selection may change while this frame lasts.
   */
  constructor(leaflet, content) {
    const { scene } = content;
    this.content = content;
    this.scene = scene;
    this.traits = traitsOf(scene);
    this.width = leaflet.getSize().x;
    this.height = leaflet.getSize().y;
    this.toPixel = projection(leaflet);
    this.pixels = scene.points.concat(scene.cells?.points ?? []).map(this.toPixel);
    this.radius = this.commonRadius();
    this.placeMoved();
    this.hollow = this.covering();
  }

  /** Whether a node is on another floor than the one that is shown. @param {number} node */
  isElsewhere(node) {
    const { floor } = this.content;
    return floor !== null && (this.scene.floors?.[node] ?? floor) !== floor;
  }

  /** Whether it may be named and picked. @param {number} node */
  isInFront(node) {
    return !this.isElsewhere(node) || this.content.selection.nodes.has(node);
  }

  /** The sinks and proposed nodes that would hide another, and so are drawn around it. */
  covering() {
    const { scene, pixels, radius } = this;
    /** @type {Set<number>} */
    const found = new Set();
    const sinks = [...scene.roles.keys()].filter((node) => scene.roles[node] === "sink");
    if (radius < ROOMY_RADIUS || sinks.length > MOST_ENLARGED) return found;
    for (const node of [...scene.added, ...sinks]) {
      const [x, y] = pixels[node];
      /** @type {(pixel: Point, other: number) => boolean} */
      const isHidden = (pixel, other) =>
        Math.max(Math.abs(pixel[0] - x), Math.abs(pixel[1] - y)) < radius &&
        other !== node &&
        !found.has(other) &&
        !this.isElsewhere(other);
      if (!scene.cells && pixels.some(isHidden)) found.add(node);
    }
    return found;
  }

  placeMoved() {
    for (const [node, point] of this.content.moved) this.pixels[node] = this.toPixel(point);
  }

  /** Marks shrink as they crowd. A few far nodes must not make a cluster seem roomy. */
  commonRadius() {
    const count = this.pixels.length;
    if (!count) return 7;
    const [width, height] = [0, 1].map((axis) => {
      const sorted = new Float64Array(this.pixels.map((pixel) => pixel[axis])).sort();
      const middleHalf = sorted[Math.floor(0.75 * count)] - sorted[Math.floor(0.25 * count)];
      return Math.max(25, Math.min(2.5 * middleHalf, sorted[count - 1] - sorted[0]));
    });
    const wanted = 0.26 * Math.sqrt((width * height) / count);
    const least = LEAST_RADII.find(({ upTo }) => count <= upTo)?.radius ?? 1.5;
    return Math.round(2 * Math.max(least, Math.min(wanted, 7))) / 2;
  }

  /**
   * @param {Point} pixel
   * @param {number} slack
   */
  shows([x, y], slack = 0) {
    return x >= -slack && x <= this.width + slack && y >= -slack && y <= this.height + slack;
  }

  /**
   * @param {number} node
   * @param {boolean} selected
   * @returns {Look}
   */
  lookOf(node, selected = this.content.selection.nodes.has(node)) {
    const { colours, stale, selection } = this.content;
    const [role, state] = [this.scene.roles[node], this.traits.states[node]];
    const dark = selection.dark.has(node);
    const weak = this.traits.ringed.has(node);
    let least = 0;
    if (dark && selection.dark.size < MOST_ENLARGED) least = 3;
    if (state === "cutOff" && this.scene.cutOff.length < MOST_ENLARGED) least = 4;
    if (weak || (selected && selection.nodes.size < MOST_ENLARGED)) least = 4;
    if (this.traits.prominent.has(node)) least = 5.5;
    const unselected = weak ? "weak" : "none";
    const fill = dark ? DARK : (colours?.[node] ?? UNCOLOURED[role]);
    if (this.isElsewhere(node) && !selected) {
      const radius = Math.min(this.radius, ELSEWHERE_RADIUS);
      return { role, state, radius, fill, washed: !dark, ring: "none" };
    }
    const hollow = this.hollow.has(node);
    return {
      role,
      state,
      radius: hollow ? HOLLOW_RADIUS : Math.max(this.radius, least),
      hollow,
      fill,
      washed: !dark && (stale || (selection.dark.size > 0 && !selected)),
      ring: selected ? "selected" : unselected,
    };
  }

  /**
   * A cell's left, top, width and height.
   * @param {number} cell
   * @returns {[number, number, number, number]}
   */
  cellBox(cell) {
    if (!this.scene.cells) throw new Error("The scene has no cells");
    const [[x, y], [width, height]] = [this.scene.cells.points[cell], this.scene.cells.size];
    const [left, top] = this.toPixel([x - width / 2, y + height / 2]);
    const [right, bottom] = this.toPixel([x + width / 2, y - height / 2]);
    return [left, top, right - left, bottom - top];
  }
}
