// The ways to correct a shape.
import { inFrame, pin, rotationOf } from "./corrections.js";
import { product, rowsOf, transposed, turnAbout } from "./matrix.js";
import { groupOf, report } from "./report.js";
import { setFlat } from "./resting.js";
import { anglesFor, cameraFor } from "./state.js";

// Each matrix acts in the frame of the side that faces the viewer: right, up and towards the viewer.
export const TURNS = [
  { key: "q", label: "Quarter left", icon: "↻", quarter: true, matrix: turnAbout(1, -90) },
  { key: "e", label: "Quarter right", icon: "↺", quarter: true, matrix: turnAbout(1, 90) },
  { key: "a", label: "5° left", matrix: turnAbout(1, -5) },
  { key: "d", label: "5° right", matrix: turnAbout(1, 5) },
  { key: "i", label: "Tilt 1° back", matrix: turnAbout(0, -1) },
  { key: "k", label: "Tilt 1° forwards", matrix: turnAbout(0, 1) },
  { key: "j", label: "Lean 1° left", matrix: turnAbout(2, 1) },
  { key: "l", label: "Lean 1° right", matrix: turnAbout(2, -1) },
  { key: "t", label: "Tip forwards", quarter: true, matrix: turnAbout(0, 90) },
  { key: "g", label: "Roll sideways", quarter: true, matrix: turnAbout(2, -90) },
  { key: "w", label: "Half turn", icon: "⇄", quarter: true, matrix: turnAbout(1, 180) },
  { key: "f", label: "Upside down", icon: "⇅", quarter: true, matrix: turnAbout(2, 180) },
  { key: "s", label: "Set flat", rotationFor: (shape) => setFlat(shape, rotationOf(shape), rowsOf(groupOf(shape).front)[1]) },
  ...(report.settings.mirror ? [{ key: "m", label: "Mirror", matrix: [-1, 0, 0, 0, 1, 0, 0, 0, 1] }] : []),
];

/** The turn in a group's frame. */
export function turnIn(group, { matrix }) {
  const facing = cameraFor(group, [90 * Math.round(anglesFor(group)[0] / 90), 0]);
  return product(transposed(facing), matrix, facing);
}

export function applyTurn(shapes, turn) {
  pin(shapes, turn.rotationFor ?? ((shape) => product(turnIn(groupOf(shape), turn), rotationOf(shape))));
}

/** The pose that the run chose, then its runners-up; one for each digit key at most. */
export function posesOf(shape) {
  const runnersUp = shape.alternatives.map(({ rotation, fit, symmetric }) => ({
    rotation,
    label: symmetric ? "Also right" : `Fit ${fit.toFixed(2)}`,
  }));
  const poses = [{ rotation: shape.rotation, label: "As aligned" }, ...runnersUp].slice(0, 9);
  return poses.map(({ rotation, label }) => ({ rotation: inFrame(groupOf(shape), rotation), label }));
}
