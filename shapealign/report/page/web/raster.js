// Draws a mesh or a cloud with a depth buffer, so that the page needs no WebGL. The light is that of raster.py.

const LEAST_FACING = 0.35;
const rasters = new Map();

function emptyRaster(side) {
  if (!rasters.has(side)) {
    rasters.set(side, { side, depth: new Float32Array(side * side), light: new Uint8Array(side * side) });
  }
  const raster = rasters.get(side);
  raster.depth.fill(-Infinity);
  raster.light.fill(0);
  return raster;
}

/** From 1 to 255, for a unit normal that faces the viewer; y runs down the screen. */
function brightness(x, y, z) {
  const key = Math.max(0, -0.38 * x - 0.72 * y + 0.58 * z);
  const fill = Math.max(0, 0.75 * x - 0.05 * y + 0.66 * z);
  return Math.floor(255 * Math.min(1, 0.36 + 0.58 * key + 0.14 * fill));
}

/** Column, row and depth of each vertex, all in pixels. */
function projected(vertices, view, side) {
  const half = side / 2;
  const [a, b, c, d, e, f, g, h, k] = view.map((value) => value * half);
  const screen = new Float32Array(vertices.length);
  for (let i = 0; i < vertices.length; i += 3) {
    const x = vertices[i], y = vertices[i + 1], z = vertices[i + 2];
    screen[i] = half - 0.5 + a * x + b * y + c * z;
    screen[i + 1] = half - 0.5 - (d * x + e * y + f * z);
    screen[i + 2] = g * x + h * y + k * z;
  }
  return screen;
}

/** The corners are offsets into `screen`, from the top one down. */
function drawFace({ side, depth, light }, screen, top, middle, bottom) {
  const x0 = screen[top], y0 = screen[top + 1], z0 = screen[top + 2];
  const ux = screen[middle] - x0, uy = screen[middle + 1] - y0, uz = screen[middle + 2] - z0;
  const vx = screen[bottom] - x0, vy = screen[bottom + 1] - y0, vz = screen[bottom + 2] - z0;
  const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, nz = ux * vy - uy * vx;
  if (Math.abs(nz) < 1e-6) return;
  const scale = Math.sign(nz) / Math.sqrt(nx * nx + ny * ny + nz * nz);
  const shade = brightness(nx * scale, ny * scale, nz * scale);
  const across = -nx / nz, down = -ny / nz;

  for (let row = Math.max(0, Math.ceil(y0)); row < y0 + vy && row < side; row++) {
    const y = row - y0;
    const oneEnd = x0 + (y * vx) / vy;
    const otherEnd = x0 + (y < uy ? (y * ux) / uy : ux + ((y - uy) * (vx - ux)) / (vy - uy));
    const left = Math.max(0, Math.ceil(Math.min(oneEnd, otherEnd)));
    const end = row * side + Math.min(side, Math.ceil(Math.max(oneEnd, otherEnd)));
    let z = z0 + (left - x0) * across + y * down;
    for (let pixel = row * side + left; pixel < end; pixel++, z += across) {
      if (z > depth[pixel]) {
        depth[pixel] = z;
        light[pixel] = shade;
      }
    }
  }
}

function drawFaces(raster, screen, faces) {
  for (let i = 0; i < faces.length; i += 3) {
    let a = 3 * faces[i], b = 3 * faces[i + 1], c = 3 * faces[i + 2];
    if (screen[a + 1] > screen[b + 1]) [a, b] = [b, a];
    if (screen[b + 1] > screen[c + 1]) [b, c] = [c, b];
    if (screen[a + 1] > screen[b + 1]) [a, b] = [b, a];
    drawFace(raster, screen, a, b, c);
  }
}

/** Each is a disc. One that is seen edge-on is tilted a little, so that wires and thin walls show. */
function drawSplats({ side, depth, light }, screen, splats, [a, b, c, d, e, f, g, h, k]) {
  for (let i = 0; i < screen.length; i += 3) {
    const x = splats[i], y = splats[i + 1], z = splats[i + 2];
    const length = Math.sqrt(x * x + y * y + z * z), towards = g * x + h * y + k * z;
    const scale = (towards < 0 ? -1 : 1) / length, radius = Math.max(1, (length * side) / 2);
    const nx = (a * x + b * y + c * z) * scale, ny = -(d * x + e * y + f * z) * scale, nz = towards * scale;
    const shade = brightness(nx, ny, nz);
    const slope = -nx / Math.max(nz, LEAST_FACING), fall = -ny / Math.max(nz, LEAST_FACING), stretch = 1 + slope * slope;
    for (let row = Math.max(0, Math.ceil(screen[i + 1] - radius)); row < screen[i + 1] + radius && row < side; row++) {
      const down = row - screen[i + 1], rise = down * fall, middle = (-slope * rise) / stretch;
      const half = Math.sqrt(Math.max(0, middle * middle + (radius * radius - down * down - rise * rise) / stretch));
      const left = Math.max(0, Math.ceil(screen[i] + middle - half));
      const end = row * side + Math.min(side, Math.ceil(screen[i] + middle + half));
      let near = screen[i + 2] + slope * (left - screen[i]) + rise;
      for (let pixel = row * side + left; pixel < end; pixel++, near += slope) {
        if (near > depth[pixel]) {
          depth[pixel] = near;
          light[pixel] = shade;
        }
      }
    }
  }
}

/** The depth and light of each pixel; light 0 is empty. The next call of this size reuses the arrays. */
export function rasterise({ vertices, faces, splats }, view, side) {
  const raster = emptyRaster(side);
  const screen = projected(vertices, view, side);
  if (faces) drawFaces(raster, screen, faces);
  else drawSplats(raster, screen, splats, view);
  return raster;
}
