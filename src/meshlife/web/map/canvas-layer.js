// The canvas in Leaflet's pane. A gesture only moves and scales it: it is painted again when the
// gesture ends, or when a drag has used up the margin by which it overlaps the container.

import { element } from "./dom.js";
import { Frame } from "./frame.js";
import { Painter } from "./painter.js";

/** @import { Content } from "./frame.js" */

const MARGIN = 160;
const QUICK_PARTS = 1500; // so few nodes and links need no margin: each step of a pan paints them
const PRINT_RATIO = 2.5;

export class CanvasLayer {
  /**
   * @param {L.Map} leaflet
   * @param {Content} content
   */
  constructor(leaflet, content) {
    this.leaflet = leaflet;
    this.content = content;
    this.canvas = element("canvas", { className: "map-network leaflet-zoom-animated" });
    this.painter = new Painter(this.canvas);
    /** @type {?Frame} */
    this.current = null;
    /** Where the canvas's upper left corner lies, and the zoom that it was painted at. */
    this.painted = { corner: L.latLng(0, 0), zoom: 0, position: L.point(0, 0) };
    this.zooming = false;
    this.printing = false;
    this.request = 0;
    leaflet.createPane("network").append(this.canvas);
    leaflet.on({
      zoomstart: () => {
        this.zooming = true;
      },
      zoomanim: ({ center, zoom }) => this.transform(center, zoom),
      zoom: () => this.transform(leaflet.getCenter(), leaflet.getZoom()),
      zoomend: () => {
        this.zooming = false;
      },
      move: () => this.followMove(),
      moveend: () => this.reproject(),
    });
    this.watchRatio();
  }

  /** The present view, which may not be painted yet. */
  get frame() {
    this.current ??= new Frame(this.leaflet, this.content);
    return this.current;
  }

  get margin() {
    const { ids, links, cells } = this.content.scene;
    return cells || ids.length + links.length > QUICK_PARTS ? MARGIN : 0;
  }

  /** Paint before the browser's next frame. */
  repaint() {
    this.request ||= requestAnimationFrame(() => this.paint());
  }

  /** The same, after a change of the view or of the scene. */
  reproject() {
    this.current = null;
    this.repaint();
  }

  paint() {
    cancelAnimationFrame(this.request);
    this.request = 0;
    if (this.zooming) return; // its end paints
    const ratio = this.printing ? PRINT_RATIO : devicePixelRatio;
    const margin = Math.round(this.margin * ratio) / ratio; // whole device pixels, or all would blur
    this.painter.paint(this.frame, { margin, ratio }, this.controlBoxes());
    const position = this.leaflet.containerPointToLayerPoint([-margin, -margin]);
    const corner = this.leaflet.layerPointToLatLng(position);
    this.painted = { corner, zoom: this.leaflet.getZoom(), position };
    this.canvas.style.width = `${this.canvas.width / ratio}px`;
    this.canvas.style.height = `${this.canvas.height / ratio}px`;
    L.DomUtil.setTransform(this.canvas, position, 1);
    this.leaflet.fire("painted");
  }

  followMove() {
    this.current = null;
    const { x, y } = this.leaflet.layerPointToContainerPoint(this.painted.position);
    const { margin } = this;
    if (Math.max(Math.abs(x + margin), Math.abs(y + margin)) > margin) this.repaint();
  }

  /**
   * @param {L.LatLng} centre
   * @param {number} zoom
   */
  transform(centre, zoom) {
    const { leaflet, painted } = this;
    const fromCentre = leaflet
      .project(painted.corner, zoom)
      .subtract(leaflet.project(centre, zoom));
    const position = leaflet.containerPointToLayerPoint(
      leaflet.getSize().divideBy(2).add(fromCentre),
    );
    L.DomUtil.setTransform(this.canvas, position, 2 ** (zoom - painted.zoom));
  }

  controlBoxes() {
    const container = this.leaflet.getContainer();
    const { x, y } = container.getBoundingClientRect();
    return Array.from(
      container.querySelectorAll(".leaflet-control:not(.map-pointer)"),
      (control) => {
        const { left, top, right, bottom } = control.getBoundingClientRect();
        return { left: left - x, top: top - y, right: right - x, bottom: bottom - y };
      },
    );
  }

  /** The ratio changes with the browser's zoom, and from one screen to another. */
  watchRatio() {
    const changed = () => {
      this.reproject();
      this.watchRatio();
    };
    const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    query.addEventListener("change", changed, { once: true });
  }
}
