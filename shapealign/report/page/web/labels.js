// Short names for the grid. In ShapeNet every path ends in models/model_normalized.obj, which tells nothing apart.
import { groupOf } from "./report.js";

const suffixOf = ({ path }) => /(?<=[^/])\.\w+$/.exec(path)?.[0] ?? "";

/** What all paths of a group share: parts at their start, parts at their end, and a suffix. */
function sharedIn(shapes) {
  const paths = shapes.map(({ path }) => path.split("/"));
  const fewest = paths.reduce((least, parts) => Math.min(least, parts.length), Infinity);
  const sharedParts = (place, most) => {
    let count = 0;
    while (count < most && paths.every((parts) => parts.at(place(count)) === paths[0].at(place(count)))) count++;
    return count;
  };
  const most = shapes.length > 1 ? fewest - 1 : 0;
  const start = sharedParts((count) => count, most);
  const end = sharedParts((count) => -1 - count, most - start);
  return { start, end, suffix: new Set(shapes.map(suffixOf)).size === 1 };
}

const sharedByGroup = new Map();

export function labelOf(shape) {
  const group = groupOf(shape);
  if (!sharedByGroup.has(group)) sharedByGroup.set(group, sharedIn(group.surestFirst));
  const { start, end, suffix } = sharedByGroup.get(group);
  const label = shape.path.split("/").slice(start, -end || undefined).join("/");
  return end || !suffix ? label : label.slice(0, label.length - suffixOf(shape).length);
}
