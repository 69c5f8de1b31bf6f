// The user's corrections, kept in the browser's storage so that they survive a reload.
import { byId } from "./dom.js";
import { sameRotation } from "./matrix.js";
import { report } from "./report.js";
import { state, update } from "./state.js";

const STORAGE_KEY = `shapealign:${report.id}`;

export const rotationOf = (shape) => state.corrections.get(shape.path) ?? shape.rotation;

export const isCorrected = (shape) => !sameRotation(rotationOf(shape), shape.rotation);

export function isPinned(shape) {
  return state.corrections.has(shape.path) ? state.corrections.get(shape.path) !== null : Boolean(shape.pinned);
}

export const statusOf = (shape) => (isPinned(shape) ? "pinned" : shape.doubtful ? "doubtful" : "sure");

function keep(corrections) {
  update({ corrections, stage: "After" });
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify([...corrections]));
  } catch {
    byId("storage-warning").hidden = false;
  }
}

export function pin(shape, rotation = rotationOf(shape)) {
  keep(new Map(state.corrections).set(shape.path, rotation));
}

/** Takes back a correction or, if there is none, lets go of the pin that the run was given. */
export function reset(shape) {
  const corrections = new Map(state.corrections);
  if (!corrections.delete(shape.path) && shape.pinned) corrections.set(shape.path, null);
  keep(corrections);
}

export const discardCorrections = () => keep(new Map());

function restore() {
  try {
    update({ corrections: new Map(JSON.parse(localStorage.getItem(STORAGE_KEY))) });
  } catch {
    byId("storage-warning").hidden = false;
  }
}

export function setUpCorrections() {
  restore();
  addEventListener("storage", restore); // the same report in another tab
}
