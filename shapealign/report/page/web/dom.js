// Builds elements. Strings only ever become text nodes, so a file's name cannot become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const button = (properties, ...children) => element("button", { type: "button", ...properties }, ...children);

export const keyCap = (key) => element("kbd", {}, key.toUpperCase());

export function fillDefinitions(list, pairs) {
  for (const [term, meaning] of pairs) list.append(element("dt", {}, term), element("dd", {}, meaning));
}

export const number = (count) => count.toLocaleString("en-GB");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
