// Builds elements from text alone. Nothing in the console parses a string as HTML, since ship names come from strangers.

export const byId = (id) => document.getElementById(id);

/** `on…` attributes are listeners. Children that are null, undefined or false are left out. */
export const el = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const shown = new WeakMap();

/** Rebuilds a container only when what it shows has changed, so that focus and selected text survive a refresh. */
export function show(container, facts, build) {
  const signature = JSON.stringify(facts ?? null);
  if (shown.get(container) === signature) return;
  shown.set(container, signature);
  container.replaceChildren(...present([build()]));
}

export const terms = (pairs) =>
  el("dl", {}, pairs.filter(([, value]) => value != null).map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]));

export const table = (headings, rows) =>
  el(
    "table",
    {},
    el("tr", {}, headings.map((heading) => el("th", {}, heading))),
    rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell)))),
  );

let toastTimer;

export function toast(message) {
  byId("toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 5000);
}

const SETTLE_MS = 200;

export function debounced(action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, SETTLE_MS);
  };
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);
