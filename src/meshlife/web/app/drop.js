// Files that are dropped anywhere on the window, which a browser would open in the app's place.

import { isDialogOpen } from "./dialog.js";

/** @param {DragEvent} event */
const hasFiles = (event) => event.dataTransfer?.types.includes("Files");

/** @param {(files: File[]) => void} take  Not called while a dialog is open. */
export function onDrop(take) {
  const { classList } = document.body;
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    classList.add("dropping");
  });
  addEventListener("dragleave", (event) => event.relatedTarget || classList.remove("dropping"));
  const drop = (/** @type {DragEvent} */ event) => {
    classList.remove("dropping");
    if (!hasFiles(event)) return;
    event.preventDefault();
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length && !isDialogOpen()) take(files);
  };
  addEventListener("drop", drop, { capture: true });
}
