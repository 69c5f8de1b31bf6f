// The axes of a group's frame, with those that are up and the front named.
import { product, rowsOf, transposed } from "./matrix.js";
import { report } from "./report.js";
import { state } from "./state.js";

const AXIS_COLOURS = { x: "#d9534d", y: "#2f9a5a", z: "#3f83d8" };

/** A chosen convention leaves the shapes looking as they do, and gives the axes other names. */
export function paintAxes(canvas, groupCamera, group) {
  const { up, front } = report.conventions[state.to] ?? group;
  const camera = product(groupCamera, transposed(group.front), front);
  canvas.width = canvas.height = 280;
  const pen = canvas.getContext("2d");
  Object.assign(pen, { font: "600 28px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 5, lineCap: "round" });
  pen.translate(140, 150);
  rowsOf(transposed(camera)).forEach((direction, index) => {
    const axis = "xyz"[index];
    const towardsFront = Math.round(front[6 + index]);
    const [right, upwards] = direction.map((value) => value * (towardsFront || 1));
    const length = Math.hypot(right, upwards);
    const [x, y] = length > 0.05 ? [right / length, -upwards / length] : [-0.7, 0.7];
    const name = `${towardsFront < 0 ? "−" : ""}${axis.toUpperCase()}${axis === up ? " up" : towardsFront ? " front" : ""}`;
    const limit = 138 - pen.measureText(name).width / 2;
    pen.strokeStyle = pen.fillStyle = AXIS_COLOURS[axis];
    pen.beginPath();
    pen.moveTo(0, 0);
    pen.lineTo(90 * right, -90 * upwards);
    pen.stroke();
    const below = name.length > 2 && Math.abs(y) < 0.7 ? Math.sign(y || 1) * 18 : 0;
    pen.fillText(name, Math.max(-limit, Math.min(limit, x * (90 * length + 24))), y * (90 * length + 24) + below);
  });
}
