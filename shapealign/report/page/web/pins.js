// The pins file, and the part of the sidebar that hands it over.
import { changeCount, discardCorrections, isCorrected, isMoved, isPinned, rotationOf } from "./corrections.js";
import { byId, counted, element, number } from "./dom.js";
import { rowsOf } from "./matrix.js";
import { groups, report } from "./report.js";
import { POSES, state, watch } from "./state.js";

const FRAME_SHAPES = 12;

const entryOf = (shape) => ({
  path: shape.path,
  rotation: rowsOf(rotationOf(shape).map((value) => Number(value.toFixed(9)))),
  digest: shape.digest, // so that a file that is replaced does not inherit the pin
});

/** "frame" tells a rerun which common frame the pins are meant in. */
function pinsText() {
  const frame = [...groups.values()].flatMap(({ name, up, to, frameIsSet, surestFirst }) => {
    const unmoved = surestFirst.filter((shape) => !isMoved(shape)).slice(0, FRAME_SHAPES);
    const isSet = frameIsSet || state.frames.has(name) || state.to;
    return unmoved.map((shape) => ({ ...entryOf(shape), ...(isSet && { up }), ...(to && { to }) }));
  });
  const list = (entries) => `[${entries.map((entry) => `\n  ${JSON.stringify(entry)}`).join(",")}\n ]`;
  return `{"format": 1,\n "pins": ${list(report.shapes.filter(isPinned).map(entryOf))},\n "frame": ${list(frame)}}\n`;
}

/** Named for its content: a browser would save a second pins.json under another name, and the command miss it. */
function pinsName() {
  let hash = 0x811c9dc5;
  for (const letter of report.id + JSON.stringify([...state.corrections, ...state.frames, state.to])) {
    hash = Math.imul(hash ^ letter.codePointAt(0), 0x01000193); // FNV-1a
  }
  return `pins-${(hash >>> 8).toString(16).padStart(6, "0")}.json`;
}

function download() {
  const href = URL.createObjectURL(new Blob([pinsText()], { type: "application/json" }));
  element("a", { href, download: pinsName() }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function copyCommand() {
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(byId("command"));
    byId("copy").textContent = "Selected: copy it with the keyboard";
  }
}

function showPins() {
  const pinned = report.shapes.filter(isPinned);
  const corrected = pinned.filter(isCorrected).length;
  const fresh = pinned.filter((shape) => state.corrections.has(shape.path)).length;
  const counts = [
    [corrected, "corrected"],
    [fresh - corrected, "marked right"],
    [pinned.length - fresh, "pinned before"],
    [state.corrections.size - fresh, "unpinned"],
    [state.frames.size, state.frames.size > 1 ? "frames turned" : "frame turned"],
    [Number(Boolean(state.to)), "convention chosen"],
  ];
  byId("pin-count").textContent =
    counts.filter(([count]) => count).map(([count, what]) => `${number(count)} ${what}`).join(", ") ||
    "None yet. Click a shape to look at it and turn it.";
  byId("discard").disabled = !changeCount();
  byId("download").disabled = !pinned.length && byId("discard").disabled;
  byId("download").hidden = report.served && !state.trouble;
  byId("apply").hidden = byId("download").disabled || byId("download").hidden;
  const command = state.to ? `${report.commandWithoutFrame} --to ${state.to}` : report.command;
  byId("command").textContent = `${command} --pins ${pinsName()}`;
  byId("copy").textContent = "Copy command";
}

export function setUpPins() {
  byId("download").onclick = download;
  byId("copy").onclick = copyCommand;
  byId("discard").onclick = () => {
    if (confirm(`Discard ${counted(changeCount(), "correction")}?`)) discardCorrections();
  };
  byId("shell").textContent = report.shell;
  watch(["trouble", ...POSES], showPins);
}
