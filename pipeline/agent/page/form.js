// The trip form. `form.read()` gives a query, and `form.write(query)` shows one.

import { city } from "./city.js";
import { el } from "./dom.js";
import { clearErrors } from "./errors.js";
import { chips, field, grid, input, number, range, scope, tick } from "./fields.js";
import { addDays, dateOf } from "./format.js";
import { moreOptions } from "./options.js";
import { stageList } from "./stages.js";

const GOALS = [["balanced", "Balanced"], ["cheapest", "Cheapest"], ["fastest", "Fastest"], ["comfort", "Comfort"], ["own", "My own"]];
const WEIGHTS = {
  price: "Price",
  travel_hours: "An hour on the way",
  breaks: "A change",
  score: "A point of score",
  stars: "A hotel star",
  nights: "A night away",
  attraction_hours: "An hour of attractions",
  day_hours: "An hour of daytime in a city",
  night_moves: "Leaving or arriving at night",
  short_visits: "An hour that a visit lacks of six by day",
  basic_nights: "A night, for each star under three",
};

export const USUAL_PLANNER = { plans: 3, compare: true };
export const soon = (days) => addDays(dateOf(new Date().toISOString()), 30 + days);

function quality() {
  const goal = chips("Best means", "goal", GOALS);
  const weights = el(
    "div",
    { class: "weights" },
    el("p", { class: "hint" }, "With price at 1, each weight is what that thing is worth to you in money."),
    grid(Object.entries(WEIGHTS).map(([name, label]) => number(label, name, { placeholder: 0 }))),
  );
  return scope(el("div", { class: "quality" }, goal, weights), "optimize", {
    out: ({ goal: chosen, ...own }) => (chosen === "own" ? own : chosen),
    into: (value) => (typeof value === "object" ? { goal: "own", ...value } : { goal: value, price: 1 }),
  });
}

function start() {
  const place = city("From", "start", "Your home city");
  const open = el("input", { type: "checkbox", onchange: () => (place.querySelector("input").disabled = open.checked) });
  const { read, write } = place;
  const show = (value) => {
    write(value);
    place.querySelector("input").disabled = open.checked = value === null;
  };
  return [field(place, "start", () => (open.checked ? null : read()), show), el("label", { class: "tick" }, open, "Start in the first city visited")];
}

export function buildForm(form) {
  const [from, openStart] = start();
  const { stages, addButton, empty } = stageList();
  const key = input("Access key", "", { type: "password", autocomplete: "current-password" });
  delete key.dataset.path;
  key.hidden = true;
  form.append(
    el("div", { class: "row first" }, from, number("Adults", "adults", { min: 1, step: 1, inputmode: "numeric" })),
    range("Leaving between", "depart", { type: "date", both: true }),
    stages,
    el("div", { class: "row spread" }, addButton, tick("Keep this order", "order", "fixed")),
    el("div", { class: "how-many" }, range("How many of these cities to visit", "visit_count", { step: 1, inputmode: "numeric" })),
    quality(),
    moreOptions(openStart),
    key,
    el("button", { type: "submit", class: "primary" }, "Plan my trip"),
  );
  scope(form, "", { into: (query) => ({ adults: 1, ...query }) });
  form.addEventListener("input", ({ target }) => clearErrors(target.closest(".field") ?? target));
  form.write({ depart: { min: soon(0), max: soon(3) }, visits: empty, planner: USUAL_PLANNER });
  return { key };
}
