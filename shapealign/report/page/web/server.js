// On a served page, each change goes to the server, which saves it and says which shapes follow.
import { byId } from "./dom.js";
import { rowsOf } from "./matrix.js";
import { state, update, watch } from "./state.js";

const POLL_MILLISECONDS = { idle: 1000, writing: 150 };
const LOST = "The review has stopped, or cannot be reached. What was saved is safe: start it again and open its new address.";
const outbox = []; // requests that the server has not yet taken
let knownVersion = -1;
let wake = () => {};

const entriesOf = (pairs) => pairs.map(([name, rotation]) => ({ name, rotation: rotation && rowsOf(rotation) }));

function send(path, body) {
  outbox.push({ path, body: JSON.stringify(body) });
  update({ saving: true });
  wake();
}

function adopt({ version, corrections, frames, to, followers, writing, written, outcome }) {
  if (version !== knownVersion) {
    knownVersion = version;
    update({ corrections: new Map(corrections), frames: new Map(frames), to, followers: new Map(followers) });
  }
  update({ writing, written, outcome, saving: false });
}

/** One request at a time, so that changes arrive in their order. Returns whether to go on at once. */
async function exchange() {
  const [next] = outbox;
  const response = await fetch(next?.path ?? "state", next && { method: "POST", body: next.body });
  if (!response.ok) {
    if (response.status === 400 || response.status === 413) {
      outbox.shift(); // it would be refused again
      knownVersion = -1;
      alert(await response.text());
    } else update({ trouble: response.status === 403 ? LOST : await response.text() });
    return false;
  }
  const answer = await response.json();
  if (next) outbox.shift();
  update({ trouble: "" });
  if (!outbox.length) adopt(answer);
  return outbox.length > 0;
}

async function keepInStep() {
  for (;;) {
    if (await exchange().catch(() => update({ trouble: LOST }))) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, POLL_MILLISECONDS[state.writing ? "writing" : "idle"]);
    });
  }
}

function showServer() {
  const { writing, written, saving, trouble, outcome } = state;
  const unsaved = saving && trouble ? " Your last changes are not saved yet; Download pins keeps them." : "";
  byId("trouble").hidden = !trouble;
  byId("trouble").textContent = trouble + unsaved;
  byId("write").disabled = Boolean(writing || saving || written);
  byId("progress").hidden = !writing;
  if (writing) Object.assign(byId("progress"), { max: writing.total, value: writing.done });
  const waiting = written ? "The result is up to date." : "Saved, but not yet written to the result.";
  byId("write-status").textContent = writing ? `${writing.stage}…` : saving ? "Saving…" : outcome || waiting;
}

export function setUpServer() {
  byId("served").hidden = false;
  byId("write").onclick = () => send("write", {});
  watch(["change"], () => {
    if (!state.change) return;
    const { corrections, frames, to } = state.change;
    send("change", { corrections: entriesOf(corrections), frames: entriesOf(frames), to });
  });
  watch(["writing", "written", "saving", "trouble", "outcome"], showServer);
  addEventListener("beforeunload", (event) => outbox.length && event.preventDefault());
  // The first may be under way already; to make a change twice is to make it once.
  addEventListener("pagehide", () => {
    const waiting = outbox.filter(({ path }) => path === "change").map(({ body }) => JSON.parse(body));
    const all = (field) => waiting.flatMap((change) => change[field]);
    const to = waiting.findLast((change) => "to" in change)?.to;
    if (waiting.length) navigator.sendBeacon("change", JSON.stringify({ corrections: all("corrections"), frames: all("frames"), to }));
  });
  keepInStep();
}
