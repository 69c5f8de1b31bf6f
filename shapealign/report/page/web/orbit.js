// The inspector's 3D view: the shape over the ghost of its group, with the axes.
import { rotationOf } from "./corrections.js";
import { byId } from "./dom.js";
import { product, rowsOf, transposed } from "./matrix.js";
import { paintGhost, paintShape } from "./paint.js";
import { groupOf } from "./report.js";
import { VIEWS, cameraFor, state, watch } from "./state.js";
import { lookOf } from "./tile.js";
import { fillSwitch } from "./toolbar.js";

const AXIS_COLOURS = { x: "#e0605a", y: "#3fa868", z: "#4d8fe0" };
const DEGREES_PER_PIXEL = 0.5;
let angles = VIEWS.Angled;
let dragging = false;
let orbitFrame = 0;

function paintAxes(canvas, camera, up) {
  canvas.width = canvas.height = 280;
  const pen = canvas.getContext("2d");
  Object.assign(pen, { font: "600 26px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 4, lineCap: "round" });
  pen.translate(140, 140);
  rowsOf(transposed(camera)).forEach(([right, upwards], index) => {
    const axis = "xyz"[index];
    const length = Math.hypot(right, upwards);
    const [x, y] = length > 0.05 ? [right / length, -upwards / length] : [-0.7, 0.7];
    pen.strokeStyle = pen.fillStyle = AXIS_COLOURS[axis];
    pen.beginPath();
    pen.moveTo(0, 0);
    pen.lineTo(80 * right, -80 * upwards);
    pen.stroke();
    pen.fillText(axis.toUpperCase() + (axis === up ? " up" : ""), x * (80 * length + 26), y * (80 * length + 26));
  });
}

function paintOrbit() {
  if (!state.inspecting) return;
  const shape = state.current;
  const group = groupOf(shape);
  const camera = cameraFor(group, angles);
  const { view, tone } = lookOf(shape, camera);
  const solid = byId("solid");
  const screenPixels = Math.min(solid.clientWidth, solid.clientHeight);
  paintShape(solid, shape, view, tone, dragging ? screenPixels / 2 : screenPixels);
  const others = group.surestFirst.filter((other) => other !== shape);
  paintGhost(byId("ghost"), others.slice(0, Math.max(4, others.length / 2)), camera);
  const surest = others[0] ?? shape;
  paintShape(byId("surest"), surest, product(camera, rotationOf(surest)), "sure", 110);
  paintAxes(byId("axes"), camera, group.up);
}

function orbitTo(next) {
  angles = next;
  cancelAnimationFrame(orbitFrame);
  orbitFrame = requestAnimationFrame(paintOrbit);
}

function startDrag(down) {
  if (down.button !== 0 || down.target.closest("button")) return;
  const orbit = byId("orbit");
  const [azimuth, elevation] = angles;
  dragging = true;
  orbit.setPointerCapture(down.pointerId);
  orbit.onpointermove = ({ clientX, clientY }) =>
    orbitTo([
      azimuth - (clientX - down.clientX) * DEGREES_PER_PIXEL,
      Math.max(-90, Math.min(90, elevation + (clientY - down.clientY) * DEGREES_PER_PIXEL)),
    ]);
  orbit.onlostpointercapture = () => {
    dragging = false;
    orbit.onpointermove = null;
    orbitTo(angles);
  };
}

export function setUpOrbit() {
  const backToView = () => orbitTo(VIEWS[state.view]);
  fillSwitch(byId("orbit-switch"), "view", Object.keys(VIEWS));
  byId("orbit-switch").onclick = backToView;
  byId("orbit").onpointerdown = startDrag;
  watch(["view", "inspecting"], backToView);
  watch(["current", "inspecting", "stage", "corrections", "dark"], paintOrbit);
}
