// A map inside a page that scrolls must leave the wheel and a single finger to the page.

/**
 * The wheel zooms only with Ctrl. A finger drags the map only once it is zoomed in.
 * @param {L.Map} leaflet
 * @param {() => boolean} isZoomedIn
 */
export function leaveScrollingToPage(leaflet, isZoomedIn) {
  const container = leaflet.getContainer();
  container.classList.add("embedded");
  leaflet.on("moveend", () => container.classList.toggle("zoomed", isZoomedIn()));
  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) event.stopImmediatePropagation();
  };
  /** @param {PointerEvent} event */
  const onPress = (event) => {
    if (event.pointerType !== "touch" || isZoomedIn()) leaflet.dragging.enable();
    else leaflet.dragging.disable();
  };
  container.addEventListener("wheel", onWheel, { capture: true, passive: true });
  container.addEventListener("pointerdown", onPress, { capture: true });
}
