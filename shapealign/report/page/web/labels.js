// Short names for the grid. In ShapeNet every path ends in models/model_normalized.obj, which tells nothing apart.
import { report } from "./report.js";

const MOST_ROUNDS = 6;
const SLACK_PIXELS = 20; // the browser cuts a long label itself, and not exactly where we reckon

const suffixOf = (path) => /(?<=[^/])\.\w+$/.exec(path)?.[0] ?? "";

/** An object of several files goes by the name of its folder. */
const nameOf = ({ path }) => (report.settings.together && !/#\d+$/.test(path) && path.replace(/\/?[^/]*$/, "")) || path;

/** Removes what all the names share: folders at their start, parts at their end, and a suffix. */
function withoutShared(names) {
  const paths = names.map((name) => name.split("/"));
  const fewest = paths.reduce((least, parts) => Math.min(least, parts.length), Infinity);
  const sharedParts = (place, most) => {
    let count = 0;
    while (count < most && paths.every((parts) => parts.at(place(count)) === paths[0].at(place(count)))) count++;
    return count;
  };
  const most = names.length > 1 ? fewest - 1 : 0;
  const start = sharedParts((count) => count, most);
  const end = sharedParts((count) => -1 - count, most - start);
  const suffix = !end && new Set(names.map(suffixOf)).size === 1 ? suffixOf(names[0]) : "";
  return paths.map((parts) => parts.slice(start, -end || undefined).join("/").slice(0, -suffix.length || undefined));
}

const ruler = document.createElement("canvas").getContext("2d");
const letterWidths = new Map();

function letterWidth(letter) {
  if (!letterWidths.has(letter)) {
    ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
    letterWidths.set(letter, ruler.measureText(letter).width);
  }
  return letterWidths.get(letter);
}

/** Keeps the letters nearest to the telling places, or else to the ends, as many as fit, with … for the others. */
function shortened(letters, telling, pixels) {
  const places = telling.length ? telling : [0, letters.length - 1];
  const distances = letters.map((_, index) => Math.min(...places.map((place) => Math.abs(index - place))));
  const within = (reach) => letters.flatMap((letter, index) => (distances[index] <= reach ? letter : !index || distances[index - 1] <= reach ? "…" : []));
  const fits = (shown) => shown.reduce((sum, letter) => sum + letterWidth(letter), 0) <= pixels;
  if (fits(letters)) return letters.join("");
  let reach = 0;
  while (fits(within(reach + 1))) reach++;
  return within(reach).join("");
}

/** Where names would be clipped to the same text, shortens them around the letters in which they differ. */
function toldApart(names, pixels) {
  const labels = names.map((name) => ({ name, letters: [...name], telling: [] }));
  let changed = labels;
  for (let round = 0; changed.length; round++) {
    for (const label of changed) label.text = shortened(label.letters, label.telling, round ? pixels : pixels - SLACK_PIXELS);
    const byText = new Map(labels.map(({ text }) => [text, []]));
    for (const label of labels) byText.get(label.text).push(label);
    const clashes = round < MOST_ROUNDS ? [...byText.values()].filter((alike) => alike.length > 1) : [];
    for (const alike of clashes) {
      const differs = (_, index) => alike.some(({ letters }) => letters[index] !== alike[0].letters[index]);
      const place = [...alike[0].letters, ""].findIndex(differs);
      for (const label of alike) label.telling.push(place);
    }
    changed = clashes.flat();
  }
  return labels.map(({ name, text, telling }) => (telling.length ? text : name));
}

const fullLabels = withoutShared(report.shapes.map(nameOf));
let fitted = { pixels: 0 };

/** Returns a shape's label for a space of this width. One that is still too long loses its middle in the tile. */
export function labelOf(shape, pixels) {
  if (fitted.pixels !== pixels) {
    const labels = toldApart(fullLabels, pixels);
    fitted = { pixels, labels: new Map(report.shapes.map((each, index) => [each, labels[index]])) };
  }
  return fitted.labels.get(shape);
}
