// Starting a project from files, an example or nothing.

import { element } from "../map/dom.js";
import { Dialog } from "./dialog.js";
import { button, choiceGroup, chooseFiles, field, hint, numberInput } from "./fields.js";
import { questionFields } from "./questions.js";
import { post, problemOf, projectPage, projectPath, upload } from "./requests.js";

/** @import { Problem, Question } from "./protocol.js" */

/** @param {{title: string, example?: string, empty?: object}} request */
export async function createProject(request) {
  return /** @type {{project: string}} */ (await post("api/projects", request)).project;
}

/** @param {File} file */
export function titleOf(file) {
  return file.name.replace(/(?<=.)\.[^.]*$/, "");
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
function enter(dialog, project) {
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

/**
 * Read these files together. Until that works, the user may add files and answer questions.
 * @param {File[]} dropped
 */
export function startFromFiles(dropped) {
  const dialog = new Dialog();
  const list = element("ul", { className: "files" });
  /** @type {Set<string>} */
  const names = new Set();
  /** @type {Record<string, ?string>} */
  const options = {};
  let project = "";
  let asked = questionFields([]);
  /** @param {File[]} files */
  const add = (files) => dialog.run(() => attempt(files));

  /** @param {File[]} files */
  async function read(files) {
    project ||= await createProject({ title: titleOf(files[0]) });
    for (const file of files) {
      await upload(project, file);
      names.add(file.name);
      list.replaceChildren(...[...names].map((name) => element("li", { dir: "auto" }, name)));
    }
    Object.assign(options, asked.changed());
    const reply = await post(`${projectPath(project)}open`, { options });
    const { questions, problem } = /** @type {{questions: Question[], problem?: Problem}} */ (
      reply
    );
    if (problem) ask(questions, problem);
    else enter(dialog, project);
  }

  /** @param {File[]} files */
  function attempt(files) {
    return read(files).catch((error) => ask([], problemOf(error)));
  }

  /**
   * @param {Question[]} questions
   * @param {Problem} problem
   */
  function ask(questions, problem) {
    if (questions.length) asked = questionFields(questions);
    const more = () => chooseFiles({ multiple: true }, add);
    dialog.show({
      title: questions.length ? "One thing is unclear" : "This cannot be opened yet",
      body: [list, ...asked.fields.map((each) => each.element)],
      others: [button("Cancel", () => dialog.close()), button("Add or replace a file", more)],
      action: asked.fields.length ? "Continue" : "",
      act: () => attempt([]),
    });
    dialog.complain(problem);
  }

  dialog.onDrop(add);
  dialog.show({ title: "Reading your files…", body: [list] });
  add(dropped);
}
