// The filters on legs, stays and attractions.

import { button, el, icon } from "./dom.js";
import { chips, folded, grid, group, input, range, scope, select, tick } from "./fields.js";
import { capital } from "./format.js";

const named = (...words) => words.map((word) => [word, capital(word)]);
const WEEKDAYS = named("mon", "tue", "wed", "thu", "fri", "sat", "sun");
export const TRAVEL_TYPES = named("train", "plane", "bus", "ship");
export const WISHES = named("museum", "concert", "tour", "restaurant", "match", "exhibition", "theatre", "park", "sight");

export function travelFilter(legend, path) {
  const fields = [
    chips("Only by", "types", TRAVEL_TYPES, { many: true }),
    chips("Only on", "weekdays", WEEKDAYS, { many: true }),
    range("Time of leaving", "leave", { type: "time" }),
    range("Time of arriving", "arrive", { type: "time" }),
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
    folded("When", range("On these days", "date", { type: "date" }), range("Time of beginning", "begin", { type: "time" })),
  );
  return scope(node, "");
}
