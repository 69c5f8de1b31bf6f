// The keys, which are the same in the grid and in the inspector.
import { pin, reset } from "./corrections.js";
import { byId, fillDefinitions, keyCap } from "./dom.js";
import { gridLayout, revealCurrent } from "./grid.js";
import { markRightAndGoOn } from "./inspector.js";
import { VIEWS, moveCurrent, state, update } from "./state.js";
import { TURNS, applyTurn, posesOf } from "./turns.js";

const following = (choices, choice) => choices[(choices.indexOf(choice) + 1) % choices.length];
const rowLength = () => (state.inspecting ? 1 : gridLayout().columns);

const MOVES = {
  arrowleft: () => moveCurrent(-1),
  arrowright: () => moveCurrent(1),
  arrowup: () => moveCurrent(-rowLength()),
  arrowdown: () => moveCurrent(rowLength()),
};
const CORRECTING_KEYS = [
  ...TURNS.map((turn) => ({ ...turn, run: () => applyTurn(state.current, turn) })),
  { key: "r", label: "Mark right and go on", run: markRightAndGoOn },
  { key: "u", label: "Reset, or unpin", run: () => reset(state.current) },
];
const VIEWING_KEYS = [
  { key: "b", label: "Before or after", run: () => update({ stage: following(["Before", "After"], state.stage) }) },
  { key: "v", label: "Next view", run: () => update({ view: following(Object.keys(VIEWS), state.view) }) },
  { key: "/", label: "Search", run: () => byId("search").focus() },
];

/** What a key does to the current shape, if anything. */
function shapeAction(key) {
  if (!state.current) return undefined;
  const pose = /^[1-9]$/.test(key) && posesOf(state.current)[key - 1];
  if (pose) return () => pin(state.current, pose.rotation);
  if (key === "enter") return () => update({ inspecting: true });
  return MOVES[key] ?? CORRECTING_KEYS.find((each) => each.key === key)?.run;
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (event.target.type === "search") {
    if (key !== "enter" && key !== "arrowdown") return;
    event.preventDefault();
    revealCurrent();
    return;
  }
  if (event.target.matches("input, select")) return;
  if (key === "enter" && event.target.matches("button, summary")) return;
  const onShape = shapeAction(key);
  const action = onShape ?? VIEWING_KEYS.find((each) => each.key === key)?.run;
  if (!action) return;
  event.preventDefault();
  action();
  if (onShape && !state.inspecting) revealCurrent();
}

export function setUpKeyboard() {
  addEventListener("keydown", onKey);
  const listed = [
    { key: "arrows", label: "Go to another shape" },
    { key: "enter", label: "Open the shape" },
    { key: "1 to 9", label: "Choose a pose" },
    ...CORRECTING_KEYS,
    ...VIEWING_KEYS,
  ];
  fillDefinitions(byId("keys"), listed.map(({ key, label }) => [keyCap(key), label]));
}
