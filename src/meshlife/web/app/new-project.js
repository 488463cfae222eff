// Starting a project from an example or an empty map.

import { element } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { choiceGroup, field, hint, numberInput } from "./fields.js";
import { KeptRequests } from "./kept-requests.js";
import { get, post, projectPage } from "./requests.js";

/** @import { Start } from "./start.js" */

/** @param {{title: string, example?: string, empty?: object}} request */
export async function createProject(request) {
  const { folder } = /** @type {Start} */ (await get("api/start"));
  const { project } = /** @type {{project: string}} */ (await post("api/projects", request));
  KeptRequests.forget([folder, project]); // of a deleted project that had this name
  return project;
}

/** @param {string} example */
export function startFromExample(example) {
  const dialog = new Dialog();
  dialog.show({ title: `Opening ${example}`, body: [hint("Making your own copy of it…")] });
  dialog.run(async () => enter(dialog, await createProject({ title: example, example })));
}

/**
 * @param {Dialog} dialog
 * @param {string} project
 */
export function enter(dialog, project) {
  if (!dialog.isOpen) return;
  dialog.close();
  location.assign(projectPage(project));
}

export function startEmpty() {
  const title = element("input", { value: "New network", required: true, dir: "auto" });
  const space = choiceGroup(
    "Positions",
    [
      { value: "metres", label: "In metres", meaning: "For a building, a plant or a field." },
      { value: "degrees", label: "On the globe", meaning: "Around a latitude and longitude." },
    ],
    "metres",
  );
  const latitude = numberInput({ min: "-85", max: "85", placeholder: "Such as 47.37" });
  const longitude = numberInput({ min: "-180", max: "180", placeholder: "Such as 8.54" });
  const fields = [field("Latitude", latitude), field("Longitude", longitude)];
  const centre = element("fieldset", { className: "row", hidden: true, disabled: true }, ...fields);
  space.group.onchange = () => {
    centre.hidden = centre.disabled = space.value() === "metres";
  };
  const dialog = new Dialog();
  dialog.show({
    title: "Start from an empty map",
    body: [field("Name", title), space.group, centre],
    action: "Start",
    act: async () => {
      const around = { latitude: latitude.valueAsNumber, longitude: longitude.valueAsNumber };
      const empty = centre.disabled ? {} : around;
      enter(dialog, await createProject({ title: title.value, empty }));
    },
  });
}
