// Puts shapes on canvases, in the colours of the theme.
import { rotationOf } from "./corrections.js";
import { product } from "./matrix.js";
import { rasterise } from "./raster.js";
import { geometryOf, wholeOf } from "./report.js";
import { state } from "./state.js";

const GHOST_SHAPES = 16;
const GHOST_PIXELS = 200;
const palettes = new Map();
let ghostShown = "";

/** The pixel for each brightness, as a little-endian RGBA word. */
function paletteFor(tone) {
  const name = `${tone} ${state.dark}`;
  if (!palettes.has(name)) {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--shape-${tone}`).trim();
    const colour = [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
    const lit = (c, light) => (light < 200 ? c * (0.1 + (0.9 * light) / 200) : c + ((255 - c) * (light - 200)) / 110);
    const bytes = Array.from({ length: 256 }, (_, light) => [...colour.map((c) => lit(c, light)), 255]).flat();
    palettes.set(name, new Uint32Array(new Uint8Array(bytes).buffer));
  }
  return palettes.get(name);
}

function present(canvas, side, pixels) {
  if (canvas.width !== side || canvas.height !== side) canvas.width = canvas.height = side;
  canvas.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), side), 0, 0);
}

/** From 0 to 0.45: how far a pixel lies behind those around it, as the inside of a mug does. A slope does not count. */
function hollowness(depth, pixel, side) {
  const step = Math.ceil(side / 14);
  const dip = (offset) => (depth[pixel - offset] + depth[pixel + offset]) / 2 - depth[pixel] || 0;
  const nearerBelow = depth[pixel + step * side] - depth[pixel] - 4 * step || 0;
  return Math.min(0.45, Math.max(0, dip(step), dip(step * side), nearerBelow) / (6 * step));
}

/** Draws at twice the size on screen, so that the browser's scaling smooths the edges. */
export function paintShape(canvas, shape, view, tone, screenPixels) {
  const side = 2 * Math.max(1, Math.round(screenPixels));
  const palette = paletteFor(tone);
  const pixels = new Uint32Array(side * side);
  if (shape.ghost && tone !== "before") {
    const faint = paletteFor("before");
    rasterise(wholeOf(shape), view, side).light.forEach((each, i) => each && (pixels[i] = faint[each] & 0x60ffffff));
  }
  const { depth, light } = rasterise(geometryOf(shape), view, side);
  const cliff = side / 30;
  for (let i = 0; i < pixels.length; i++) {
    if (!light[i]) continue;
    // A dark line where a nearer part ends tells parts of one shade apart.
    const above = depth[i] + cliff;
    const behind = depth[i - 1] > above || depth[i + 1] > above || depth[i - side] > above || depth[i + side] > above;
    pixels[i] = palette[Math.ceil(light[i] * (behind ? 0.6 : 1) * (1 - hollowness(depth, i, side)))];
  }
  present(canvas, side, pixels);
}

/** The mean picture of a group's surest shapes: solid where they agree, faint where they differ. */
export function paintGhost(canvas, shapes, camera) {
  const members = shapes.slice(0, GHOST_SHAPES);
  const appearance = JSON.stringify([camera, state.dark, members.map((shape) => [shape.path, rotationOf(shape)])]);
  if (appearance === ghostShown) return;
  ghostShown = appearance;
  const cover = new Uint8Array(GHOST_PIXELS ** 2);
  const lightSum = new Uint16Array(cover.length);
  for (const shape of members) {
    const { light } = rasterise(geometryOf(shape), product(camera, rotationOf(shape)), GHOST_PIXELS);
    for (let i = 0; i < light.length; i++) {
      if (light[i]) cover[i]++;
      lightSum[i] += light[i];
    }
  }
  const palette = paletteFor("ghost");
  const pixels = new Uint32Array(cover.length);
  for (let i = 0; i < cover.length; i++) {
    if (!cover[i]) continue;
    const opacity = Math.round(255 * (cover[i] / members.length) ** 1.3);
    pixels[i] = (palette[Math.round(lightSum[i] / cover[i])] & 0xffffff) | (opacity << 24);
  }
  present(canvas, GHOST_PIXELS, pixels);
}
