// The grid. Only the rows near the screen exist, so its cost does not grow with the collection.
import { byId } from "./dom.js";
import { POSES, state, watch } from "./state.js";
import { Tile } from "./tile.js";

const LABEL_PIXELS = 14;
const FRAME_MILLISECONDS = 12;
const scroller = byId("scroller");
const grid = byId("grid");
const tiles = new Map();
let pendingFrame = 0;

export function gridLayout() {
  const columns = Math.max(1, Math.floor(grid.clientWidth / state.tilePixels));
  const width = Math.floor(grid.clientWidth / columns);
  return { columns, width, height: width + LABEL_PIXELS };
}

/** Draws what fits into this frame and leaves the rest to the next, so that scrolling never stalls. */
function refreshTiles(waiting) {
  const deadline = performance.now() + FRAME_MILLISECONDS;
  while (waiting.length && performance.now() < deadline) waiting.shift().refresh();
  grid.ariaBusy = String(waiting.length > 0);
  if (waiting.length) pendingFrame = requestAnimationFrame(() => refreshTiles(waiting));
}

function markCurrent() {
  for (const [shape, tile] of tiles) tile.node.classList.toggle("current", shape === state.current);
}

function layOut() {
  const { columns, width, height } = gridLayout();
  grid.style.height = `${Math.ceil(state.listed.length / columns) * height}px`;
  const first = Math.max(0, Math.floor(scroller.scrollTop / height) - 1) * columns;
  const end = (Math.ceil((scroller.scrollTop + scroller.clientHeight) / height) + 1) * columns;
  const near = state.listed.slice(first, end);
  for (const [shape, tile] of tiles) {
    if (near.includes(shape)) continue;
    tile.node.remove();
    tiles.delete(shape);
  }
  const placed = near.map((shape, offset) => {
    if (!tiles.has(shape)) tiles.set(shape, new Tile(shape));
    const tile = tiles.get(shape);
    tile.place((offset % columns) * width, Math.floor((first + offset) / columns) * height, width, height);
    if (grid.children[offset] !== tile.node) grid.insertBefore(tile.node, grid.children[offset] ?? null);
    return tile;
  });
  markCurrent();
  cancelAnimationFrame(pendingFrame);
  refreshTiles(placed);
}

/** Scrolls to the current shape and gives it the focus. */
export function revealCurrent() {
  const { columns, height } = gridLayout();
  const top = Math.floor(state.listed.indexOf(state.current) / columns) * height;
  scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top + height + 24 - scroller.clientHeight));
  layOut();
  tiles.get(state.current)?.opener.focus({ preventScroll: true });
}

export function setUpGrid() {
  watch(["listed"], () => {
    scroller.scrollTop = 0;
    byId("empty").hidden = state.listed.length > 0;
  });
  watch(["listed", "stage", "view", "tilePixels", "selected", "dark", ...POSES], layOut);
  watch(["current"], markCurrent);
  scroller.addEventListener("scroll", layOut, { passive: true });
  new ResizeObserver(layOut).observe(scroller);
}
