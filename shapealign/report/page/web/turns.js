// The ways to correct a shape.
import { pin, rotationOf } from "./corrections.js";
import { product, transposed, turnAbout } from "./matrix.js";
import { groupOf, report } from "./report.js";

// Each matrix acts in the frame of the front view: right, up and towards the viewer.
export const TURNS = [
  { key: "q", label: "Quarter left", icon: "↻", matrix: turnAbout(1, -90) },
  { key: "e", label: "Quarter right", icon: "↺", matrix: turnAbout(1, 90) },
  { key: "a", label: "5° left", matrix: turnAbout(1, -5) },
  { key: "d", label: "5° right", matrix: turnAbout(1, 5) },
  { key: "t", label: "Tip forwards", matrix: turnAbout(0, 90) },
  { key: "g", label: "Roll sideways", matrix: turnAbout(2, -90) },
  { key: "w", label: "Half turn", icon: "⇄", matrix: turnAbout(1, 180) },
  ...(report.settings.mirror ? [{ key: "m", label: "Mirror", matrix: [-1, 0, 0, 0, 1, 0, 0, 0, 1] }] : []),
];

export function applyTurn(shape, { matrix }) {
  const { front } = groupOf(shape);
  pin(shape, product(transposed(front), matrix, front, rotationOf(shape)));
}

/** The pose that the run chose, then its runners-up; one for each digit key at most. */
export function posesOf(shape) {
  const runnersUp = shape.alternatives.map(({ rotation, fit, symmetric }) => ({
    rotation,
    label: symmetric ? "Also right" : `Fit ${fit.toFixed(2)}`,
  }));
  return [{ rotation: shape.rotation, label: "As aligned" }, ...runnersUp].slice(0, 9);
}
