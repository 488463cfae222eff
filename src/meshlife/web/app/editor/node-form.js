// The fields of one node or of many.

import { element } from "../../map/dom.js";
import { notify } from "../notices.js";
import { textField } from "./field.js";

/** @import { Point } from "../../map/types.js" */
/** @import { FieldSpec } from "./field.js" */
/** @import { Model } from "./model.js" */

const VALUES = [
  {
    key: "battery",
    label: "Cell",
    unset: "mains",
    example: "2 x aa-lithium, 2400 mAh at 3 V, or mains",
  },
  {
    key: "life",
    label: "Life",
    unset: "never",
    example: "weibull(6 years, 1.5), exponential(8 years), or never",
  },
  { key: "panel", label: "Panel", unset: "none", example: "Its rated power, as 5 W" },
  { key: "mast", label: "Mast", unset: "2 m", example: "Above the terrain, as 6 m" },
];
const ROLES = { router: "Router: forwards", leaf: "Leaf: never forwards", sink: "Sink: collects" };
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)$/;

/**
 * @param {Model} model
 * @param {string[]} ids
 * @returns {{view: HTMLElement, update: () => void}}
 */
export function nodeForm(model, ids) {
  const places = () => ids.flatMap((id) => model.places.get(id) ?? []);
  /** @param {Record<string, unknown>} values */
  const set = (values) => model.connection.edit([{ kind: "set", nodes: ids, values }]);
  /** @param {{key: string, label: string, example: string, unset: string}} value */
  const valueField = ({ key, label, example, unset }) =>
    textField({
      label,
      example,
      choices: key === "battery" ? model.design?.cells : [],
      values: () => model.ownValues(key, ids),
      fallback() {
        const roles = new Set(places().map((node) => model.scene?.roles[node] ?? ""));
        const defaults = [...roles].map((role) => model.design?.defaults[key]?.[role] ?? unset);
        return new Set(defaults).size > 1 ? "Mixed" : defaults[0];
      },
      commit: (text) => set({ [key]: text || null }),
    });
  const name = textField({
    label: "Name",
    values: () => places().map((node) => model.scene?.names[node] ?? ""),
    commit: (text) => set({ name: text || null }),
  });
  const fields = [roleField(model, places, set), ...VALUES.map(valueField)];
  if (ids.length === 1) fields.unshift(name);
  if (model.movable)
    fields.push(
      ...coordinates(model, ids).map(textField),
      valueField({ key: "height", label: "Height", unset: "0 m", example: "In metres, as 3" }),
    );
  return {
    view: element("div", { className: "editor-form" }, ...fields.map(({ row }) => row)),
    update() {
      for (const field of fields) field.update();
    },
  };
}

/**
 * @param {Model} model
 * @param {() => number[]} places
 * @param {(values: {role: string}) => unknown} set
 */
function roleField(model, places, set) {
  const mixed = element("option", { value: "", disabled: true }, "Mixed");
  const options = Object.entries(ROLES).map(([value, text]) => element("option", { value }, text));
  const select = element("select", { id: "editor-role" }, mixed, ...options);
  select.onchange = () => set({ role: select.value });
  const caption = element("label", { htmlFor: select.id }, "Role");
  return {
    row: element("div", { className: "editor-field" }, caption, select),
    update() {
      const [first = "", ...others] = new Set(places().map((node) => model.scene?.roles[node]));
      const role = others.length > 0 ? "" : first;
      mixed.hidden = role !== "";
      if (select.value !== role) select.value = role;
    },
  };
}

/**
 * A field for each axis. For many nodes, a value lines them up.
 * @param {Model} model
 * @param {string[]} ids
 * @returns {FieldSpec[]}
 */
function coordinates(model, ids) {
  const inDegrees = model.scene?.space === "degrees";
  const axes = inDegrees
    ? [
        { axis: 1, label: "Latitude", example: "Degrees north, as 47.3769" },
        { axis: 0, label: "Longitude", example: "Degrees east, as -8.5417" },
      ]
    : [
        { axis: 0, label: "x", example: "Metres to the right, as 12.5" },
        { axis: 1, label: "y", example: "Metres upwards, as 12.5" },
      ];
  /** @param {string} id */
  const pointOf = (id) => model.scene?.points[model.places.get(id) ?? -1] ?? [0, 0];
  const unplacedIds = () => new Set(model.idsOf(model.scene?.unplaced ?? []));
  return axes.map(({ axis, label, example }) => ({
    label,
    example,
    values() {
      const unplaced = unplacedIds();
      return ids.map((id) => {
        const value = pointOf(id)[axis];
        const turns = inDegrees && Math.abs(value) > 180 ? Math.round(value / 360) : 0;
        return unplaced.has(id) ? "" : String(Number((value - 360 * turns).toFixed(8)));
      });
    },
    async commit(text) {
      const unplaced = unplacedIds();
      if (ids.some((id) => unplaced.has(id))) {
        notify("A node without a position must first be dragged, or moved with the arrow keys.");
        return false;
      }
      if (!DECIMAL.test(text)) {
        notify(`${label}: '${text}' is not a number. ${example}.`);
        return false;
      }
      const moved = ids.map((id) => [id, pointOf(id).with(axis, Number(text))]);
      /** @type {Record<string, Point>} */
      const points = Object.fromEntries(moved);
      return model.connection.edit([{ kind: "move", points }]);
    },
  }));
}
