// 3 x 3 matrices, as nine numbers row by row.

export const IDENTITY = [1, 0, 0, 0, 1, 0, 0, 0, 1];

export const rowsOf = (m) => [m.slice(0, 3), m.slice(3, 6), m.slice(6, 9)];

export const transposed = (m) => [m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]];

export function product(...factors) {
  return factors.reduce((a, b) =>
    rowsOf(a).flatMap(([x, y, z]) => [0, 1, 2].map((column) => x * b[column] + y * b[3 + column] + z * b[6 + column])),
  );
}

/** A right-handed turn about axis 0, 1 or 2. */
export function turnAbout(axis, degrees) {
  const [i, j] = [(axis + 1) % 3, (axis + 2) % 3];
  const radians = (degrees * Math.PI) / 180;
  const turn = Array(9).fill(0);
  turn[4 * axis] = 1;
  turn[4 * i] = turn[4 * j] = Math.cos(radians);
  turn[3 * j + i] = Math.sin(radians);
  turn[3 * i + j] = -Math.sin(radians);
  return turn;
}

export const mirrors = ([a, b, c, d, e, f, g, h, i]) => a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g) < 0;

export const sameRotation = (a, b) => a.every((value, index) => Math.abs(value - b[index]) < 1e-6);

export const degreesOf = (m) => (Math.acos(Math.max(-1, Math.min(1, (m[0] + m[4] + m[8] - 1) / 2))) * 180) / Math.PI;

// Vectors, as three numbers.

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const cross = ([a, b, c], [d, e, f]) => [b * f - c * e, c * d - a * f, a * e - b * d];

export const scaled = (numbers, factor) => numbers.map((value) => value * factor);

export const plus = (a, b) => a.map((value, index) => value + b[index]);

export const minus = (a, b) => a.map((value, index) => value - b[index]);

export const unit = (vector) => scaled(vector, 1 / Math.hypot(...vector));

export const applied = (m, vector) => rowsOf(m).map((row) => dot(row, vector));

/** Returns the least rotation that takes one unit vector to another, by Rodrigues' formula. */
export function turnBetween(start, end) {
  const [x, y, z] = cross(start, end);
  const skew = [0, -z, y, z, 0, -x, -y, x, 0];
  return plus(plus(IDENTITY, skew), scaled(product(skew, skew), 1 / (1 + dot(start, end))));
}
