// The part of the sidebar that shows which way is right, and turns a whole collection.
import { paintAxes } from "./axes.js";
import { rotationOf, turnFrames } from "./corrections.js";
import { button, byId, element, keyCap } from "./dom.js";
import { product } from "./matrix.js";
import { paintShape } from "./paint.js";
import { groupNoun, groupOf, groups } from "./report.js";
import { POSES, cameraFor, state, watch } from "./state.js";
import { TURNS, turnIn } from "./turns.js";

export const FRAME_TURNS = TURNS.filter((turn) => turn.quarter);
let referenceGroup = null;

/** The group that the toolbar has chosen, or else all. */
export function turnAll(turn) {
  turnFrames(state.group ? [state.group] : [...groups.values()], (group) => turnIn(group, turn));
}

/** The grid opens on the shapes most likely to be wrong, so these show which way is right. */
function showReference() {
  if (state.current) referenceGroup = groupOf(state.current);
  if (!referenceGroup) return;
  const { name, summary, surestFirst } = referenceGroup;
  const camera = cameraFor(referenceGroup);
  byId("reference-title").textContent = `The surest shapes${name ? ` of ${name}` : ""}`;
  byId("decisions").textContent = summary;
  const canvases = surestFirst.slice(0, 2).map((shape) => {
    const canvas = element("canvas", { title: shape.path });
    paintShape(canvas, shape, product(camera, rotationOf(shape)), "sure", 124);
    return canvas;
  });
  byId("reference").replaceChildren(...canvases);
  paintAxes(byId("frame-axes"), camera, referenceGroup);
}

function showScope() {
  const all = groups.size > 1 ? `Turn all ${groupNoun}s` : "Turn all shapes";
  byId("frame-title").textContent = state.group ? `Turn all of ${state.group.name || "the top folder"}` : all;
}

export function setUpFrame() {
  for (const turn of FRAME_TURNS) {
    byId("frame-turns").append(button({ onclick: () => turnAll(turn), ariaLabel: `${turn.label}, all` }, turn.label, keyCap(`⇧${turn.key}`)));
  }
  watch(["view", "dark", ...POSES], showReference);
  watch(["current"], () => state.current && groupOf(state.current) !== referenceGroup && showReference());
  watch(["group"], showScope);
}
