// The inspector's 3D view: the shape over the ghost of its group, with the axes.
import { paintAxes } from "./axes.js";
import { rotationOf } from "./corrections.js";
import { byId } from "./dom.js";
import { FLOOR_SCALE, paintFloor } from "./floor.js";
import { product } from "./matrix.js";
import { paintGhost, paintShape } from "./paint.js";
import { groupOf } from "./report.js";
import { POSES, VIEWS, anglesFor, cameraFor, state, watch } from "./state.js";
import { lookOf } from "./tile.js";
import { fillSwitch } from "./toolbar.js";

const DEGREES_PER_PIXEL = 0.5;
let angles = null; // unless the user has dragged, those of the view
let dragging = false;
let orbitFrame = 0;

function paintOrbit() {
  if (!state.inspecting) return;
  const shape = state.current;
  const group = groupOf(shape);
  const camera = cameraFor(group, angles ?? anglesFor(group));
  const { view, tone } = lookOf(shape, camera);
  const solid = byId("solid");
  const screenPixels = Math.min(solid.clientWidth, solid.clientHeight);
  paintShape(solid, shape, view, tone, dragging ? screenPixels / 2 : screenPixels);
  const floor = byId("floor");
  floor.width = floor.height = Math.round(screenPixels / FLOOR_SCALE);
  floor.style.scale = 1 / FLOOR_SCALE;
  if (state.stage === "After") paintFloor(floor, shape, camera);
  const others = group.surestFirst.filter((other) => other !== shape);
  paintGhost(byId("ghost"), others.slice(0, Math.max(4, others.length / 2)), camera);
  const surest = others[0] ?? shape;
  paintShape(byId("surest"), surest, product(camera, rotationOf(surest)), "sure", 110);
  paintAxes(byId("axes"), camera, group);
}

function orbitTo(next) {
  angles = next;
  cancelAnimationFrame(orbitFrame);
  orbitFrame = requestAnimationFrame(paintOrbit);
}

function startDrag(down) {
  if (down.button !== 0 || down.target.closest("button")) return;
  const orbit = byId("orbit");
  const [azimuth, elevation] = angles ?? anglesFor(groupOf(state.current));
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
  const backToView = () => orbitTo(null);
  fillSwitch(byId("orbit-switch"), "view", Object.keys(VIEWS));
  byId("orbit-switch").onclick = backToView;
  byId("orbit").onpointerdown = startDrag;
  watch(["view", "inspecting"], backToView);
  watch(["current", "inspecting", "stage", "dark", ...POSES], paintOrbit);
}
