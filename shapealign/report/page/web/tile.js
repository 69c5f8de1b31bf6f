// One shape in the grid.
import { badgesOf } from "./badges.js";
import { pin, rotationOf, statusOf } from "./corrections.js";
import { button, element } from "./dom.js";
import { labelOf } from "./labels.js";
import { product } from "./matrix.js";
import { paintShape } from "./paint.js";
import { groupOf, report } from "./report.js";
import { toggle } from "./selection.js";
import { cameraFor, state, update } from "./state.js";
import { TURNS, applyTurn } from "./turns.js";

const PAGING_KEYS = ["PageUp", "PageDown", "Home", "End"];
const BESIDE_LABEL_PIXELS = 58; // the paddings and the confidence
let scrolledByHand = false;

/** Scrolling brings another shape under a resting pointer. That one is meant, unless the arrow keys did the scrolling. */
export function setUpPointing() {
  addEventListener("wheel", () => (scrolledByHand = true), { passive: true });
  addEventListener("keydown", ({ key }) => (scrolledByHand = PAGING_KEYS.includes(key)));
}

/** The view and tone of a shape under the Before and After switch. */
export function lookOf(shape, camera = cameraFor(groupOf(shape))) {
  if (state.stage === "Before") return { view: camera, tone: "before" };
  return { view: product(camera, rotationOf(shape)), tone: statusOf(shape) };
}

/** A doubtful 0.499 must not read as 0.50. */
export function confidenceText({ confidence }) {
  return Math.min(confidence, confidence < report.doubtfulBelow ? report.doubtfulBelow - 0.01 : 1).toFixed(2);
}

function quickButtons(shape) {
  const quick = (icon, title, onclick) => button({ title, ariaLabel: title, tabIndex: -1, onclick }, icon);
  const turns = TURNS.filter((turn) => turn.icon).map((turn) => quick(turn.icon, turn.label, () => applyTurn([shape], turn)));
  return element("div", { className: "quick" }, ...turns, quick("✓", "Mark right", () => pin([shape])));
}

/** Where a label is too long, its middle goes. */
function bothEnds(label) {
  const letters = [...label];
  const halves = { start: letters.slice(0, letters.length / 2), end: letters.slice(letters.length / 2) };
  return Object.entries(halves).map(([className, half]) => element("span", { className }, element("bdi", { dir: "ltr" }, half.join(""))));
}

function onTileClick(shape, { shiftKey, ctrlKey, metaKey }) {
  if (shiftKey || ctrlKey || metaKey || state.selected.size) toggle(shape, shiftKey);
  else update({ current: shape, inspecting: true });
}

export class Tile {
  constructor(shape) {
    this.shape = shape;
    this.canvas = element("canvas", { width: 1, height: 1 });
    this.badges = element("div", { className: "badges" });
    this.path = element("span", { className: "path", title: shape.path });
    const score = element("span", { className: "score", title: "Confidence" }, confidenceText(shape));
    this.opener = button(
      { className: "open", onclick: (click) => onTileClick(shape, click), onfocus: () => update({ current: shape }) },
      this.canvas,
      element("span", { className: "label" }, this.path, score),
    );
    this.box = button({ className: "box", title: "Select", ariaLabel: "Select", tabIndex: -1, onclick: (click) => toggle(shape, click.shiftKey) });
    this.node = element("div", { className: "tile" }, this.opener, this.badges, this.box, quickButtons(shape));
    this.node.onpointermove = () => {
      update({ current: shape });
      if (document.activeElement.type !== "search") this.opener.focus({ preventScroll: true });
    };
    this.node.onpointerenter = () => scrolledByHand && this.node.onpointermove();
  }

  place(left, top, width, height) {
    if (width !== this.width) this.path.replaceChildren(...bothEnds(labelOf(this.shape, width - BESIDE_LABEL_PIXELS)));
    this.width = width;
    Object.assign(this.node.style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
  }

  /** Redraws only if something that shows has changed. */
  refresh() {
    this.box.ariaPressed = String(this.node.classList.toggle("selected", state.selected.has(this.shape)));
    const { view, tone } = lookOf(this.shape);
    const badges = badgesOf(this.shape);
    const appearance = JSON.stringify([view, tone, badges, state.dark, state.tilePixels]);
    if (appearance === this.appearance) return;
    this.appearance = appearance;
    this.node.dataset.status = statusOf(this.shape);
    this.badges.replaceChildren(...badges.map(({ kind, word }) => element("span", { className: `badge ${kind}` }, word)));
    paintShape(this.canvas, this.shape, view, tone, state.tilePixels - 16);
  }
}
