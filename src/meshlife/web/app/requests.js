// Asking the server. Whatever goes wrong is thrown as a `Refusal`, which says what to do.

/** @import { Problem } from "./protocol.js" */

const FORBIDDEN = 403;
const REFUSED = 422;

export class Refusal extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.text);
    this.problem = problem;
  }
}

/** The server has stopped, or another with a new token has taken its place. */
export class Absence extends Refusal {
  /** @param {"stopped" | "restarted"} reason */
  constructor(reason) {
    super(problem("meshlife is not running at this address", "Start it again, and try once more."));
    this.reason = reason;
  }
}

/**
 * @param {string} cause
 * @param {string} remedy
 * @returns {Problem}
 */
export function problem(cause, remedy) {
  return { text: `${cause}. ${remedy}`, cause, remedy, file: "", place: "" };
}

/**
 * The problem of a caught refusal. Anything else is a fault of ours, and is thrown on.
 * @param {unknown} error
 */
export function problemOf(error) {
  if (error instanceof Refusal) return error.problem;
  throw error;
}

/** @param {string} project */
export function projectPath(project) {
  return `api/projects/${encodeURIComponent(project)}/`;
}

/** @param {string} project */
export function projectPage(project) {
  return `?${new URLSearchParams({ project })}`;
}

/** @returns {never} */
function stopped() {
  throw new Absence("stopped");
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 */
export async function respond(url, options) {
  const response = await fetch(url, options).catch(stopped);
  if (response.ok) return response;
  if (response.status === FORBIDDEN) throw new Absence("restarted");
  if (response.status === REFUSED) throw new Refusal(await response.json().catch(stopped));
  const cause = `the server failed to do this (status ${response.status})`;
  throw new Refusal(problem(cause, "Reload the page. Your earlier work is kept."));
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<unknown>}
 */
export async function get(url, options) {
  return (await respond(url, options)).json().catch(stopped);
}

/**
 * @param {string} url
 * @param {object} body
 */
export function post(url, body) {
  return get(url, { method: "POST", body: JSON.stringify(body) });
}

/**
 * @param {string} project
 * @param {File} file
 */
export async function upload(project, file) {
  // A folder, or a file that has gone, would otherwise fail like a server that has stopped.
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    const remedy = "If it is a folder, choose the files in it.";
    throw new Refusal({ ...problem("it cannot be read", remedy), file: file.name });
  }
  const url = `${projectPath(project)}files/${encodeURIComponent(file.name)}`;
  return get(url, { method: "PUT", body: file });
}
