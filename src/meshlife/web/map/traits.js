// What a scene says of each node and link, in a form that is quick to look up while drawing.
// A "mark" is a node or, numbered after the nodes, a cell of an aggregated map.

/** @import { Scene } from "./types.js" */

const MOST_RINGS = 20;
const RINGS_IF_MORE = 10;

/** @typedef {"removed" | "down" | "added" | "cutOff" | "upgraded" | "unknown" | "plain"} State */

/** The lists of a scene that give a node its state. Of two, the later one shows. */
const STATES = /** @type {const} */ (["upgraded", "cutOff", "unknown", "added", "down", "removed"]);

/** @typedef {ReturnType<typeof derive>} Traits */

/** @type {WeakMap<Scene, Traits>} */
const known = new WeakMap();

/** @param {Scene} scene */
export function traitsOf(scene) {
  const traits = known.get(scene) ?? derive(scene);
  known.set(scene, traits);
  return traits;
}

/** @param {Scene} scene */
function derive(scene) {
  const { singlePoints, roles, strands } = scene;
  /** @type {State[]} */
  const states = scene.ids.map(() => "plain");
  for (const state of STATES) for (const node of scene[state]) states[node] = state;
  const ringed = new Set(
    singlePoints.length > MOST_RINGS ? singlePoints.slice(0, RINGS_IF_MORE) : singlePoints,
  );
  const changed = [...scene.added, ...scene.upgraded, ...scene.removed, ...scene.down];
  const sinks = [...roles.keys()].filter((node) => roles[node] === "sink");
  const prominent = new Set([...sinks, ...changed, ...scene.landmarks]);
  const importance = strands.map((count) => count / (count + 1));
  for (const node of scene.cutOff) importance[node] += 0.25;
  for (const node of prominent) importance[node] += 1;
  for (const node of ringed) importance[node] += 2;
  const degrees = roles.map(() => 0);
  for (const ends of scene.links) for (const end of ends) degrees[end] += 1;
  return {
    states,
    degrees,
    ringed,
    /** Nodes that stay large on a crowded map. */
    prominent,
    importance,
    byImportance: [...roles.keys()].sort((a, b) => importance[b] - importance[a]),
    unplaced: new Set(scene.unplaced),
    oneWay: new Set(scene.oneWay),
    doubtful: new Set(scene.doubtful),
    newLinks: new Set(scene.newLinks),
  };
}
