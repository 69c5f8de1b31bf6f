// The controls that choose which shapes the grid lists, in what order, and how it shows them.
import { isMirrored } from "./badges.js";
import { follows, isPinned, isTurned, statusOf } from "./corrections.js";
import { button, byId, number } from "./dom.js";
import { groupNoun, groups, leastConfidentFirst, report } from "./report.js";
import { POSES, VIEWS, state, update, watch } from "./state.js";

const collator = new Intl.Collator("en", { numeric: true });
const ORDERS = {
  "Least confident first": leastConfidentFirst,
  "Most confident first": (a, b) => leastConfidentFirst(b, a),
  "Like beside like": (a, b) => a.familyPlace - b.familyPlace,
  "By name": (a, b) => collator.compare(a.path, b.path),
};
const FILTERS = {
  All: () => true,
  "Worth a look": (shape) => statusOf(shape) === "doubtful",
  Turned: isTurned,
  Following: follows,
  Outliers: (shape) => shape.outlier,
  Symmetric: (shape) => shape.symmetric,
  Mirrored: isMirrored,
  Pinned: isPinned,
};
const filterButtons = new Map();

const BY_GROUP = `By ${groupNoun}`;
const groupNames = [...groups.keys()];
const byGroup = (a, b) => groupNames.indexOf(a.group) - groupNames.indexOf(b.group) || leastConfidentFirst(a, b);
const folded = (text) => text.normalize().toLowerCase();

export function fillSwitch(container, field, choices) {
  const buttons = choices.map((choice) => button({ onclick: () => update({ [field]: choice }) }, choice));
  container.append(...buttons);
  watch([field], () => buttons.forEach((each) => (each.ariaPressed = String(each.textContent === state[field]))));
}

const shapesInGroup = () => report.shapes.filter((shape) => !state.group || shape.group === state.group.name);

function countFilters() {
  const shapes = shapesInGroup();
  for (const [name, control] of filterButtons) {
    const count = shapes.filter(FILTERS[name]).length;
    control.textContent = `${name} ${number(count)}`;
    control.hidden = (!count || (name === "Turned" && count === shapes.length)) && name !== state.filter;
    control.ariaPressed = String(name === state.filter);
  }
}

// A correction does not relist: a shape must not move away from under the pointer.
function relist() {
  const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
  const listed = shapesInGroup()
    .filter((shape) => FILTERS[state.filter](shape) && words.every((word) => folded(shape.path).includes(word)))
    .sort(ORDERS[byId("order").value] ?? byGroup);
  update({ listed, current: listed[0] ?? null });
  countFilters();
}

export function setUpToolbar() {
  fillSwitch(byId("stage-switch"), "stage", ["Before", "After"]);
  fillSwitch(byId("view-switch"), "view", Object.keys(VIEWS));
  for (const name of Object.keys(ORDERS)) byId("order").add(new Option(name));
  for (const name of [`All ${groupNoun}s`, ...groups.keys()]) byId("group").add(new Option(name || "Top folder"));
  byId("group").hidden = groups.size < 2;
  if (groups.size > 1) byId("order").add(new Option(BY_GROUP, BY_GROUP, false, groupNoun === "kind"));
  for (const name of Object.keys(FILTERS)) {
    const onclick = () => (name === state.filter ? relist() : update({ filter: name }));
    filterButtons.set(name, byId("filters").appendChild(button({ onclick })));
  }
  for (const id of ["order", "search"]) byId(id).oninput = relist;
  byId("group").oninput = () => update({ group: [...groups.values()][byId("group").selectedIndex - 1] ?? null });
  byId("zoom").oninput = () => update({ tilePixels: byId("zoom").valueAsNumber });
  watch(POSES, countFilters);
  watch(["filter", "group"], relist);
}
