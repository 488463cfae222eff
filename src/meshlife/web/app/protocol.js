// What the app and its server say to each other. None of it is public.
//
// A request changes the project, or asks for something once. All that the app shows of a project
// comes on its stream of events, so a reload and a second tab need nothing of their own.

/** @import { Backdrop, Figures, Point, Scene } from "../map/types.js" */

/**
 * A refusal: the body of any response that is not a success.
 * @typedef {{text: string, cause: string, remedy: string, file: string, place: string}} Problem
 */

/**
 * What a result says, as plain text: `Document` of report/document.py.
 * @typedef {{kind: "heading", text: string}
 *   | {kind: "text", text: string, aside: boolean}
 *   | {kind: "table", columns: string[], rows: string[][], right: boolean[]}} Block
 * @typedef {object} Report
 * @property {string} headline
 * @property {Block[]} brief  What one screen of the terminal shows.
 * @property {Block[]} blocks  What `--full` shows.
 * @property {string[]} warnings
 * @property {string[]} assumptions
 */

/**
 * One change to a design, and one step of undo. Nodes go by their ids. Values are spelt as in a
 * scenario, and null takes a node's own value away. A node `beside` another shares its shocks. A
 * `planned` link is added to any that its ends have, and is left out while one of them is lacking.
 * A `baseline` states what Suggest held fixed, so that its steps give the figures of its plan.
 * An `offer` names dropped files for the form, and is made by the server.
 * @typedef {{kind: "add", node: string, role: string, point: ?Point, neighbours?: string[],
 *     planned?: boolean, values?: Record<string, unknown>, beside?: string}
 *   | {kind: "move", points: Record<string, Point>}
 *   | {kind: "delete", nodes: string[]}
 *   | {kind: "set", nodes: string[], values: Record<string, unknown>}
 *   | {kind: "link", ends: [string, string], values?: Record<string, unknown>, planned?: boolean}
 *   | {kind: "unlink", ends: [string, string]}
 *   | {kind: "baseline", pastPower?: Record<string, number>, horizon?: number, connect?: string[]}
 *   | {kind: "offer", files: object}
 *   | {kind: "settings", options: Record<string, unknown>}} Change
 */

/**
 * Changes that are made together. Sent again under the id of the latest edit, they take its place,
 * as during a drag. Under the id of an earlier one they do nothing, so a resend is safe; but
 * other moves than before count as a new edit, since another tab may have interrupted a drag.
 * With no changes, it takes back the edit of its id, as when a drag is cancelled.
 * @typedef {{id: string, changes: Change[]}} Edit
 */

/**
 * The header Meshlife-Ticket of a request that changes a project. Each page numbers its own, and
 * the server ignores a number that it has had, so any of them is safe to send again. Undo and redo
 * give the revision that the user had `seen`, and are refused if another page has changed it since.
 * @typedef {{sender: string, number: number}} Ticket
 */

/**
 * One field of the form that asks for what a file lacks. Its answer is an option of `read`.
 * @typedef {object} Question
 * @property {string} option
 * @property {string} label
 * @property {string} meaning
 * @property {boolean} lacking  The design has no answer yet, and needs one.
 * @property {string} value  The present answer, or "".
 * @property {string} proposed  Chosen in advance, though it is not the answer yet. Or "".
 * @property {string} example  For free text. "" if only the choices will do.
 * @property {{value: string, label: string, meaning: string}[]} choices
 */

/**
 * The event "design": the network after the latest edit.
 * @typedef {object} Design
 * @property {number} revision  Grows with every change, over restarts too.
 * @property {?Ticket} ticket  That of the latest request that changed the project.
 * @property {string} title
 * @property {Scene} scene
 * @property {number[]} holdingOnlyLeaves  Single points that cut off only leaves that can rejoin.
 * @property {string[]} provisos  What the answer takes for granted, and its headline does not say.
 * @property {boolean} weakPointsKnown  False while their engine compiles.
 * @property {boolean} linksFollow  Whether positions make the links, so that a move changes them.
 * @property {?[string, string][]} removable  The ends of the links that do not follow from
 *   positions. null if that is all of them.
 * @property {(?number)[]} ground  Over terrain, its height at each node, in metres above the sea.
 * @property {boolean} isSolar  A node has a panel, so Suggest sizes the boxes.
 * @property {Record<string, (?string)[]>} values  By key (battery, panel, mast, height, life,
 *   idle_power), each node's own value.
 * @property {Record<string, Record<string, ?string>>} defaults  By key and role, what a node has
 *   that has no value of its own.
 * @property {string[]} cells  The names of the presets.
 * @property {Question[]} questions
 * @property {string[]} notices  What the user must know of this project's files or edits.
 * @property {boolean} planLacksScale  There is a floor plan, drawn at a provisional width.
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {boolean} isExport  It was read from a scan of a running mesh, so it has a "check".
 */

/**
 * If the value is a plausible range, `stated` is the figure with the inputs as stated.
 * @typedef {{label: string, value: string, range: string, stated: string}} Figure
 */

/**
 * The event "answer". It is current only while `revision` is the design's.
 * @typedef {object} Answer
 * @property {number} revision
 * @property {boolean} final  Otherwise it rests on a few lives, and is being refined.
 * @property {?Problem} problem  Why there is no answer.
 * @property {?Figure[]} figures  The main one first.
 * @property {Figure[]} targets  Of the named requirements that may miss theirs.
 * @property {string[]} notes  What counts as working, and what would narrow the range.
 * @property {?Report} report
 * @property {?Figures} nodes
 */

/**
 * The event "difference", from the pinned design. null if none is pinned.
 * @typedef {object} Difference
 * @property {number} revision
 * @property {boolean} final
 * @property {?Problem} problem
 * @property {"better" | "worse" | "likely better" | "likely worse" | "same" | "unclear"} direction
 * @property {string} value  Such as "+4.1 months".
 * @property {string} interval
 * @property {string} pinned  The pinned design's own figure.
 */

/**
 * One of the changes that `improve` proposes. Posting `changes` as an edit accepts it.
 * @typedef {object} Step
 * @property {string} id  The id to give that edit.
 * @property {string} text
 * @property {string} gain
 * @property {boolean} worthwhile
 * @property {boolean} accepted
 * @property {Change[]} changes
 * @property {[string, string][]} links  Those of a node that it adds, once all steps are made.
 */

/**
 * The event "suggestion". null before the first search.
 * @typedef {object} Suggestion
 * @property {"running" | "done" | "stopped" | "failed"} state
 * @property {?number} progress  From 0 to 1, if that is known.
 * @property {boolean} outdated  The design has changed since, otherwise than by accepting steps.
 * @property {?Problem} problem
 * @property {?Report} report
 * @property {Step[]} steps
 */

/**
 * The latest message of each kind. A stream starts with all that there are.
 * @typedef {object} Events
 * @property {Design} design
 * @property {Backdrop} backdrop
 * @property {Answer} answer
 * @property {?Difference} difference
 * @property {?Suggestion} suggestion
 * @property {{problem: ?Problem, report: ?Report, scene: ?Scene, nodes: ?Figures}} check
 * @property {{compiling: boolean}} engines
 */

export {};
