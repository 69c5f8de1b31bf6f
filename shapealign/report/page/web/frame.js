// The part of the sidebar that shows which way is right, and turns a whole collection.
import { paintAxes } from "./axes.js";
import { convertTo, rotationOf, turnFrames } from "./corrections.js";
import { button, byId, element, keyCap } from "./dom.js";
import { FLOOR_SCALE, paintFloor } from "./floor.js";
import { product, scaled } from "./matrix.js";
import { paintShape } from "./paint.js";
import { groupNoun, groupOf, groups, report } from "./report.js";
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
    paintShape(canvas, shape, scaled(product(camera, rotationOf(shape)), FLOOR_SCALE), "sure", 124);
    paintFloor(canvas, shape, camera);
    return canvas;
  });
  byId("reference").replaceChildren(...canvases);
  paintAxes(byId("frame-axes"), camera, referenceGroup);
}

function showScope() {
  const all = groups.size > 1 ? `Turn all ${groupNoun}s` : "Turn all shapes";
  byId("frame-title").textContent = state.group ? `Turn all of ${state.group.name || "the top folder"}` : all;
}

/** Offers the conventions. The first choice is the frame that the result already has. */
function setUpConventions() {
  const names = new Set([...groups.values()].map(({ to }) => to));
  const own = names.size === 1 ? [...names][0] : "";
  const described = (name) => `${name}: ${report.conventions[name].text}`;
  const select = byId("convention");
  select.add(new Option(own ? described(own) : "As aligned", ""));
  for (const name of Object.keys(report.conventions)) if (name !== own) select.add(new Option(described(name), name));
  select.oninput = () => {
    convertTo(select.value);
    select.blur(); // so that the keys act on shapes again
  };
  watch(["to"], () => (select.value = state.to));
}

export function setUpFrame() {
  setUpConventions();
  for (const turn of FRAME_TURNS) {
    byId("frame-turns").append(button({ onclick: () => turnAll(turn), ariaLabel: `${turn.label}, all` }, turn.label, keyCap(`⇧${turn.key}`)));
  }
  watch(["view", "dark", ...POSES], showReference);
  watch(["current"], () => state.current && groupOf(state.current) !== referenceGroup && showReference());
  watch(["group"], showScope);
}
