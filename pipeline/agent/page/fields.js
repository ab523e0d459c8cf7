// A field is an element with `data-path`, which says where its value goes in the object that its scope stands for.
// It has `read()`, which gives undefined when it is empty, and `write(value)`.

import { el, newId } from "./dom.js";

const UNREADABLE = "?";

export function field(node, path, read, write) {
  node.dataset.path = path;
  return Object.assign(node, { read, write });
}

function labelled(label, control, { hidden = false } = {}) {
  control.id ||= newId();
  return el("div", { class: "field" }, el("label", { for: control.id, class: hidden && "unseen" }, label), control);
}

/** What the browser cannot read is sent as it is, so that it gets an error and is not dropped. */
function valueOf(control) {
  if (control.validity.badInput) return UNREADABLE;
  const text = control.value.trim();
  return text === "" ? undefined : control.type === "number" ? Number(text) : text;
}

export function input(label, path, attributes = {}, options = {}) {
  const control = el("input", { type: "text", ...attributes });
  const write = (value) => (control.value = value ?? "");
  return field(labelled(label, control, options), path, () => valueOf(control), write);
}

export function number(label, path, attributes = {}, options = {}) {
  return input(label, path, { type: "number", min: 0, step: "any", inputmode: "decimal", ...attributes }, options);
}

/** The first choice is the default, and is left out of the query. */
export function select(label, path, choices) {
  const option = ([value, text]) => el("option", { value }, text);
  const control = el("select", {}, choices.map(option));
  const write = (value = choices[0][0]) => {
    if (![...control.options].some((known) => known.value === value)) control.append(option([value, value]));
    control.value = value;
  };
  return field(labelled(label, control), path, () => (control.selectedIndex ? control.value : undefined), write);
}

/** When ticked it gives `value`; otherwise nothing. */
export function tick(label, path, value = true) {
  const control = el("input", { type: "checkbox" });
  const node = el("label", { class: "tick" }, control, label);
  return field(node, path, () => (control.checked ? value : undefined), (given) => (control.checked = given === value));
}

export function group(legend, className, ...children) {
  return el("fieldset", { class: className }, el("legend", {}, legend), children);
}

/** `both`: an end that is left empty is the same as the other. */
export function range(legend, path, { type = "number", both = false, hints = ["min", "max"], ...attributes } = {}) {
  const numeric = type === "number" && { min: 0, step: "any", inputmode: "decimal" };
  const ends = ["from", "to"].map((word, index) =>
    el("input", { type, placeholder: hints[index], "aria-label": `${legend}, ${word}`, ...numeric, ...attributes }),
  );
  const read = () => {
    const [min, max] = ends.map(valueOf);
    if (min === undefined && max === undefined) return undefined;
    return both ? { min: min ?? max, max: max ?? min } : { min, max };
  };
  const write = (value) => {
    const given = typeof value === "object" ? [value?.min, value?.max] : [value, value];
    const whole = (end, index) => {
      if (type === "time") return end?.replace(/^\d:/, "0$&");
      return type === "datetime-local" && end?.length === 10 ? `${end}T${index ? "23:59" : "00:00"}` : end;
    };
    given.forEach((end, index) => (ends[index].value = whole(end, index) ?? ""));
  };
  const row = el("div", { class: "ends" }, ends[0], el("span", { "aria-hidden": "true" }, "–"), ends[1]);
  return field(group(legend, `field range ${type}`, row), path, read, write);
}

export function chips(legend, path, choices, { many = false } = {}) {
  const [name, row] = [newId(), el("div", { class: "chips" })];
  const add = ([value, text]) => {
    const control = el("input", { type: many ? "checkbox" : "radio", name, value });
    row.append(el("label", { class: "chip" }, control, el("span", {}, text)));
  };
  choices.forEach(add);
  const controls = () => [...row.querySelectorAll("input")];
  const read = () => {
    const chosen = controls().filter((control) => control.checked).map((control) => control.value);
    return many && chosen.length ? chosen : chosen[0];
  };
  const write = (value) => {
    const wanted = [value ?? (many ? [] : choices[0][0])].flat();
    wanted.filter((one) => !controls().some((control) => control.value === one)).forEach((one) => add([one, one]));
    controls().forEach((control) => (control.checked = wanted.includes(control.value)));
  };
  return field(group(legend, "field", row), path, read, write);
}

/** A field made of fields. `options.out` and `options.into` turn its object into the value, and back. */
export function scope(node, path, { out = (object) => object, into = (value) => value } = {}) {
  const read = () => {
    const entries = fieldsOf(node).map((inner) => [inner.dataset.path, inner.read()]);
    const filled = entries.filter(([, value]) => value !== undefined);
    return out(filled.length ? Object.fromEntries(filled) : undefined);
  };
  const write = (value) => {
    const object = into(value);
    fieldsOf(node).forEach((inner) => inner.write(object?.[inner.dataset.path]));
  };
  return field(node, path, read, write);
}

export function fieldsOf(node) {
  return [...node.querySelectorAll("[data-path]")].filter((inner) => inner.parentElement.closest("[data-path]") === node);
}

/** A field that holds a list. `make(list, value)` builds an entry. */
export function list(node, path, make, changed) {
  const renumber = () => {
    [...node.children].forEach((entry, index) => (entry.dataset.path = index));
    changed?.([...node.children]);
    node.dispatchEvent(new Event("change", { bubbles: true }));
  };
  const add = (value) => {
    const entry = node.appendChild(make(node, value));
    entry.write(value);
    renumber();
    return entry;
  };
  const write = (values = []) => {
    node.replaceChildren();
    values.forEach(add);
    renumber();
  };
  return Object.assign(field(node, path, () => [...node.children].map((entry) => entry.read() ?? {}), write), { add, renumber });
}

export function folded(summary, ...children) {
  return el("details", {}, el("summary", {}, summary), el("div", { class: "fold" }, children));
}

export const grid = (...children) => el("div", { class: "grid" }, children);
