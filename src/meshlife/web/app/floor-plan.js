// A picture of a floor plan, and its scale: from its width, or from two points on the map.

import { element } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, chooseFiles, field, hint, numberInput } from "./fields.js";
import { problem, Refusal, respond } from "./requests.js";

/** @import { Picture } from "../map/types.js" */
/** @import { Connection } from "./connection.js" */

const TYPES = ["image/png", "image/jpeg", "image/webp"];
const TITLE = "The scale of the floor plan";
const ONLY_A_GUIDE =
  "Or click two points on it whose distance you know. The picture is only a guide: its walls " +
  "weaken no link, and nodes keep their positions when its scale changes.";

/** @param {File[]} files */
export function isPicture(files) {
  return files.length === 1 && TYPES.includes(files[0].type);
}

/** @param {(files: File[]) => void} take */
export function choosePicture(take) {
  chooseFiles({ accept: TYPES.join() }, take);
}

/** @param {Picture} plan */
export function widthOf({ bounds: [[left], [right]] }) {
  return right - left;
}

export class FloorPlan {
  #connection;
  #measure;
  #askedOf = ""; // the picture whose lack of a scale the user has been told of
  isMeasuring = false;

  /**
   * @param {Connection} connection
   * @param {() => Promise<?number>} measure  Has the user click two points.
   */
  constructor(connection, measure) {
    this.#connection = connection;
    this.#measure = measure;
  }

  get #picture() {
    return this.#connection.latest.backdrop?.plan;
  }

  /** Whether there is a picture without a scale, which the user has not been asked for. */
  get wantsScale() {
    const lacks = this.#connection.latest.design?.planLacksScale;
    return Boolean(lacks) && this.#picture?.url !== this.#askedOf;
  }

  /** @param {File} file  It takes the place of another picture only if the user agrees. */
  use(file) {
    const dialog = new Dialog();
    const act = async () => {
      if (this.#connection.latest.design?.scene.space === "hops") {
        const cause = "a floor plan needs positions, and this network has none";
        throw new Refusal(problem(cause, "Drop it on the start screen, to plan on it anew."));
      }
      await this.#connection.upload(file);
      await this.#connection.change("plan", { file: file.name });
      dialog.close();
    };
    const body = [element("p", { dir: "auto" }, file.name)];
    if (this.#picture) {
      dialog.show({ title: "Replace the floor plan?", body, action: "Replace it", act });
    } else {
      dialog.show({ title: "A floor plan", body });
      dialog.run(act);
    }
  }

  /** Ask for the width, or offer to measure. */
  askScale() {
    const picture = this.#picture;
    if (!picture) return;
    this.#askedOf = picture.url;
    const width = numberInput({ min: "0.01" });
    if (!this.#connection.latest.design?.planLacksScale) {
      width.valueAsNumber = Number(widthOf(picture).toPrecision(6));
    }
    const dialog = new Dialog();
    const measure = () => {
      for (const open of document.querySelectorAll("dialog")) open.close();
      this.#scaleByPoints(picture);
    };
    dialog.show({
      title: TITLE,
      body: [field("Width of the whole picture, in metres", width), hint(ONLY_A_GUIDE)],
      others: [button("Cancel", () => dialog.close()), button("Measure two points", measure)],
      action: "Use this width",
      act: () => this.#setWidth(width.valueAsNumber, dialog),
    });
  }

  /** @param {Picture} picture */
  async #scaleByPoints(picture) {
    this.isMeasuring = true;
    const drawn = await this.#measure();
    this.isMeasuring = false;
    if (!drawn) return this.askScale();
    const widths = widthOf(this.#picture ?? picture) / drawn;
    const distance = numberInput({ min: "0.01" });
    const dialog = new Dialog();
    dialog.show({
      title: TITLE,
      body: [field("Distance between the two points, in metres", distance)],
      action: "Set the scale",
      act: () => this.#setWidth(widths * distance.valueAsNumber, dialog),
    });
  }

  /**
   * @param {number} metres
   * @param {Dialog} dialog
   */
  async #setWidth(metres, dialog) {
    if (!this.#picture) throw new Refusal(problem("the floor plan is gone", "Choose it again."));
    const url = new URL(this.#picture.url, location.href);
    const file = decodeURIComponent(url.pathname.slice(url.pathname.lastIndexOf("/") + 1));
    const { width } = await createImageBitmap(await (await respond(url.href)).blob());
    await this.#connection.change("plan", { file, metres_per_pixel: metres / width });
    dialog.close();
  }
}
