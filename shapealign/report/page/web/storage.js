// On a page opened from disk, the browser keeps the corrections over a reload.
import { byId } from "./dom.js";
import { report } from "./report.js";
import { state, update, watch } from "./state.js";

const STORED = { corrections: `shapealign:${report.id}`, frames: `shapealign:${report.id}:frames` };

function withStorage(use) {
  try {
    for (const [field, key] of Object.entries(STORED)) use(field, key);
  } catch {
    byId("storage-warning").hidden = false;
  }
}

export function setUpStorage() {
  const restore = () => withStorage((field, key) => update({ [field]: new Map(JSON.parse(localStorage.getItem(key))) }));
  restore();
  addEventListener("storage", restore); // the same report in another tab
  watch(["change"], () => state.change && withStorage((field, key) => localStorage.setItem(key, JSON.stringify([...state[field]]))));
}
