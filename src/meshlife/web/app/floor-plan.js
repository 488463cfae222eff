// A picture of a floor plan, and its scale: from its width, or from two points on the map.

import { element } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, chooseFiles, field, hint, numberInput } from "./fields.js";
import { createProject, titleOf } from "./new-project.js";
import { warning } from "./report.js";
import { post, problem, projectPage, projectPath, Refusal, respond, upload } from "./requests.js";

/** @import { Picture } from "../map/types.js" */
/** @import { Connection } from "./connection.js" */

const TYPES = ["image/png", "image/jpeg", "image/webp"];
const WIDTH_UNTIL_MEASURED_M = 50;
/** In the address for as long as the picture has no true scale, so that a reload asks again. */
const UNMEASURED = "#measure";

/** @param {File[]} files */
export function isPicture(files) {
  return files.length === 1 && TYPES.includes(files[0].type);
}

/** @param {(file: File) => void} take */
export function choosePicture(take) {
  chooseFiles({ accept: TYPES.join() }, ([file]) => take(file));
}

/** @param {number} [value] */
function lengthInput(value) {
  return numberInput({ min: "0.01", value: value ? String(Number(value.toPrecision(6))) : "" });
}

/** @param {File} file */
async function pixelWidth(file) {
  try {
    return (await createImageBitmap(file)).width;
  } catch {
    const refusal = problem("it is not a picture that can be read", "Save it as PNG or JPEG.");
    throw new Refusal({ ...refusal, file: file.name });
  }
}

/**
 * Ask for a picture's scale, and put it under a project.
 * @param {File} file
 * @param {string} [project]  By default a new one.
 */
export function addFloorPlan(file, project) {
  const width = lengthInput();
  const dialog = new Dialog();
  /** @type {(metres: number, hash: string) => Promise<void>} */
  const place = async (metres, hash) => {
    const scale = metres / (await pixelWidth(file));
    project ??= await createProject({ title: titleOf(file), empty: {} });
    await upload(project, file);
    await post(`${projectPath(project)}plan`, { file: file.name, metres_per_pixel: scale });
    dialog.close();
    if (new URLSearchParams(location.search).get("project") === project) location.hash = hash;
    else location.assign(projectPage(project) + hash);
  };
  const measure = () => dialog.run(() => place(WIDTH_UNTIL_MEASURED_M, UNMEASURED));
  dialog.show({
    title: "The scale of the floor plan",
    body: [
      element("ul", { className: "files" }, element("li", { dir: "auto" }, file.name)),
      field("Width of the whole picture, in metres", width, "Its margins count too."),
      hint(
        "Or click two points on it whose distance you know. You can change the scale later, in " +
          "Settings. The picture is only a guide: its walls do not weaken any link.",
      ),
    ],
    others: [button("Cancel", () => dialog.close()), button("Measure two points", measure)],
    action: "Use this width",
    act: () => place(width.valueAsNumber, ""),
  });
}

/** Changes the scale of a project's floor plan. */
export class PlanScale {
  #connection;
  #measure;
  isMeasuring = false;

  /**
   * @param {Connection} connection
   * @param {() => Promise<?number>} measure
   */
  constructor(connection, measure) {
    this.#connection = connection;
    this.#measure = measure;
    let begun = "";
    const begin = () => {
      const plan = connection.latest.backdrop?.plan;
      if (!plan || !connection.latest.design || !this.isUnknown || begun === plan.url) return;
      begun = plan.url;
      this.#byPoints();
    };
    addEventListener("hashchange", () => {
      begun = "";
      begin();
    });
    connection.on("backdrop", begin);
    connection.on("design", begin);
  }

  get isUnknown() {
    return location.hash === UNMEASURED;
  }

  /** Ask for the width, or offer to measure. */
  ask() {
    const plan = this.#connection.latest.backdrop?.plan;
    if (!plan) return;
    const width = lengthInput(this.isUnknown ? undefined : widthOf(plan));
    const dialog = new Dialog();
    const measure = () => {
      dialog.close();
      this.#byPoints();
    };
    const guess = `Until you set its scale, it is drawn ${WIDTH_UNTIL_MEASURED_M} m wide.`;
    dialog.show({
      title: "The scale of the floor plan",
      body: [
        ...(this.isUnknown ? [warning(guess)] : []),
        field("Width of the whole picture, in metres", width, "Nodes keep their positions."),
      ],
      others: [button("Cancel", () => dialog.close()), button("Measure two points", measure)],
      action: "Use this width",
      act: () => this.#setWidth(plan, width.valueAsNumber, dialog),
    });
  }

  async #byPoints() {
    if (this.isMeasuring) return;
    this.isMeasuring = true;
    const drawn = await this.#measure();
    this.isMeasuring = false;
    const plan = this.#connection.latest.backdrop?.plan;
    if (!drawn || !plan) return this.ask();
    const distance = lengthInput();
    const dialog = new Dialog();
    dialog.closed.then(() => this.isUnknown && this.ask());
    dialog.show({
      title: "The scale of the floor plan",
      body: [field("Distance between the two points, in metres", distance)],
      action: "Set the scale",
      act: () => this.#setWidth(plan, (widthOf(plan) * distance.valueAsNumber) / drawn, dialog),
    });
  }

  /**
   * @param {Picture} plan
   * @param {number} metres
   * @param {Dialog} dialog
   */
  async #setWidth(plan, metres, dialog) {
    const { pathname } = new URL(plan.url, location.href);
    const file = decodeURIComponent(pathname.slice(pathname.lastIndexOf("/") + 1));
    const picture = new File([await (await respond(plan.url)).blob()], file);
    const scale = metres / (await pixelWidth(picture));
    await this.#connection.post("plan", { file, metres_per_pixel: scale });
    history.replaceState(null, "", location.search);
    dialog.close();
  }
}

/** @param {Picture} plan */
export function widthOf({ bounds: [[left], [right]] }) {
  return right - left;
}
