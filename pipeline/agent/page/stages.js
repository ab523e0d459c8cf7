// The cities to visit.

import { city } from "./city.js";
import { button, el, icon } from "./dom.js";
import { folded, group, list, range, scope, tick } from "./fields.js";
import { stayFilter, travelFilter, wish } from "./filters.js";
import { counted } from "./format.js";

const MOST_WISHES = 8;
const NEW_STAGE = { nights: { min: 2, max: 3 } };

function summaryOf(visit) {
  const parts = [
    visit.optional && "optional",
    visit.attractions && counted(visit.attractions.length, "attraction"),
    visit.stay === false ? "no hotel" : visit.stay && "hotel wishes",
    visit.travel && "transport wishes",
    visit.present && "set dates",
  ];
  return parts.filter(Boolean).join(" · ") || "Sights, hotel, transport";
}

function stage(stages, addButton) {
  const addWish = button([icon("plus"), "Add an attraction"], () => wishes.add({ type: "museum" }).querySelector("select").focus(), { class: "quiet" });
  const wishes = list(el("ul"), "attractions", wish, (entries) => (addWish.disabled = entries.length >= MOST_WISHES));
  const remove = () => {
    node.remove();
    stages.renumber();
    addButton.focus();
  };
  const moveUp = () => {
    node.previousElementSibling.before(node);
    stages.renumber();
    node.querySelector(node.previousElementSibling ? ".up" : "input").focus();
  };
  const more = folded(
    "",
    el("p", { class: "hint" }, "Undecided? Type “Lisbon or Porto” as the city, and the planner picks one."),
    tick("Optional: the planner may leave it out", "optional"),
    group("Things to do", "filter", wishes, addWish),
    stayFilter("Hotel here", { perVisit: true }),
    travelFilter("Getting here", "travel"),
    range("Must be here", "present", { type: "date", both: true }),
  );
  const describe = () => (more.firstChild.textContent = summaryOf(node.read()));
  const node = el(
    "li",
    { class: "stage", onchange: describe },
    el(
      "div",
      { class: "row" },
      city("City", "city", "Where to?"),
      range("Nights", "nights", { step: 1, inputmode: "numeric" }),
      button(icon("up"), moveUp, { class: "quiet square up" }),
      button(icon("close"), remove, { class: "quiet square remove" }),
    ),
    more,
  );
  const tidy = ({ attractions, ...visit }) => (attractions.length ? { ...visit, attractions } : visit);
  return Object.assign(scope(node, "", { out: tidy }), { describe });
}

export function stageList() {
  const addButton = button([icon("plus"), "Add a city"], () => stages.add(NEW_STAGE).querySelector("input").focus(), { class: "quiet" });
  const relabel = (entries) =>
    entries.forEach((entry, index) => {
      entry.querySelector(".city label").textContent = `City ${index + 1}`;
      entry.querySelector(".up").setAttribute("aria-label", `Move city ${index + 1} up`);
      entry.querySelector(".remove").setAttribute("aria-label", `Remove city ${index + 1}`);
      entry.describe();
    });
  const stages = list(el("ol", { class: "stages" }), "visits", (node) => stage(node, addButton), relabel);
  return { stages, addButton, empty: [NEW_STAGE] };
}
