// The sidebar's account of the run.
import { isTurned, statusOf } from "./corrections.js";
import { byId, counted, element, fillDefinitions, number } from "./dom.js";
import { groupNoun, groups, report } from "./report.js";
import { POSES, watch } from "./state.js";

const HISTOGRAM_BINS = 20;
// The shapes of a huge result that the page leaves out.
const unshown = report.hidden ?? { shapes: 0, doubtful: 0, turned: 0, confidences: Array(HISTOGRAM_BINS).fill(0) };

function showTotals() {
  const folder = String(report.settings.archive ?? report.settings.input ?? "").split(/[\\/]/).findLast((part) => /[^.]/.test(part)) ?? "Shapes";
  byId("title").textContent = folder;
  document.title = `${folder}: shapealign report`;
  const doubtful = report.shapes.filter((shape) => statusOf(shape) === "doubtful").length + unshown.doubtful;
  const turned = report.shapes.filter(isTurned).length + unshown.turned;
  const total = report.shapes.length + unshown.shapes;
  byId("totals").textContent = [
    `${counted(total, "shape")} aligned${groups.size > 1 ? ` in ${counted(groups.size, groupNoun)}` : ""}`,
    `${doubtful ? number(doubtful) : "none"} worth a look`,
    ...(turned < total ? [`${turned ? number(turned) : "none"} turned`] : []),
    ...(report.skipped.length ? [`${counted(report.skipped.length, "file")} skipped`] : []),
  ].map((phrase) => phrase.replaceAll(" ", "\u00a0")).join(", ");
  byId("sampled").hidden = !unshown.shapes;
  byId("sampled").textContent = `This page shows ${number(report.shapes.length)} of them: those most worth a look, and a sample of all. transforms.csv lists every one.`;
}

function showHistogram() {
  const counts = [...unshown.confidences];
  for (const { confidence } of report.shapes) counts[Math.min(HISTOGRAM_BINS - 1, Math.floor(confidence * HISTOGRAM_BINS))]++;
  counts.forEach((count, bin) => {
    const [low, high] = [bin / HISTOGRAM_BINS, (bin + 1) / HISTOGRAM_BINS];
    const bar = element("div", {
      className: low < report.doubtfulBelow ? "doubtful" : "",
      title: `${low.toFixed(2)} to ${high.toFixed(2)}: ${counted(count, "shape")}`,
    });
    bar.style.height = count ? `${Math.max(5, (100 * count) / Math.max(...counts))}%` : "0";
    byId("histogram").append(bar);
  });
}

function settingText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return [value ?? []].flat().join(", ") || "none";
}

function showFileList(id, pairs) {
  fillDefinitions(byId(`${id}-list`), pairs);
  byId(`${id}-title`).append(` (${number(pairs.length)})`);
  byId(id).hidden = !pairs.length;
}

export function setUpSummary() {
  watch(POSES, showTotals);
  showHistogram();
  const settings = Object.entries(report.settings).map(([name, value]) => [name.replaceAll("_", " "), settingText(value)]);
  fillDefinitions(byId("settings"), settings);
  showFileList("skipped", report.skipped);
  showFileList("notes", report.notes);
  byId("skipped").open = report.skipped.length <= 20;
}
