// The keys, which are the same in the grid and in the inspector.
import { pin, reset, undo } from "./corrections.js";
import { byId, fillDefinitions, keyCap } from "./dom.js";
import { FRAME_TURNS, turnAll } from "./frame.js";
import { gridLayout, revealCurrent } from "./grid.js";
import { markRightAndGoOn } from "./inspector.js";
import { markTargetsRight, selectNone, targets, toggle } from "./selection.js";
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
  ...TURNS.map((turn) => ({ ...turn, run: () => applyTurn(targets(), turn) })),
  { key: "r", label: "Mark right and go on", run: () => (state.selected.size && !state.inspecting ? markTargetsRight() : markRightAndGoOn()) },
  { key: "u", label: "Reset, or unpin", run: () => reset(targets()) },
  { key: "x", label: "Select, or unselect", run: () => toggle(state.current) },
];
const GENERAL_KEYS = [
  { key: "z", label: "Undo", run: undo },
  { key: "b", label: "Before or after", run: () => update({ stage: following(["Before", "After"], state.stage) }) },
  { key: "v", label: "Next view", run: () => update({ view: following(Object.keys(VIEWS), state.view) }) },
  { key: "/", label: "Search", run: () => byId("search").focus() },
];

/** What a key does to the current shape, if anything. */
function shapeAction(key) {
  if (!state.current) return undefined;
  const pose = /^[1-9]$/.test(key) && posesOf(state.current)[key - 1];
  if (pose) return () => pin([state.current], () => pose.rotation);
  if (key === "enter") return () => update({ inspecting: true });
  return MOVES[key] ?? CORRECTING_KEYS.find((each) => each.key === key)?.run;
}

function onKey(event) {
  const key = event.key.toLowerCase();
  if (event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z")) return;
  if (event.target.type === "search") {
    if (key !== "enter" && key !== "arrowdown") return;
    event.preventDefault();
    revealCurrent();
    return;
  }
  if (event.target.matches("input, select")) return;
  if (key === "escape" && !state.inspecting) return selectNone();
  const forAll = event.shiftKey && FRAME_TURNS.find((turn) => turn.key === key);
  if (forAll) return turnAll(forAll);
  if (key === "enter" && event.target.matches("button, summary")) return;
  const onShape = shapeAction(key);
  const action = onShape ?? GENERAL_KEYS.find((each) => each.key === key)?.run;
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
    { key: "shift", label: "With a quarter turn's key: turn all" },
    ...GENERAL_KEYS,
  ];
  fillDefinitions(byId("keys"), listed.map(({ key, label }) => [keyCap(key), label]));
}
