// Drawing links, in batches of one style.

import { ACCENT, INK, PROPOSED } from "./symbols.js";

/** @import { Frame } from "./frame.js" */
/** @import { Point } from "./types.js" */

/** @typedef {{colour: string, width: number, dash?: number[]}} Stroke */

/** From the lowest to the topmost. */
export const STROKES = {
  background: { colour: "#c5d0dc38", width: 1 }, // pale, however many lie on one another
  faint: { colour: "#56677a40", width: 1 },
  plain: { colour: "#56677a80", width: 1 },
  overPicture: { colour: "#24364bb0", width: 1 },
  new: { colour: "#d068c0", width: 1 },
  own: { colour: INK, width: 1.4 },
  proposed: { colour: PROPOSED, width: 2.5 },
  selected: { colour: ACCENT, width: 4 },
};
export const DASHES = { solid: [], oneWay: [5, 3], doubtful: [1.5, 3.5] };

const BATCH = 64; // one huge path is far slower to paint than many short ones
const MOST_WIDE = 1500; // with more, lines are one device pixel wide, which paints many times faster
const THICKET = 40; // links to a node, on average and at both ends of one that recedes
const BOW_STEPS = 10;

/**
 * A link's corners. Within a column of hops it bows out, so as not to cross the nodes between.
 * @param {Frame} frame
 * @param {number} link
 * @returns {Point[]}
 */
export function courseOf({ scene, pixels }, link) {
  const ends = scene.links[link];
  const [from, to] = [pixels[ends[0]], pixels[ends[1]]];
  if (scene.space !== "hops" || from[0] !== to[0]) return [from, to];
  const bow = Math.min(Math.abs(from[1] - to[1]) / 6, 30);
  return Array.from({ length: BOW_STEPS + 1 }, (_, step) => {
    const along = step / BOW_STEPS;
    return [from[0] - 4 * bow * along * (1 - along), from[1] + (to[1] - from[1]) * along];
  });
}

/**
 * Stroke lines, as far as they lie within `margin` pixels of the container.
 * @param {CanvasRenderingContext2D} pen
 * @param {Point[][]} courses
 * @param {Stroke} stroke
 * @param {Frame} frame
 * @param {number} margin
 */
export function strokeAll(pen, courses, { colour, width, dash = [] }, frame, margin) {
  const [right, bottom] = [frame.width + margin, frame.height + margin];
  const bounds = L.bounds([-margin, -margin], [right, bottom]);
  /** @type {number[]} */
  const ends = [];
  for (const course of courses) {
    for (let corner = 1; corner < course.length; corner++) {
      const [a, b] = [course[corner - 1], course[corner]];
      if (frame.shows(a, margin) && frame.shows(b, margin)) {
        ends.push(a[0], a[1], b[0], b[1]);
        continue;
      }
      const part = L.LineUtil.clipSegment(L.point(a), L.point(b), bounds);
      if (part) ends.push(part[0].x, part[0].y, part[1].x, part[1].y);
    }
  }
  pen.strokeStyle = colour;
  pen.lineWidth = ends.length > 4 * MOST_WIDE ? 1 / pen.getTransform().a : width;
  pen.setLineDash(dash);
  for (let start = 0; start < ends.length; start += 4 * BATCH) {
    pen.beginPath();
    for (let at = start; at < Math.min(start + 4 * BATCH, ends.length); at += 4) {
      pen.moveTo(ends[at], ends[at + 1]);
      pen.lineTo(ends[at + 2], ends[at + 3]);
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Frame} frame
 * @param {number[]} links
 * @param {number} margin
 * @param {keyof typeof STROKES} [emphasis]  In place of each link's own style.
 */
export function drawLinks(pen, frame, links, margin, emphasis) {
  const { scene, traits } = frame;
  const { relief, plan, tiles } = frame.content.backdrop;
  const perNode = (scene.links.length - scene.doubtful.length) / scene.ids.length;
  const dense = perNode > (frame.radius < 7 ? 3.5 : 8);
  /** @type {keyof typeof STROKES} */
  let usual = dense ? "faint" : "plain";
  if (scene.space !== "hops" && (relief || plan || tiles)) usual = dense ? "plain" : "overPicture";
  const isThicket = 2 * scene.links.length > THICKET * scene.ids.length;
  const groups = new Map(
    Object.values(STROKES).map((stroke) => [
      stroke,
      /** @type {Record<string, Point[][]>} */ ({ solid: [], oneWay: [], doubtful: [] }),
    ]),
  );
  for (const link of links) {
    const [ends, course] = [scene.links[link], courseOf(frame, link)];
    /** @type {keyof typeof STROKES} */
    let style = course.length > 2 ? "faint" : usual;
    if (traits.states[ends[0]] === "added" || traits.states[ends[1]] === "added") style = "new";
    if (traits.states[ends[0]] === "down" || traits.states[ends[1]] === "down") style = "faint";
    if (isThicket && ends.every((end) => traits.degrees[end] > THICKET)) style = "background";
    if (traits.newLinks.has(link)) style = "proposed";
    if (frame.isElsewhere(ends[0]) || frame.isElsewhere(ends[1])) style = "background";
    if (emphasis && style !== "proposed") style = emphasis;
    let dash = traits.oneWay.has(link) ? "oneWay" : "solid";
    if (traits.doubtful.has(link)) dash = "doubtful";
    groups.get(STROKES[style])?.[dash].push(course);
  }
  for (const [stroke, byDash] of groups)
    for (const [name, dash] of Object.entries(DASHES))
      strokeAll(pen, byDash[name], { ...stroke, dash }, frame, margin);
}
