"use strict";
// Drawing the map. A "mark" is a node or, numbered after the nodes, a cell of an aggregated map.

const SVG = "http://www.w3.org/2000/svg";
const MARGIN = 30;
const MOST_LABELS = 150;
const MOST_RINGS = 20;
const RINGS_IF_MORE = 10;
const NARROW = 600;
const MOST_ZOOM = 1e5;

function shape(tag, attributes, parent) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function polygon(corners, radius, inner = radius) {
  const points = Array.from({ length: corners }, (_, n) => {
    const [angle, length] = [(2 * Math.PI * n) / corners, n % 2 ? inner : radius];
    return `${(length * Math.sin(angle)).toFixed(1)},${(-length * Math.cos(angle)).toFixed(1)}`;
  });
  return `M${points.join(" ")}Z`;
}

const OUTLINES = {
  sink: (r) => `M${-r},${-r}H${r}V${r}H${-r}Z`,
  router: (r) => `M${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  leaf: (r) => polygon(3, 1.25 * r),
  added: (r) => polygon(10, 1.6 * r, 0.75 * r),
};

function extent(values) {
  return values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
}

class NetworkMap {
  constructor(svg, data) {
    this.svg = svg;
    this.data = data;
    this.size = data.ids.length;
    this.points = data.points.concat(data.cells?.points ?? []);
    this.added = new Set(data.added);
    this.upgraded = new Set(data.upgraded);
    this.newLinks = new Set(data.newLinks);
    this.oneWay = new Set(data.oneWay);
    this.doubtful = new Set(data.doubtful);
    this.chosen = null;
    this.dark = new Set();
    const all = this.points.concat(data.captions);
    this.bounds = [0, 1].map((axis) => extent(all.map((point) => point[axis])));
    if (!data.toScale) this.bounds[1] = [-0.5, 0.5];
    [this.cellLayer, this.linkLayer, this.nodeLayer, this.textLayer] = [0, 1, 2, 3].map(() =>
      shape("g", {}, svg),
    );
    this.marks = this.points.map((_, mark) =>
      mark < this.size
        ? shape(
            "path",
            { class: `mark ${this.kind(mark)}`, "data-id": data.ids[mark] },
            this.nodeLayer,
          )
        : shape("path", { class: "mark cell" }, this.cellLayer),
    );
    for (const node of data.unknown) this.marks[node].classList.add("unknown");
    for (const node of data.upgraded) this.marks[node].classList.add("upgraded");
    const rank = (n) => (this.prominent(n) ? 1e9 : 0) + data.strands[n];
    this.byImportance = data.ids.map((_, node) => node).sort((a, b) => rank(b) - rank(a));
    const weak =
      data.singlePoints ??
      this.byImportance.filter((node) => data.strands[node] && data.roles[node] !== "sink");
    this.crowded = this.points.length > MOST_LABELS;
    this.weak = new Set(weak.length > MOST_RINGS ? weak.slice(0, RINGS_IF_MORE) : weak);
    this.allWeakRinged = this.weak.size === weak.length && !data.cells;
    for (const node of [...this.weak, ...this.byImportance.filter((n) => this.prominent(n))]) {
      this.nodeLayer.append(this.marks[node]);
    }
    const solidLinks = data.links.length - this.doubtful.size;
    svg.classList.toggle("dense", solidLinks > 4 * this.size && this.size <= MOST_LABELS);
    this.measure = document.createElement("canvas").getContext("2d");
    this.measure.font = `11px ${getComputedStyle(svg).fontFamily}`;
    this.fit();
  }

  kind(node) {
    const role = this.data.roles[node];
    return this.added.has(node) ? "added" : Object.hasOwn(OUTLINES, role) ? role : "router";
  }

  prominent(node) {
    return this.added.has(node) || this.upgraded.has(node) || this.data.roles[node] === "sink";
  }

  // Size the map for its container, and show all of it.
  fit(
    width = this.svg.parentNode.clientWidth || 700,
    tallest = this.data.toScale || this.crowded ? 620 : 760,
  ) {
    const { toScale, rows, cells } = this.data;
    const [spanX, spanY] = this.bounds.map(([low, high]) => high - low);
    this.width = width;
    const narrow = width < NARROW;
    const side = narrow && toScale ? MARGIN / 2 : MARGIN;
    const forNames = this.crowded || narrow ? 0 : toScale ? 20 : 120;
    const across = width - 2 * side - forNames;
    const wanted = toScale
      ? (across * spanY) / (spanX || 1e-9)
      : (narrow ? 68 : rows < 10 ? 50 : 28) * rows;
    const down = Math.min(Math.max(wanted, 160), tallest - 2 * MARGIN);
    this.height = down + 2 * MARGIN + (narrow ? 36 : 24);
    this.scale = [across / (spanX || 1e-9), down / (spanY || 1e-9)];
    if (toScale) this.scale.fill(Math.min(...this.scale));
    this.middle = [side + across / 2, MARGIN + down / 2];
    const area = Math.max(spanX * this.scale[0], 25) * Math.max(spanY * this.scale[1], 25);
    this.spacing = Math.sqrt(area / this.points.length);
    if (!toScale && !cells)
      this.spacing = Math.min(this.spacing, (1.4 * down) / rows, this.scale[0]);
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.zoom = 1;
    this.centre = this.bounds.map(([low, high]) => (low + high) / 2);
    this.draw();
  }

  toScreen([x, y]) {
    return [
      this.middle[0] + (x - this.centre[0]) * this.scale[0] * this.zoom,
      this.middle[1] - (y - this.centre[1]) * this.scale[1] * this.zoom,
    ];
  }

  pan(dx, dy) {
    this.centre = [-dx, dy].map((pixels, axis) => {
      const [low, high] = this.bounds[axis];
      return Math.min(
        Math.max(this.centre[axis] + pixels / this.scale[axis] / this.zoom, low),
        high,
      );
    });
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  // Zoom, keeping the point (x, y) of the screen where it is.
  zoomBy(factor, [x, y] = this.middle) {
    const zoom = Math.min(this.zoom * factor, MOST_ZOOM);
    if (zoom <= 1.001) return this.fit();
    const shift = 1 - zoom / this.zoom;
    this.zoom = zoom;
    this.pan((x - this.middle[0]) * shift, (y - this.middle[1]) * shift);
  }

  // Bring a node into view, close enough to tell it from its neighbours.
  reveal(node) {
    if (this.spacing >= 15 && this.zoom === 1) return;
    this.zoom = Math.max(this.zoom, 30 / this.spacing);
    this.centre = [...this.points[node]];
    this.draw();
  }

  visible([x, y], slack = 0) {
    return x >= -slack && x <= this.width + slack && y >= -slack && y <= this.height + slack;
  }

  // Return the marks under a point of the screen: the nearest node and any at the same spot, or a cell.
  marksAt([x, y]) {
    const distances = this.screen.slice(0, this.size).map(([a, b]) => Math.hypot(a - x, b - y));
    const nearest = extent(distances)[0];
    if (nearest <= (this.data.cells ? 8 : 18)) {
      return distances.flatMap((distance, node) => (distance <= nearest + 0.01 ? [node] : []));
    }
    const [w, h] = this.cellSize();
    const inside = ([a, b], mark) =>
      mark >= this.size && Math.abs(a - x) <= w / 2 && Math.abs(b - y) <= h / 2;
    return [this.screen.findIndex(inside)].filter((mark) => mark >= 0);
  }

  cellSize() {
    return (this.data.cells?.size ?? [0, 0]).map(
      (side, axis) => side * this.scale[axis] * this.zoom,
    );
  }

  colour(time) {
    const { shade, shades, cells } = this.data;
    shade[time].concat(cells?.shade[time] ?? []).forEach((number, mark) => {
      this.marks[mark].setAttribute("color", shades[number]?.colour ?? "#ffffff");
    });
  }

  choose(node, dark) {
    [this.chosen, this.dark] = [node, dark];
    this.svg.classList.toggle("choosing", node !== null);
    this.marks.forEach((element, mark) => {
      element.classList.toggle("dark", dark.has(mark));
      element.classList.toggle("chosen", mark === node);
    });
    this.draw();
  }

  draw() {
    this.frame = null;
    this.screen = this.points.map((point) =>
      this.toScreen(point).map((v) => Math.round(10 * v) / 10),
    );
    this.radius = +Math.min(7, Math.max(1.3, 0.3 * this.spacing * this.zoom)).toFixed(1);
    this.svg.style.setProperty("--line", Math.min(1, this.radius / 6));
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    this.drawMarks();
    this.drawLinks();
    this.textLayer.replaceChildren();
    this.drawRings();
    new Lettering(this).draw();
  }

  radiusOf(node) {
    const least = this.prominent(node)
      ? 5.5
      : node === this.chosen || this.weak.has(node)
        ? 3.5
        : 0;
    return Math.max(
      this.radius,
      least,
      this.dark.has(node) && this.dark.size < MOST_LABELS ? 3 : 0,
    );
  }

  // How far a node reaches on the screen, with its ring.
  roomOf(node) {
    const ringed = node === this.chosen || this.weak.has(node) || this.added.has(node);
    return this.radiusOf(node) + (ringed ? 4 : 0);
  }

  drawRings() {
    for (const node of new Set([...this.weak, this.chosen ?? []].flat())) {
      const [cx, cy] = this.screen[node];
      const kind = node === this.chosen ? "ring own" : "ring";
      shape("circle", { class: kind, cx, cy, r: this.roomOf(node) }, this.textLayer);
    }
  }

  drawMarks() {
    const [w, h] = this.cellSize().map((side) => side + 0.6);
    const outlines = { cell: `M${-w / 2},${-h / 2}h${w}v${h}h${-w}Z` };
    for (const [kind, outline] of Object.entries(OUTLINES)) {
      outlines[kind] = outline(this.radius);
    }
    this.marks.forEach((element, mark) => {
      const kind = mark < this.size ? this.kind(mark) : "cell";
      const enlarged = mark < this.size && this.radiusOf(mark) !== this.radius;
      element.setAttribute("d", enlarged ? OUTLINES[kind](this.radiusOf(mark)) : outlines[kind]);
      element.setAttribute("transform", `translate(${this.screen[mark]})`);
    });
  }

  drawLinks() {
    const paths = new Map(["plain doubtful", "sideways", "plain"].map((kind) => [kind, []]));
    this.data.links.forEach(([a, b], link) => {
      const [from, to] = [this.screen[a], this.screen[b]];
      if (this.zoom > 1 && !this.visible(from, this.width) && !this.visible(to, this.width)) return;
      const sideways = !this.data.toScale && from[0] === to[0];
      let kind = sideways ? "sideways" : "plain";
      if (this.added.has(a) || this.added.has(b)) kind = "new";
      if (a === this.chosen || b === this.chosen) kind = "own";
      if (this.newLinks.has(link)) kind = "proposed";
      if (this.oneWay.has(link)) kind += " one-way";
      if (this.doubtful.has(link)) kind += " doubtful";
      const bow = Math.min(Math.abs(from[1] - to[1]) / 3, 0.4 * this.scale[0] * this.zoom);
      const via = sideways ? `Q${from[0] - bow},${(from[1] + to[1]) / 2} ` : "L";
      if (!paths.has(kind)) paths.set(kind, []);
      paths.get(kind).push(`M${from}${via}${to}`);
    });
    this.linkLayer.replaceChildren();
    for (const [kind, parts] of paths) {
      // One huge path is far slower to paint than many short ones.
      for (let at = 0; at < parts.length; at += 200) {
        shape(
          "path",
          { class: `link ${kind}`, d: parts.slice(at, at + 200).join("") },
          this.linkLayer,
        );
      }
    }
  }
}
