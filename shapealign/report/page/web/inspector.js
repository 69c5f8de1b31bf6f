// The dialog in which one shape is judged and corrected.
import { badgesOf, isMirrored } from "./badges.js";
import { follows, isTurned, pin, reset, rotationOf } from "./corrections.js";
import { button, byId, element, keyCap, number } from "./dom.js";
import { revealCurrent } from "./grid.js";
import { degreesOf, product, sameRotation } from "./matrix.js";
import { paintShape } from "./paint.js";
import { groupOf } from "./report.js";
import { POSES, cameraFor, moveCurrent, state, update, watch } from "./state.js";
import { confidenceText } from "./tile.js";
import { TURNS, applyTurn, posesOf } from "./turns.js";

export function markRightAndGoOn() {
  pin([state.current]);
  if (state.current === state.listed.at(-1)) update({ inspecting: false });
  else moveCurrent(1);
}

function poseButton(shape, { rotation, label }, index) {
  const chosen = sameRotation(rotation, rotationOf(shape));
  const canvas = element("canvas");
  paintShape(canvas, shape, product(cameraFor(groupOf(shape)), rotation), chosen ? "sure" : "before", 90);
  const onclick = () => pin([shape], () => rotation);
  return button({ ariaPressed: String(chosen), onclick }, canvas, keyCap(String(index + 1)), ` ${label}`);
}

function showInspected() {
  if (!state.inspecting) return;
  const shape = state.current;
  const place = state.listed.indexOf(shape);
  const changed = state.corrections.has(shape.path);
  const notes = badgesOf(shape).map(({ note }) => note);
  if (!isMirrored(shape)) notes.push(isTurned(shape) ? `Turned by ${degreesOf(rotationOf(shape)).toFixed(1)}°.` : "It stands as it came.");
  if (state.stage === "Before") notes.unshift("Shown as it was before alignment.");
  byId("position").textContent = `${number(place + 1)} of ${number(state.listed.length)}`;
  byId("inspected-name").textContent = shape.path;
  byId("inspected-notes").textContent = [`Confidence ${confidenceText(shape)}.`, ...notes].join(" ");
  byId("poses").replaceChildren(...posesOf(shape).map((pose, index) => poseButton(shape, pose, index)));
  byId("reset-label").textContent = follows(shape) ? "Hold back" : shape.pinned && !changed ? "Unpin" : "Reset";
  byId("reset").disabled = !changed && !shape.pinned && !follows(shape);
}

export function setUpInspector() {
  const dialog = byId("inspector");
  for (const turn of TURNS) {
    byId("turns").append(button({ onclick: () => applyTurn([state.current], turn) }, turn.label, keyCap(turn.key)));
  }
  byId("previous").onclick = () => moveCurrent(-1);
  byId("next").onclick = () => moveCurrent(1);
  byId("mark").onclick = markRightAndGoOn;
  byId("reset").onclick = () => reset([state.current]);
  byId("close").onclick = dialog.oncancel = () => update({ inspecting: false });
  dialog.onpointerdown = ({ target }) => target === dialog && update({ inspecting: false });
  watch(["inspecting"], () => {
    if (state.inspecting) dialog.showModal();
    else if (dialog.open) {
      const { current } = state;
      dialog.close(); // focuses the tile that opened it, which makes that one current
      update({ current });
      revealCurrent();
    }
  });
  watch(["current", "inspecting", "stage", "view", "dark", ...POSES], showInspected);
}
