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
const IDLE_POWER = {
  key: "idle_power",
  label: "Idle power",
  unset: "by protocol",
  example: "What it draws from its cell between packets, as 2 W",
};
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
  const idlePower = valueField(IDLE_POWER);
  const hasCell = (/** @type {number} */ node) => {
    const { values, defaults } = model.design ?? {};
    const cell = values?.battery[node] ?? defaults?.battery[model.scene?.roles[node] ?? ""];
    return Boolean(cell) && cell !== "mains";
  };
  fields.push(idlePower);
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
      idlePower.row.hidden = !places().some(hasCell);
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
  /** @type {(number | undefined)[]} A node without a position needs both. */
  const typed = [undefined, undefined];
  /** @type {() => (number | undefined)[][]} */
  const points = () => {
    const unplaced = new Set(model.scene?.unplaced);
    return ids.map((id) => {
      const node = model.places.get(id) ?? -1;
      return unplaced.has(node) ? typed : (model.scene?.points[node] ?? []);
    });
  };
  return axes.map(({ axis, label, example }) => ({
    label,
    example,
    fallback: () => (typed[1 - axis] === undefined ? "none" : "Give this too"),
    values: () => points().map((point) => spelled(point[axis], inDegrees)),
    async commit(text) {
      if (!DECIMAL.test(text)) {
        notify(`${label}: '${text}' is not a number. ${example}.`);
        return false;
      }
      typed[axis] = Number(text);
      const moved = points()
        .map((point, place) => /** @type {const} */ ([ids[place], point.with(axis, Number(text))]))
        .filter(([, point]) => !point.includes(undefined));
      if (moved.length === 0) return true;
      const whole = /** @type {Record<string, Point>} */ (Object.fromEntries(moved));
      const stands = await model.connection.edit([{ kind: "move", points: whole }]);
      if (!stands) typed[axis] = undefined;
      else if (moved.length === ids.length) typed.fill(undefined); // or an undo would show them
      return stands;
    },
  }));
}

/**
 * @param {number | undefined} coordinate
 * @param {boolean} inDegrees  The map's longitudes may pass the date line.
 */
function spelled(coordinate, inDegrees) {
  if (coordinate === undefined) return "";
  const turns = inDegrees && Math.abs(coordinate) > 180 ? Math.round(coordinate / 360) : 0;
  return String(Number((coordinate - 360 * turns).toFixed(8)));
}
