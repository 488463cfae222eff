// The terrain's contour lines, with a tint by height between them.

import { element } from "./dom.js";

/** @import { Contour } from "./types.js" */

const SVG = "http://www.w3.org/2000/svg";
const SIDE = 4000; // of the square that the paths lie in
const INDEX_EVERY = 5; // contours, of which one is heavier

/** From the lowest ground to the highest, and pale, so that the marks stand out. */
const TINTS = [
  [208, 234, 208],
  [234, 245, 214],
  [255, 250, 222],
  [252, 229, 192],
  [238, 200, 168],
];

/** @param {number} share  Of the way from the lowest ground to the highest. */
function tint(share) {
  const place = share * (TINTS.length - 1);
  const [below, above] = [TINTS[Math.floor(place)], TINTS[Math.ceil(place)]];
  return `rgb(${below.map((part, at) => Math.round(part + (above[at] - part) * (place % 1)))})`;
}

/** @param {Contour[]} contours */
function intervalOf([first, second]) {
  return second ? second.height - first.height : 0;
}

/**
 * Each contour is filled, and so covers the lower ones.
 * @param {Contour[]} contours
 */
export function contourPicture(contours) {
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", `0 0 ${SIDE} ${SIDE}`);
  picture.setAttribute("preserveAspectRatio", "none");
  for (const [at, { height, path }] of contours.entries()) {
    const shape = document.createElementNS(SVG, "path");
    shape.setAttribute("d", path);
    shape.setAttribute("fill", tint(at / Math.max(contours.length - 1, 1)));
    shape.classList.toggle("index", height % (INDEX_EVERY * intervalOf(contours)) === 0);
    picture.append(shape);
  }
  return picture;
}

/**
 * The tints between their heights, and the contours' interval.
 * @param {Contour[]} contours
 * @param {boolean} isTinted  Over street tiles, the ground is not.
 * @returns {(Node | string)[]}
 */
export function heightKey(contours, isTinted) {
  if (contours.length < 2) return [];
  const interval = intervalOf(contours);
  const [lowest, highest] = [contours[0].height, contours[0].height + interval * contours.length];
  const ramp = element("i", {});
  ramp.style.background = `linear-gradient(90deg, ${TINTS.map((colour) => `rgb(${colour})`)})`;
  const metres = (/** @type {number} */ height) => `${height.toLocaleString("en")} m`;
  return [
    metres(lowest),
    isTinted ? ramp : " to ",
    `${metres(highest)}, a line every ${metres(interval)}`,
  ];
}
