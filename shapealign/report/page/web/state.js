// What the user is looking at. Each part of the page watches the fields that it shows.
import { product, turnAbout } from "./matrix.js";

// Azimuth from the front and elevation, in degrees. Each group has its own angled view.
export const VIEWS = { Angled: null, Front: [0, 0], Side: [90, 0], Top: [0, 90] };

export const state = {
  stage: "After",
  view: "Angled",
  listed: [], // the shapes of the grid, in its order
  current: null, // the shape that keys act on
  inspecting: false,
  tilePixels: 140,
  corrections: new Map(), // by path: a rotation, or null where a saved pin is let go
  followers: new Map(), // by path: the rotation that the server has given it
  frames: new Map(), // by group: the turn of its whole frame
  to: "", // the convention that the user has chosen for the result, if any
  change: null, // the last one that this tab has made
  selected: new Set(),
  group: null, // the one that the grid is limited to
  filter: "All",
  dark: false,
  saving: false, // this and the rest tell of the server
  writing: null,
  written: true,
  outcome: "",
  trouble: "",
};

export const POSES = ["corrections", "followers", "frames", "to"];

export const anglesFor = (group) => VIEWS[state.view] ?? group.angled;

const watchers = [];

/** Calls `react` now, and after every update of one of the fields. */
export function watch(fields, react) {
  watchers.push({ fields, react });
  react();
}

export function update(changes) {
  const changed = Object.keys(changes).filter((field) => state[field] !== changes[field]);
  Object.assign(state, changes);
  for (const { fields, react } of watchers) if (fields.some((field) => changed.includes(field))) react();
}

export function moveCurrent(steps) {
  const place = state.listed.indexOf(state.current) + steps;
  update({ current: state.listed[Math.max(0, Math.min(place, state.listed.length - 1))] ?? null });
}

/** From the group's frame to the screen's: right, up and towards the viewer. */
export function cameraFor(group, [azimuth, elevation] = anglesFor(group)) {
  return product(turnAbout(0, elevation), turnAbout(1, -azimuth), group.front);
}
