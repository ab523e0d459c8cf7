// A city field with suggestions, after the ARIA combobox pattern. “Lisbon or Porto” is a choice of places.

import { places } from "./api.js";
import { el, newId } from "./dom.js";
import { field, input } from "./fields.js";
import { country } from "./format.js";

const PAUSE_MS = 120;
const OR = / or |\|/;
const namesIn = (text) => text.split(OR).map((name) => name.trim());
const textOf = (place) => place?.one_of?.map(textOf).join(" or ") ?? place?.name ?? place ?? "";

export function city(label, path, placeholder, options = {}) {
  const listbox = el("ul", { id: newId(), role: "listbox", "aria-label": "Suggested places", class: "suggestions", hidden: true });
  const combobox = { role: "combobox", "aria-autocomplete": "list", "aria-expanded": "false", "aria-controls": listbox.id };
  const node = input(label, path, { placeholder, autocomplete: "off", spellcheck: "false", ...combobox }, options);
  const control = node.querySelector("input");
  node.classList.add("city");
  control.after(listbox);
  let [shown, active, timer, own, fresh] = [[], -1, 0, [], false];

  function show(found) {
    [shown, fresh] = [found, true];
    listbox.replaceChildren(...found.map(option));
    listbox.hidden = !found.length;
    control.setAttribute("aria-expanded", String(found.length > 0));
    highlight(-1);
  }

  function option(place) {
    const region = place.label.split(", ").slice(1, -1);
    const choose = (event) => {
      event.preventDefault();
      take(place);
    };
    const where = el("small", {}, [...region, country(place.country)].join(", "), place.town ? ` · stay in ${place.town}` : "");
    return el("li", { id: newId(), role: "option", onmousedown: choose }, place.name, " ", where);
  }

  function highlight(index) {
    active = index;
    [...listbox.children].forEach((item, at) => item.setAttribute("aria-selected", String(at === index)));
    if (index < 0) control.removeAttribute("aria-activedescendant");
    else control.setAttribute("aria-activedescendant", listbox.children[index].id);
  }

  function take(place) {
    control.value = [...namesIn(control.value).slice(0, -1), place.label].join(" or ");
    close();
    control.dispatchEvent(new Event("change", { bubbles: true }));
  }

  function close() {
    clearTimeout(timer);
    timer = 0;
    show([]);
  }

  control.addEventListener("input", () => {
    clearTimeout(timer);
    highlight(-1);
    fresh = false;
    const mine = (timer = setTimeout(async () => {
      const found = await places(namesIn(control.value).at(-1));
      if (timer === mine) show(found);
    }, PAUSE_MS));
  });
  control.addEventListener("blur", close);
  control.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && shown.length) highlight((Math.max(active, step < 0 ? 0 : -1) + step + shown.length) % shown.length);
    else if (event.key === "Enter" && shown.length && !fresh && active < 0) close();
    else if (event.key === "Enter" && shown.length) take(shown[Math.max(active, 0)]);
    else if (event.key === "Escape" && shown.length) close();
    else return;
    event.preventDefault();
  });

  // A reopened query may have a place of its sender's own. It is kept while its name is not changed.
  const placeCalled = (text) => own.find(({ name }) => name === text);
  const read = () => {
    const named = namesIn(control.value).filter(Boolean).map((name) => placeCalled(name) ?? name);
    return placeCalled(control.value) ?? (named.length > 1 ? { one_of: named } : named[0]);
  };
  const write = (value) => {
    own = (value?.one_of ?? [value]).filter((place) => place?.name);
    control.value = textOf(value);
  };
  return field(node, path, read, write);
}
