// On a page opened from disk, the browser keeps the corrections over a reload.
import { byId } from "./dom.js";
import { report } from "./report.js";
import { state, update, watch } from "./state.js";

const STORED = { corrections: `shapealign:${report.id}`, frames: `shapealign:${report.id}:frames`, to: `shapealign:${report.id}:to` };

function withStorage(use) {
  try {
    for (const [field, key] of Object.entries(STORED)) use(field, key);
  } catch {
    byId("storage-warning").hidden = false;
  }
}

export function setUpStorage() {
  const read = (field, text) => (field === "to" ? (text ?? "") : new Map(JSON.parse(text)));
  const written = (field) => (field === "to" ? state.to : JSON.stringify([...state[field]]));
  const restore = () => withStorage((field, key) => update({ [field]: read(field, localStorage.getItem(key)) }));
  restore();
  addEventListener("storage", restore); // the same report in another tab
  watch(["change"], () => state.change && withStorage((field, key) => localStorage.setItem(key, written(field))));
}
