// The form: what the design lacks, its other settings, its floor plan and its street tiles.

import { element } from "../map/dom.js";
import { Dialog, isDialogOpen } from "./dialog.js";
import { button, field, hint } from "./fields.js";
import { choosePicture, widthOf } from "./floor-plan.js";
import { questionFields } from "./questions.js";
import { fold } from "./report.js";

/** @import { Connection } from "./connection.js" */
/** @import { FloorPlan } from "./floor-plan.js" */

export class Settings {
  #connection;
  #floorPlan;
  #asks = false;
  /** @type {Set<string>} The lacking options that the user has been shown. */
  #shown = new Set();

  /**
   * @param {Connection} connection
   * @param {FloorPlan} floorPlan
   */
  constructor(connection, floorPlan) {
    this.#connection = connection;
    this.#floorPlan = floorPlan;
    connection.onActivity(() => this.#openIfLacking());
    connection.on("backdrop", () => this.#openIfLacking());
    document.addEventListener("close", () => this.#openIfLacking(), { capture: true });
  }

  /** @param {boolean} asks  Whether the form opens by itself, once for each thing that lacks. */
  askWhatLacks(asks) {
    this.#asks = asks;
    this.#openIfLacking();
  }

  #lacking() {
    const questions = this.#connection.latest.design?.questions ?? [];
    return questions.filter(({ lacking }) => lacking).map(({ option }) => option);
  }

  #openIfLacking() {
    const isFree = this.#asks && !isDialogOpen() && !this.#floorPlan.isMeasuring;
    if (!isFree || !this.#connection.isCurrent(this.#connection.latest.design)) return;
    if (this.#floorPlan.wantsScale) this.#floorPlan.askScale();
    else if (this.#lacking().some((option) => !this.#shown.has(option))) this.open();
  }

  open() {
    const connection = this.#connection;
    const lacking = this.#lacking();
    for (const option of lacking) this.#shown.add(option);
    const { fields, changed } = questionFields(connection.latest.design?.questions ?? []);
    /** @param {boolean} lacks */
    const those = (lacks) =>
      fields.filter(({ question }) => question.lacking === lacks).map((each) => each.element);

    const dialog = new Dialog();
    const tiles = tileFields(connection);
    const others = [...those(false), ...this.#planFields(dialog), ...tiles.fields];
    const more = fold("Other settings");
    if (lacking.length) more.fill([element("div", { className: "stack" }, ...others)]);
    const lead = hint("You can change these at any time, in Settings.");
    dialog.show({
      title: lacking.length ? "What the forecast needs" : "Settings",
      body: lacking.length ? [lead, ...those(true), more.details] : others,
      others: [button(lacking.length ? "Later" : "Cancel", () => dialog.close())],
      action: "Apply",
      act: async () => {
        const options = changed();
        if (Object.keys(options).length) {
          const changes = [{ kind: "settings", options }];
          await connection.change("edit", { id: crypto.randomUUID(), changes });
        }
        await tiles.apply();
        dialog.close();
      },
    });
  }

  /** @param {Dialog} dialog */
  #planFields(dialog) {
    const connection = this.#connection;
    if (connection.latest.design?.scene.space !== "metres") return [];
    const choose = () => choosePicture(([file]) => this.#floorPlan.use(file));
    const remove = () => dialog.run(() => connection.change("plan", { file: null }));
    const [said, add] = [hint(), button("", choose)];
    const ofPlan = [
      button("Set the scale", () => this.#floorPlan.askScale()),
      button("Remove", remove, "quiet danger"),
    ];
    const stop = connection.on("backdrop", ({ plan }) => {
      const width = plan && widthOf(plan).toLocaleString("en", { maximumSignificantDigits: 4 });
      said.textContent = plan ? `It is drawn ${width} m wide.` : "A picture to place the nodes on.";
      add.textContent = plan ? "Replace the picture" : "Choose a picture";
      for (const each of ofPlan) each.hidden = !plan;
    });
    dialog.closed.then(stop);
    const buttons = element("div", { className: "row" }, add, ...ofPlan);
    const legend = element("legend", {}, "Floor plan");
    return [element("fieldset", { className: "field" }, legend, said, buttons)];
  }
}

/**
 * The fields for a source of street tiles, and a function that sends it if it has changed.
 * @param {Connection} connection
 */
function tileFields(connection) {
  const { design, backdrop } = connection.latest;
  const before = backdrop?.tiles ?? { url: "", credit: "" };
  const url = element("input", { value: before.url, placeholder: "https://…/{z}/{x}/{y}.png" });
  const credit = element("input", { value: before.credit });
  const meaning =
    "The address of a tile server that you may use. Your browser then sends requests to that " +
    "host, which learns what area you look at. If this is empty, nothing leaves your computer.";
  const fields = [
    field("Street tiles", url, meaning),
    field("Credit for the tiles", credit, "What their provider asks you to show on the map."),
  ];
  const apply = async () => {
    const source = { url: url.value.trim(), credit: credit.value.trim() };
    if (source.url === before.url && source.credit === before.credit) return;
    await connection.change("tiles", source);
  };
  return { fields: design?.scene.space === "degrees" ? fields : [], apply };
}
