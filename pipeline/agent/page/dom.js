// Elements are only ever built from nodes and strings, never from markup, so text stays text.

const ICONS = {
  plane: "M3 13l7 1 3 7 2-1-1-7 6-6c1-1 1-3 0-3s-2 0-3 1l-6 5-7-1z",
  train: "M8 3h8a3 3 0 0 1 3 3v8a3 3 0 0 1-3 3H8a3 3 0 0 1-3-3V6a3 3 0 0 1 3-3zM5 10h14M9 13.5h.01M15 13.5h.01M9 17l-2 4M15 17l2 4",
  bus: "M6 4h12a2 2 0 0 1 2 2v11H4V6a2 2 0 0 1 2-2zM4 11h16M8 14h.01M16 14h.01M7 17v3M17 17v3",
  ship: "M3 14l9-3 9 3-3 6H6zM7 12V7h10v5M12 7V4",
  travel: "M4 12h16M14 6l6 6-6 6",
  stay: "M3 6v13M3 16h18v3M21 16v-4a3 3 0 0 0-3-3h-7v7M7 12h.01",
  attraction: "M12 3l2.7 5.8 6.3.8-4.6 4.4 1.2 6.3L12 17.2 6.4 20.3 7.6 14 3 9.6l6.3-.8z",
  check: "M5 12.5l4.5 4.5L19 7.5",
  plus: "M12 5v14M5 12h14",
  close: "M6 6l12 12M18 6L6 18",
  up: "M12 19V5M6 11l6-6 6 6",
  calendar: "M5 5h14v15H5zM5 10h14M9 3v4M15 3v4",
  refresh: "M19.5 12a7.5 7.5 0 1 1-2.6-5.7L19.5 9M19.5 4v5h-5",
  print: "M7 9V4h10v5M7 17H4V9h16v8h-3M7 14h10v6H7z",
  link: "M10 14l4-4M9 10l-3 3a3.5 3.5 0 0 0 5 5l3-3M15 14l3-3a3.5 3.5 0 0 0-5-5l-3 3",
};

const DIRECTION_CONTROLS = /[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+(?:\s+[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+)*/g;

/** Text that cannot turn round what stands beside it. The mark after a Hebrew or Arabic name ends its direction. */
const plain = (text) => (typeof text === "string" ? text.replace(DIRECTION_CONTROLS, "").replace(RIGHT_TO_LEFT, "$&\u200e") : text);

export function set(node, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : name === "title" || name === "aria-label" ? plain(value) : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0).map(plain));
  return node;
}

export function el(tag, attributes = {}, ...children) {
  return set(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const iconPath = (name) => svg("path", { d: Object.hasOwn(ICONS, name) ? ICONS[name] : ICONS.travel });

export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, iconPath(name));
}

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

let ids = 0;

export function newId() {
  return `n${++ids}`;
}
