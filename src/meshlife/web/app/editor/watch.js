// Redrawing only what has changed, and no more often than the screen can show it.

/**
 * Return a function that calls `draw` if any of its arguments differs from the last time's.
 * @param {() => void} draw
 * @returns {(...inputs: unknown[]) => void}
 */
export function whenChanged(draw) {
  /** @type {unknown[] | undefined} */
  let drawn;
  return (...inputs) => {
    if (drawn?.every((input, place) => input === inputs[place])) return;
    drawn = inputs;
    draw();
  };
}

/**
 * Return a function that has `draw` called before the next frame, once.
 * @param {() => void} draw
 */
export function oncePerFrame(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}
