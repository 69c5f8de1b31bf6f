// What there is to say about a shape: a word for the grid, and a sentence for the inspector.
import { follows, isCorrected, isPinned, rotationOf } from "./corrections.js";
import { mirrors } from "./matrix.js";
import { groupNoun, groups, report } from "./report.js";
import { state } from "./state.js";

export const isMirrored = (shape) => mirrors(rotationOf(shape));

function pinWords(shape) {
  if (isCorrected(shape) && shape.path === report.reference) {
    return { word: "turns the rest", note: "A rerun leaves the reference unturned, and turns the others to suit this pose." };
  }
  if (isCorrected(shape)) return { word: "corrected", note: "You corrected it: a rerun keeps this pose." };
  if (state.corrections.has(shape.path)) return { word: "right", note: "You marked it right: a rerun keeps this pose." };
  return { word: "pinned", note: "A pin holds it in this pose." };
}

export function badgesOf(shape) {
  return [
    groupNoun === "kind" && groups.size > 1 && { kind: "", word: shape.group, note: "The kind that it was aligned with." },
    isPinned(shape) && { kind: "pinned", ...pinWords(shape) },
    follows(shape) && { kind: "follower", word: "follows", note: "It has turned with a shape that you corrected." },
    shape.path === report.reference && { kind: "", word: "reference", note: "It sets the frame of the others." },
    shape.outlier && { kind: "outlier", word: "outlier", note: "It fits the collection in no pose." },
    shape.part && { kind: "", word: "part", note: "It was taken for a broken specimen or a one-sided scan." },
    shape.symmetric && { kind: "", word: "symmetric", note: "It looks the same in another pose, so either is right." },
    isMirrored(shape) && { kind: "", word: "mirrored", note: "Its aligned copy is a mirror image." },
  ].filter(Boolean);
}
