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

/**
 * @typedef {{nodes: Set<number>, dark: Set<number>, link: ?number}} Selection
 * @typedef {object} Content  All that the map has been given.
 * @property {Scene} scene
 * @property {Backdrop} backdrop
 * @property {?string[]} colours
 * @property {boolean} stale
 * @property {Selection} selection
 * @property {Map<number, Point>} moved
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
    return {
      role,
      state,
      radius: Math.max(this.radius, least),
      fill: dark ? DARK : (colours?.[node] ?? UNCOLOURED[role]),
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
