// Sets a shape flat on its nearest base, by letting it rock on its lowest points until it rests on three.
import { IDENTITY, applied, cross, dot, minus, plus, product, scaled, transposed, turnBetween, unit } from "./matrix.js";
import { geometryOf } from "./report.js";

const FOOT_HEIGHT = 0.35; // of the shape's radius
const MOST_ROCKS = 100;
const NOTHING = 1e-9;

const level = (vector, down) => minus(vector, scaled(down, dot(vector, down)));

function pointsOf(shape) {
  const { vertices } = geometryOf(shape);
  return Array.from({ length: vertices.length / 3 }, (_, index) => [...vertices.subarray(3 * index, 3 * index + 3)]);
}

/** Tells whether the weight, at the origin, lies over the triangle of the contacts. */
function isStable(contacts, down) {
  const sides = contacts.map((corner, index) => dot(cross(corner, contacts[(index + 1) % 3] ?? corner), down));
  return contacts.length === 3 && (sides.every((side) => side > 0) || sides.every((side) => side < 0));
}

/** Finds the point between two contacts that is nearest under the weight, and the contacts that it needs. */
function pivotOf(contacts, down) {
  const pivots = contacts.map((start, index) => {
    const end = contacts[(index + 1) % contacts.length];
    const edge = minus(end, start);
    const share = Math.max(0, Math.min(1, -dot(start, edge) / (dot(edge, edge) || 1)));
    const point = plus(start, scaled(edge, share));
    return { point, gap: Math.hypot(...level(point, down)), needed: share === 0 ? [start] : share === 1 ? [end] : [start, end] };
  });
  return pivots.reduce((best, each) => (each.gap < best.gap ? each : best));
}

/** Returns the direction that points down once the points, with their weight at the origin, have come to rest. */
function restingDown(points, firstDown) {
  let down = firstDown;
  let contacts = [points.reduce((lowest, point) => (dot(point, down) > dot(lowest, down) ? point : lowest))];
  for (let rocks = 0; rocks < MOST_ROCKS && !isStable(contacts, down); rocks++) {
    const pivot = pivotOf(contacts, down);
    if (pivot.gap < NOTHING) break;
    const sideways = unit(level(scaled(pivot.point, -1), down));
    let next = { angle: Math.PI / 2 };
    for (const point of points) {
      const offset = minus(point, pivot.point);
      const angle = Math.atan2(Math.max(0, -dot(offset, down)), dot(offset, sideways));
      if (dot(offset, sideways) > NOTHING && angle < next.angle) next = { angle, point };
    }
    if (!next.point) break;
    down = unit(plus(scaled(down, Math.cos(next.angle)), scaled(sideways, Math.sin(next.angle))));
    contacts = [...pivot.needed, next.point];
  }
  return down;
}

/** Returns the rotation nearest to this one in which the shape lies flat. `up` is a unit vector of the frame. */
export function setFlat(shape, rotation, up) {
  const points = pointsOf(shape);
  const down = applied(transposed(rotation), scaled(up, -1));
  // The weight is put among the lowest points, so that a tall shape on a narrow base does not topple.
  const bottom = points.reduce((most, point) => Math.max(most, dot(point, down)), -Infinity);
  const foot = points.filter((point) => dot(point, down) > bottom - FOOT_HEIGHT);
  const weight = scaled(foot.reduce(plus), 1 / foot.length);
  const resting = restingDown(points.map((point) => minus(point, weight)), down);
  return product(rotation, dot(resting, down) > 1 - NOTHING ? IDENTITY : turnBetween(resting, down));
}
