// What shows beside the pointer while it rests on a mark.

import { counted, element } from "./dom.js";

/** @import { NetworkMap } from "./network-map.js" */
/** @import { Point } from "./types.js" */

const OFFSET = 16;

/**
 * @param {NetworkMap} map
 * @param {(mark: number) => ?Node} contentOf
 */
export function mountTooltip(map, contentOf) {
  const { container, leaflet } = map;
  const tip = element("div", { className: "map-tip", role: "tooltip", hidden: true });
  container.append(tip);
  /** Where the pointer rests. @type {?Point} */
  let pixel = null;

  function show() {
    const [mark, ...others] = pixel ? map.marksAt(pixel) : [];
    const content = mark === undefined ? null : contentOf(mark);
    tip.hidden = !content;
    container.classList.toggle("pointing", content !== null && mark < map.content.scene.ids.length);
    if (!pixel || !content) return;
    const [x, y] = pixel;
    tip.replaceChildren(content);
    if (others.length)
      tip.append(element("small", {}, `and ${counted(others.length, "more node")} at this spot`));
    tip.style.left = "0"; // so that it is measured at its full width
    const [size, width, height] = [leaflet.getSize(), tip.offsetWidth, tip.offsetHeight];
    const left = x < size.x / 2 ? x + OFFSET : x - OFFSET - width;
    tip.style.left = `${Math.max(0, Math.min(left, size.x - width))}px`;
    tip.style.top = `${Math.max(0, Math.min(y + OFFSET, size.y - height))}px`;
  }

  function hide() {
    pixel = null;
    show();
  }

  container.addEventListener("pointermove", (event) => {
    const overControl = event.target instanceof Element && event.target.closest(".leaflet-control");
    if (event.pointerType === "touch" || event.buttons || overControl || map.layer.zooming)
      return hide();
    const { x, y } = leaflet.mouseEventToContainerPoint(event);
    pixel = [x, y];
    show();
  });
  container.addEventListener("pointerleave", hide);
  container.addEventListener("pointerdown", hide, { capture: true });
  leaflet.on("movestart keydown", hide);
  leaflet.on("painted", show); // figures may change under a pointer that rests
}
