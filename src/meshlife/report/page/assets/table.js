// The sortable table of nodes. Only the rows on show exist in the page.

const FIRST_ROWS = 15;
const ALL_ROWS_UP_TO = 30;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

// Users' text enters the page here and in Lettering.write, and only ever as text nodes.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Put what is in brackets under its figure, so that a row of many figures fits the page.
function stacked(text) {
  const at = text.search(/ \([^()]*\)$/);
  return at < 0 ? [text] : [text.slice(0, at), element("small", {}, text.slice(at))];
}

class NodeTable {
  constructor(size, columns, pick) {
    this.pick = pick;
    this.rows = Array.from({ length: size }, (_, node) => node);
    this.limit = size <= ALL_ROWS_UP_TO ? size : FIRST_ROWS;
    const has = (wanted) => columns.some(({ key }) => key === wanted);
    this.sorting = has("replace_s")
      ? { key: "replace_s", sign: 1 }
      : { key: has("loss") ? "loss" : "strands", sign: -1 };
    byId("nodes").classList.toggle("wide", columns.length > 5);
    byId("more").onclick = () => {
      this.limit = Math.max(100, 4 * this.limit);
      this.draw();
    };
  }

  show(columns, chosen, dark) {
    Object.assign(this, { columns, chosen, dark });
    this.draw();
  }

  sortBy(column) {
    const again = column.key === this.sorting.key;
    const largestFirst = ["loss", "strands", "pairs_lost", "power_W", "relaying"].includes(column.key);
    this.sorting = { key: column.key, sign: again ? -this.sorting.sign : largestFirst ? -1 : 1 };
    this.draw();
    byId("nodes").querySelector("[aria-sort] button").focus();
  }

  draw(limit = this.limit) {
    const sorted = this.columns.find(({ key }) => key === this.sorting.key) ?? this.columns[0];
    const { rank, text } = sorted;
    const order = rank ? (a, b) => rank[a] - rank[b] : (a, b) => inOrder(text[a], text[b]);
    this.rows.sort((a, b) => !text[a] - !text[b] || this.sorting.sign * order(a, b) || a - b);
    const headings = this.columns.map((column) => {
      const button = element("button", { onclick: () => this.sortBy(column) }, column.title);
      const heading = element("th", { className: column.rank ? "number" : "" }, button);
      if (column === sorted)
        heading.setAttribute("aria-sort", this.sorting.sign > 0 ? "ascending" : "descending");
      return heading;
    });
    const shown = this.rows.slice(0, limit);
    byId("nodes").tHead.replaceChildren(element("tr", {}, ...headings));
    byId("nodes").tBodies[0].replaceChildren(...shown.map((node) => this.row(node)));
    byId("more").hidden = shown.length === this.rows.length;
    byId("listed").textContent = byId("more").hidden
      ? ""
      : `${shown.length} of ${counted(this.rows.length, "node")}.`;
  }

  row(node) {
    const [name, ...figures] = this.columns;
    return element(
      "tr",
      { className: node === this.chosen ? "chosen" : this.dark.has(node) ? "dark" : "" },
      element("td", {}, element("button", { onclick: () => this.pick(node) }, name.text[node])),
      ...figures.map(({ rank, text }) =>
        rank
          ? element("td", { className: "number" }, ...stacked(text[node] || "–"))
          : element("td", {}, text[node] || "–"),
      ),
    );
  }
}
