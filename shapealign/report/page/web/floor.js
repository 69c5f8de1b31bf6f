// Draws the floor under a shape, with an arrow that points to the front.
import { rotationOf } from "./corrections.js";
import { applied, dot, product, rowsOf, transposed } from "./matrix.js";
import { geometryOf, groupOf } from "./report.js";

export const FLOOR_SCALE = 0.7; // a shape is drawn this much smaller than a canvas that also holds its floor
const FLOOR_LINES = [-1, -0.5, 0, 0.5, 1];

/** Returns the shape's bounding box along right, up and front, as its two corners. */
function boundsOf(shape) {
  const { vertices } = geometryOf(shape);
  const axes = rowsOf(product(groupOf(shape).front, rotationOf(shape)));
  const [low, high] = [Array(3).fill(Infinity), Array(3).fill(-Infinity)];
  for (let index = 0; index < vertices.length; index += 3) {
    axes.forEach((axis, which) => {
      const place = dot(axis, vertices.subarray(index, index + 3));
      low[which] = Math.min(low[which], place);
      high[which] = Math.max(high[which], place);
    });
  }
  return [low, high];
}

/** Paints behind whatever the canvas already shows. */
export function paintFloor(canvas, shape, camera) {
  const [low, high] = boundsOf(shape);
  const halfSide = Math.max(0.4, (high[0] - low[0]) / 2, (high[2] - low[2]) / 2) + 0.08;
  const toScreen = product(camera, transposed(groupOf(shape).front));
  const pen = canvas.getContext("2d");
  const trace = (...corners) => {
    pen.beginPath();
    for (const [right, front] of corners) {
      const place = [(low[0] + high[0]) / 2 + right * halfSide, low[1], (low[2] + high[2]) / 2 + front * halfSide];
      const [x, y] = applied(toScreen, place).map((value) => value * FLOOR_SCALE);
      pen.lineTo(((1 + x) * canvas.width) / 2, ((1 - y) * canvas.width) / 2);
    }
  };
  const theme = getComputedStyle(document.documentElement);
  pen.save();
  Object.assign(pen, { globalCompositeOperation: "destination-over", lineWidth: Math.max(1.5, canvas.width / 600) });
  Object.assign(pen, { fillStyle: theme.getPropertyValue("--accent"), strokeStyle: theme.getPropertyValue("--faint") });
  trace([-0.25, 1], [0, 1.5], [0.25, 1]);
  pen.fill();
  pen.globalAlpha = 0.5;
  for (const place of FLOOR_LINES) {
    trace([place, -1], [place, 1]);
    pen.stroke();
    trace([-1, place], [1, place]);
    pen.stroke();
  }
  pen.restore();
}
