// The user's corrections. They are in the result's own frame, so that they hold however that is turned.
import { IDENTITY, product, sameRotation, transposed } from "./matrix.js";
import { groupOf } from "./report.js";
import { state, update } from "./state.js";

const undoable = [];

export const frameOf = (group) => state.frames.get(group.name) ?? IDENTITY;

export const inFrame = (group, rotation) => (state.frames.has(group.name) ? product(frameOf(group), rotation) : rotation);

const ownRotation = (shape) => state.corrections.get(shape.path) ?? state.followers.get(shape.path) ?? shape.rotation;

export const rotationOf = (shape) => inFrame(groupOf(shape), ownRotation(shape));

export const isMoved = (shape) => !sameRotation(ownRotation(shape), shape.rotation);

export function isPinned(shape) {
  return state.corrections.has(shape.path) ? state.corrections.get(shape.path) !== null : Boolean(shape.pinned);
}

export const follows = (shape) => state.followers.has(shape.path) && !isPinned(shape);

export const isCorrected = (shape) => isMoved(shape) && !follows(shape);

export const isTurned = (shape) => !sameRotation(rotationOf(shape), IDENTITY);

export function statusOf(shape) {
  return isPinned(shape) ? "pinned" : follows(shape) ? "follower" : shape.doubtful ? "doubtful" : "sure";
}

export const canUndo = () => undoable.length > 0;

/** A change has [name, rotation] pairs for `corrections` and `frames`; no rotation takes the entry back. It may also have `to`. */
function applyChange(change) {
  const changed = (field) => {
    const entries = new Map(state[field]);
    for (const [name, rotation] of change[field]) {
      if (rotation === undefined) entries.delete(name);
      else entries.set(name, rotation);
    }
    return entries;
  };
  update({ corrections: changed("corrections"), frames: changed("frames"), to: change.to ?? state.to, stage: "After", change });
}

function makeChange({ corrections = [], frames = [], to }) {
  const asTheyAre = (field, pairs) => pairs.map(([name]) => [name, state[field].get(name)]);
  undoable.push({ corrections: asTheyAre("corrections", corrections), frames: asTheyAre("frames", frames), to: to === undefined ? to : state.to });
  applyChange({ corrections, frames, to });
}

export function undo() {
  if (canUndo()) applyChange(undoable.pop());
}

/** `rotationFor` gives each shape's rotation as it is to be shown. */
export function pin(shapes, rotationFor = rotationOf) {
  const own = (shape) => product(transposed(frameOf(groupOf(shape))), rotationFor(shape));
  makeChange({ corrections: shapes.map((shape) => [shape.path, own(shape)]) });
}

/** Takes back a correction, holds a follower where it was, or lets go of a pin that the run was given. */
export function reset(shapes) {
  const undone = (shape) => {
    if (follows(shape)) return shape.rotation;
    return !state.corrections.has(shape.path) && shape.pinned ? null : undefined;
  };
  makeChange({ corrections: shapes.map((shape) => [shape.path, undone(shape)]) });
}

export function turnFrames(turnedGroups, turnFor) {
  const turned = (group) => product(turnFor(group), frameOf(group));
  makeChange({ frames: turnedGroups.map((group) => [group.name, sameRotation(turned(group), IDENTITY) ? undefined : turned(group)]) });
}

export const convertTo = (to) => makeChange({ to });

export const changeCount = () => state.corrections.size + state.frames.size + Boolean(state.to);

export function discardCorrections() {
  const all = (field) => [...state[field].keys()].map((name) => [name, undefined]);
  makeChange({ corrections: all("corrections"), frames: all("frames"), to: "" });
}
