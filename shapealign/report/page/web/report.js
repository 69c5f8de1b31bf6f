// The result, as data.py wrote it.
import { byId } from "./dom.js";

export const report = JSON.parse(byId("report-data").textContent);
byId("report-data").remove();

report.byLikeness.forEach((index, place) => (report.shapes[index].familyPlace = place));

export const groups = new Map(report.groups.map((group) => [group.name, { ...group, surestFirst: [] }]));

const urgency = (shape) => (shape.doubtful ? 2 : shape.pinned ? 0 : 1);

export const leastConfidentFirst = (a, b) => urgency(b) - urgency(a) || a.confidence - b.confidence;

export const groupNoun = report.settings.per_kind || report.settings.like ? "kind" : "folder";

export const groupOf = (shape) => groups.get(shape.group);

// Pinned shapes are right but odd, since they needed a pin: they stand for their group less well than sure ones.
const oddness = (shape) => (shape.doubtful ? 2 : shape.pinned ? 1 : 0);
for (const shape of [...report.shapes].sort((a, b) => oddness(a) - oddness(b) || b.confidence - a.confidence)) {
  groupOf(shape).surestFirst.push(shape);
}

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

const coordinates = (base64) => new Float32Array(new Int16Array(decoded(base64).buffer)).map((value) => value / 32767);

const splatsIn = (base64) => new Float32Array(new Int8Array(decoded(base64).buffer)).map((value) => value / 1000);

/** The points of the whole around a part. */
export const wholeOf = (shape) => ({ vertices: coordinates(shape.ghost), splats: splatsIn(shape.ghostSplats) });

/** Vertices in the unit ball, and faces or, for a cloud, splats. Decoded when first drawn. */
export function geometryOf(shape) {
  if (!shape.geometry) {
    const vertices = coordinates(shape.vertices);
    const Indices = vertices.length <= 3 * 256 ? Uint8Array : Uint16Array;
    shape.geometry = shape.faces ? { vertices, faces: new Indices(decoded(shape.faces).buffer) } : { vertices, splats: splatsIn(shape.splats) };
  }
  return shape.geometry;
}
