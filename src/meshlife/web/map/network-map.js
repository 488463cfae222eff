// The map of the app and of the report page. Leaflet holds the view, and a canvas the network.

import { CanvasLayer } from "./canvas-layer.js";
import { Controls } from "./controls.js";
import { leaveScrollingToPage } from "./embedding.js";
import { projection } from "./frame.js";
import { heightFor, NARROW, wholeView } from "./framing.js";
import { distance, linkAt, marksAt, nodesWithin } from "./picking.js";
import { pictureLayers } from "./pictures.js";
import { latLngOf, ZOOMS } from "./space.js";

/** @import { Content, Selection } from "./frame.js" */
/** @import { Backdrop, Point, Scene } from "./types.js" */

const TALLEST = 680;
const APART = 30; // pixels from a revealed node to its third neighbour

/** @type {Scene} */
// biome-ignore format: nothing to read here
const NO_SCENE = {
  space: "hops", ids: [], names: [], roles: [], points: [], unplaced: [], captions: [], links: [],
  oneWay: [], doubtful: [], doubtfulLabel: "", newLinks: [], added: [], upgraded: [], removed: [],
  landmarks: [], unknown: [], down: [], cutOff: [], singlePoints: [], strands: [], stranded: [],
  strandedSpan: [], cells: null, notes: [],
};

export class NetworkMap {
  /**
   * @param {HTMLElement} container
   * @param {{embedded?: boolean}} options  Embedded in a page that scrolls, it sets its own height.
   */
  constructor(container, { embedded = false } = {}) {
    this.container = Object.assign(container, { networkMap: this });
    this.embedded = embedded;
    container.classList.add("network-map");
    this.leaflet = L.map(container, {
      crs: L.CRS.Simple,
      center: [0, 0],
      zoom: 0,
      zoomSnap: 0,
      zoomControl: false,
      attributionControl: false,
      boxZoom: false,
      trackResize: false,
    });
    /** @type {Content} */
    this.content = {
      scene: NO_SCENE,
      backdrop: { walls: [], wallFloors: [], relief: null, plan: null, tiles: null },
      colours: null,
      stale: false,
      selection: { nodes: new Set(), dark: new Set(), link: null },
      moved: new Map(),
      floor: null,
    };
    this.pictures = L.layerGroup().addTo(this.leaflet);
    this.layer = new CanvasLayer(this.leaflet, this.content);
    this.controls = new Controls(
      this.leaflet,
      () => this.fit(),
      () => {
        this.content.floor = this.controls.floor;
        this.layer.reproject();
      },
    );
    this.wholeZoom = 0;
    /** Whether the view is still that of `fit`, and so follows the container's size. */
    this.fitted = true;
    this.leaflet.on("movestart", () => {
      this.fitted = false;
    });
    if (embedded)
      leaveScrollingToPage(this.leaflet, () => this.leaflet.getZoom() > this.wholeZoom + 0.01);
    // In the next frame, since an embedded map answers by changing the size that is observed.
    new ResizeObserver(() => requestAnimationFrame(() => this.resize())).observe(container);
  }

  /**
   * Keeps the view, unless it is the first scene or the space changed. Colours and selection go by
   * place, so they are dropped if the nodes are not the same.
   * @param {Scene} scene
   */
  setScene(scene) {
    const { content, leaflet } = this;
    const before = content.scene;
    if (before.ids.length !== scene.ids.length || before.ids.some((id, n) => id !== scene.ids[n])) {
      content.colours = null;
      content.selection = { nodes: new Set(), dark: new Set(), link: null };
    }
    if (content.selection.link !== null && content.selection.link >= scene.links.length)
      content.selection = { ...content.selection, link: null };
    this.controls.offerFloors(scene);
    Object.assign(content, { scene, moved: new Map(), floor: this.controls.floor });
    this.layer.reproject();
    if (before === NO_SCENE || before.space !== scene.space) {
      this.pictures.clearLayers();
      this.fit();
      this.showBackdrop();
    } else if (scene.space === "hops") {
      const { frame } = this.layer; // columns are laid out anew, and may outgrow the view
      if (this.fitted && !frame.pixels.every((pixel) => frame.shows(pixel, -10))) this.fit();
    } else if (scene.space === "degrees" && scene.points.length) {
      const { lat, lng } = leaflet.getCenter(); // at the date line, longitudes may change by a turn
      const turns = Math.round((scene.points[0][0] - lng) / 360);
      if (turns) leaflet.panTo([lat, lng + 360 * turns], { animate: false });
    }
    // Once the user is editing, a panel that opens must not shift the nodes under the pointer.
    if (before.space === scene.space && scene.space !== "hops" && leaflet.getSize().y)
      this.fitted = false;
  }

  /** A new floor plan is brought into view. @param {Backdrop} backdrop */
  setBackdrop(backdrop) {
    const before = this.content.backdrop;
    if (JSON.stringify(before) === JSON.stringify(backdrop)) return;
    this.content.backdrop = backdrop;
    const newPlan = backdrop.plan && String(backdrop.plan.bounds) !== String(before.plan?.bounds);
    if (this.fitted || newPlan) this.fit();
    this.showBackdrop();
  }

  /** @private */
  showBackdrop() {
    const { scene, backdrop } = this.content;
    this.pictures.clearLayers();
    for (const layer of pictureLayers(scene.space, backdrop)) this.pictures.addLayer(layer);
    this.controls.show(scene.space, backdrop);
    this.layer.reproject();
  }

  /**
   * @param {?string[]} colours  A CSS colour for each mark.
   * @param {{stale?: boolean}} options  Stale colours look washed out.
   */
  setColours(colours, { stale = false } = {}) {
    Object.assign(this.content, { colours, stale: stale && colours !== null });
    this.layer.repaint();
  }

  /** @param {Partial<Selection>} selection */
  setSelection({ nodes = new Set(), dark = new Set(), link = null }) {
    this.content.selection = { nodes, dark, link };
    this.layer.repaint();
  }

  /** Draw nodes at other points, until the next scene. @param {Map<number, Point>} points */
  moveNodes(points) {
    for (const [node, point] of points) this.content.moved.set(node, point);
    this.layer.frame.placeMoved();
    this.layer.repaint();
  }

  /** Show the whole scene. */
  fit() {
    const { leaflet, container } = this;
    const { scene, backdrop } = this.content;
    if (this.layer.zooming) return void leaflet.once("moveend", () => this.fit());
    if (this.embedded) {
      const width = container.clientWidth;
      const tallest = width < NARROW ? Math.max(0.68 * innerHeight, 300) : TALLEST;
      container.style.height = `${heightFor(scene, backdrop, width, tallest)}px`;
    }
    leaflet.stop().invalidateSize({ pan: false });
    const { crs, centre, zoom } = wholeView(scene, backdrop, leaflet.getSize());
    const { least, most } = ZOOMS[scene.space];
    Object.assign(leaflet.options, { crs, minZoom: least, maxZoom: most });
    this.wholeZoom = zoom;
    // Without `reset`, Leaflet would pan from a view in the former CRS.
    leaflet.setView(centre, zoom, /** @type {L.ZoomPanOptions} */ ({ reset: true }));
    this.fitted = true;
  }

  /** Follow a change in the container's size. */
  resize() {
    const { container, leaflet } = this;
    if (leaflet.getSize().equals([container.clientWidth, container.clientHeight])) return;
    if (this.fitted) this.fit();
    else leaflet.invalidateSize({ pan: this.embedded });
    this.layer.reproject();
  }

  /** Bring a node into view, close enough to tell it from its neighbours. @param {number} node */
  reveal(node) {
    const { leaflet } = this;
    if (this.layer.zooming) return void leaflet.once("moveend", () => this.reveal(node));
    const { frame } = this.layer;
    const pixel = frame.pixels[node];
    const others = frame.pixels.map((other) => distance(other, pixel)).filter((away) => away > 0);
    const third = Float64Array.from(others).sort()[2] ?? APART;
    const closer = third < APART / 2 ? Math.log2(APART / third) : 0;
    if (closer || !frame.shows(pixel, -20))
      leaflet.setView(latLngOf(this.toPoint(pixel)), leaflet.getZoom() + closer, {
        animate: false,
      });
  }

  /** @param {Point} point */
  toPixel(point) {
    return projection(this.leaflet)(point);
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  toPoint(pixel) {
    const { lng, lat } = this.leaflet.containerPointToLatLng(pixel);
    return [lng, lat];
  }

  /** @param {number} node */
  pixelOf(node) {
    return this.toPixel(this.content.moved.get(node) ?? this.content.scene.points[node]);
  }

  /** The most important first. @param {Point} pixel */
  marksAt(pixel) {
    return marksAt(this.layer.frame, pixel);
  }

  /** A link's place, or null. @param {Point} pixel */
  linkAt(pixel) {
    return linkAt(this.layer.frame, pixel);
  }

  /**
   * @param {Point} cornerA  A pixel, as is the other.
   * @param {Point} cornerB
   */
  nodesWithin(cornerA, cornerB) {
    return nodesWithin(this.layer.frame, cornerA, cornerB);
  }
}
