// What is folded away under "More options".

import { algorithms } from "./api.js";
import { booked } from "./booked.js";
import { patternList } from "./changes.js";
import { el } from "./dom.js";
import { field, folded, grid, input, number, range, scope, select, tick } from "./fields.js";
import { stayFilter, travelFilter } from "./filters.js";
import { city } from "./city.js";

const whole = { step: 1, inputmode: "numeric" };

const WALK = { iterations: ["Iterations (K)", 2000] };
const GENETIC = { population: ["Population", 200], generations: ["Generations", 500], crossover: ["Chance of crossover", 0.9], mutation: ["Chance of mutation", "auto"] };
const PARAMETERS = {
  scgeo: { ...WALK, tau: ["Tau", 1] },
  scsa: { ...WALK, temperature: ["Temperature", "auto"], cooling: ["Cooling", 0.997] },
  ga: GENETIC,
  iph: { ...GENETIC, seeded: ["Seeded by SMT", 5] },
};

function planner() {
  const [algorithm, params] = [select("Algorithm", "algorithm", [["exact", "exact"]]), scope(grid(), "params")];
  const showParameters = (name = "exact") => {
    const known = Object.entries(PARAMETERS[name.split("+")[0]] ?? {});
    params.replaceChildren(...known.map(([path, [label, placeholder]]) => number(label, path, { placeholder })));
  };
  algorithms().then((names) => {
    const chosen = algorithm.read();
    [...names, chosen].forEach(algorithm.write);
  }, () => {});
  algorithm.addEventListener("change", () => showParameters(algorithm.read()));
  const fields = grid(
    number("Plans to show", "plans", { placeholder: 1, min: 1, max: 10, ...whole }),
    number("Seconds to think", "timeout", { placeholder: 10 }),
    number("Offers per search", "max_offers", { placeholder: "all", ...whole }),
    number("Seed", "seed", { placeholder: 0, ...whole }),
    algorithm,
  );
  const extras = [tick("Compare cheapest, balanced and fastest", "compare"), tick("No price calendar", "calendar", false), tick("No saving against my order", "saving", false)];
  const into = (value) => {
    showParameters(value?.algorithm);
    return value;
  };
  return scope(el("div", { class: "stack" }, fields, params, el("div", {}, extras)), "planner", { into });
}

function gaps() {
  const fields = grid(
    number("Before a train or bus", "travel", { placeholder: 60, ...whole }),
    number("Before a flight", "plane", { placeholder: 120, ...whole }),
    number("Between attractions", "attraction", { placeholder: 30, ...whole }),
    number("Longest hotel wait", "hotel_wait", { placeholder: "any", ...whole }),
    input("Arriving before this needs a bed", "day_starts", { placeholder: "04:00" }),
  );
  return scope(el("div", {}, fields), "gaps");
}

/** The last city, where it is not the first. */
function end() {
  const [place, open] = [city("Finish in", "place", "Where you started"), tick("Finish in the last city visited", "open")];
  return scope(el("div", { class: "stack" }, place, open), "end", {
    out: (given) => (given?.open ? null : given?.place),
    into: (value) => (value === null ? { open: true } : { place: value }),
  });
}

/** What is not an age is sent as it is, so that it gets an error. */
function children() {
  const node = input("Children’s ages", "children", { placeholder: "such as 4, 9" });
  const { read, write } = node;
  const ages = () => read()?.split(/(?:[\s,;]|and)+/).filter(Boolean).map((word) => (/^\d+$/.test(word) ? Number(word) : word));
  return field(node, "children", ages, (given) => write(given?.join(", ")));
}

export function moreOptions(openStart) {
  const currency = input("Currency", "currency", { placeholder: "EUR", maxlength: 3, autocapitalize: "characters" });
  const rooms = number("Rooms", "rooms", { placeholder: "one for two", min: 1, ...whole });
  const choices = folded("Kept and rejected", patternList("keep"), patternList("avoid"));
  choices.className = "patterns";
  return folded(
    "More options",
    folded("Children, bags and rooms", grid(children(), number("Checked bags in all", "bags", { placeholder: 0, ...whole }), rooms)),
    folded("Budget", grid(number("Budget in total", "budget", { placeholder: "none" }), currency)),
    folded("Length, start and finish", grid(range("Days in all", "days", whole), input("Back by", "return_by", { type: "date" })), end(), openStart),
    folded(
      "Transport",
      travelFilter("Every leg", "travel"),
      tick("Allow changes even where there is a direct connection", "prefer_direct", false),
    ),
    folded("Setting out and coming home", travelFilter("The first leg", "first_travel"), travelFilter("The last leg", "last_travel")),
    folded("Hotels", stayFilter("Every stay")),
    folded("Already booked", booked()),
    choices,
    folded("Minutes to keep free", gaps()),
    folded("Planner", planner()),
  );
}
