// Choosing many shapes, to turn or confirm them together; and the bar that says what a change has done.
import { canUndo, follows, pin, undo } from "./corrections.js";
import { button, byId, counted, keyCap, number } from "./dom.js";
import { report } from "./report.js";
import { POSES, state, update, watch } from "./state.js";
import { TURNS, applyTurn } from "./turns.js";

let lastToggled = null;

/** The shapes that keys act on. */
export const targets = () => (state.selected.size && !state.inspecting ? [...state.selected] : [state.current]);

export const selectNone = () => update({ selected: new Set() });

/** With `range`, selects all from the last one that was toggled. */
export function toggle(shape, range = false) {
  const selected = new Set(state.selected);
  const ends = [shape, lastToggled].map((each) => state.listed.indexOf(each));
  if (range && ends[1] >= 0) state.listed.slice(Math.min(...ends), Math.max(...ends) + 1).forEach((each) => selected.add(each));
  else if (!selected.delete(shape)) selected.add(shape);
  lastToggled = shape;
  update({ selected });
}

export function markTargetsRight() {
  pin(targets());
  selectNone();
}

function showBar() {
  const followers = report.shapes.filter(follows).length;
  byId("selection").hidden = !state.selected.size;
  byId("selected-count").textContent = `${number(state.selected.size)} selected`;
  byId("notice").hidden = !canUndo() && !followers;
  byId("followed").textContent = followers ? `${counted(followers, "shape")} ${followers > 1 ? "follow" : "follows"} your corrections.` : "";
  byId("show-followers").hidden = !followers;
  byId("undo").hidden = !canUndo();
}

export function setUpSelection() {
  for (const turn of TURNS.filter((each) => each.quarter)) {
    const onclick = () => applyTurn(targets(), turn);
    byId("selection-turns").append(button({ onclick, ariaLabel: `${turn.label}, selected` }, turn.label, " ", keyCap(turn.key)));
  }
  byId("select-all").onclick = () => update({ selected: new Set(state.listed) });
  byId("select-none").onclick = selectNone;
  byId("confirm-selected").onclick = markTargetsRight;
  byId("show-followers").onclick = () => update({ filter: "Following" });
  byId("undo").onclick = undo;
  watch(["listed"], selectNone);
  watch(["selected", ...POSES], showBar);
}
