// The filters on legs, stays and attractions.

import { button, el, icon } from "./dom.js";
import { chips, grid, group, input, range, scope, select, tick } from "./fields.js";
import { capital } from "./format.js";

const named = (...words) => words.map((word) => [word, capital(word)]);
const WISHES = named("museum", "concert", "tour", "restaurant", "match", "exhibition", "theatre", "park", "sight");

export function travelFilter(legend, path) {
  const fields = [
    chips("Only by", "types", named("train", "plane", "bus", "ship"), { many: true }),
    grid(range("Hours", "hours"), range("Changes", "breaks", { step: 1 }), range("Price", "price")),
    range("Leaving between", "depart", { type: "datetime-local" }),
  ];
  return scope(group(legend, "filter", fields), path);
}

export function stayFilter(legend, { perVisit = false } = {}) {
  const fields = [
    tick(perVisit ? "No hotel here" : "No hotels", "none"),
    el(
      "div",
      { class: "unless-none" },
      chips("Only these kinds", "types", named("hotel", "hostel", "apartment"), { many: true }),
      grid(range("Stars", "stars", { max: 5 }), range("Score", "score", { max: 10 }), range("Price of the stay", "price")),
    ),
  ];
  // A visit may ask for any hotel where the trip as a whole has none.
  const anyway = tick("A hotel here, even with “No hotels”", "any");
  return scope(group(legend, "filter", fields, perVisit && anyway), "stay", {
    out: ({ none, any, ...filter } = {}) => (none ? false : Object.keys(filter).length ? filter : any),
    into: (value) => (value === false ? { none: true } : value === true ? { any: true } : value),
  });
}

export function wish(wishes) {
  const remove = () => {
    node.remove();
    wishes.renumber();
    wishes.nextElementSibling.focus();
  };
  const node = el(
    "li",
    { class: "wish" },
    el(
      "div",
      { class: "row" },
      select("Attraction", "type", [["", "Any kind"], ...WISHES]),
      input("Name contains", "name", { placeholder: "any" }),
      button(icon("close"), remove, { class: "quiet square", "aria-label": "Remove this attraction" }),
    ),
    grid(range("Hours", "hours"), range("Score", "score", { max: 10 }), range("Price", "price")),
  );
  return scope(node, "");
}
