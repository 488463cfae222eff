// The app's entry: the start screen, or the project that the address names.

import { element } from "../map/dom.js";
import { Connection } from "./connection.js";
import { problemBox } from "./report.js";
import { get, problem, problemOf } from "./requests.js";
import { showScreen, showStart } from "./start.js";

/** @import { Problem } from "./protocol.js" */
/** @import { Start } from "./start.js" */

const NO_STORAGE = problem(
  "this browser lets meshlife keep nothing, so an edit could be lost",
  "Allow cookies and site data for this address, and reload the page.",
);

/**
 * Tell the tabs of an earlier start of the server its new address, and follow a later one.
 * @param {string} folder
 */
function shareAddress(folder) {
  const key = `meshlife address ${folder}`;
  localStorage.setItem(key, location.pathname);
  addEventListener("storage", (event) => {
    if (event.key !== key || !event.newValue || event.newValue === location.pathname) return;
    location.replace(Object.assign(new URL(location.href), { pathname: event.newValue }));
  });
}

/** @param {Problem} why */
function showFailure(why) {
  const back = element("a", { className: "button primary", href: "./" }, "Go to the start");
  showScreen("This cannot be opened", "", problemBox(why), element("p", {}, back));
}

/** @param {Start} start */
async function show(start) {
  shareAddress(start.folder);
  const project = new URLSearchParams(location.search).get("project");
  if (project === null) return showStart(start);
  if (!start.projects.some(({ name }) => name === project)) {
    const cause = `there is no project named “${project}” in ${start.folder}`;
    const remedy =
      "Choose another, or start meshlife in the same folder and with the same file as before.";
    return showFailure(problem(cause, remedy));
  }
  const { showProject } = await import("./project.js");
  const connection = new Connection(project, start.folder);
  showProject(connection);
  connection.onActivity(() => connection.failure && showFailure(connection.failure));
}

try {
  await show(/** @type {Start} */ (await get("api/start")));
} catch (error) {
  showFailure(error instanceof DOMException ? NO_STORAGE : problemOf(error));
}
