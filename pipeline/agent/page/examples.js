// Trips that show what the planner does, a month from today.

import { soon } from "./form.js";

const visit = (city, min, max, ...wishes) => ({ city, nights: { min, max }, attractions: wishes.map((type) => ({ type })) });

export const EXAMPLES = {
  "Central Europe": () => ({
    start: "Warsaw, PL",
    depart: { min: soon(0), max: soon(3) },
    adults: 2,
    stay: { stars: { min: 3 } },
    visits: [visit("Vienna, AT", 2, 3, "concert"), visit("Berlin, DE", 2, 3, "museum", "museum"), visit("Prague, CZ", 2, 2, "tour")],
  }),
  Italy: () => ({
    start: "Milan, IT",
    depart: { min: soon(0), max: soon(2) },
    travel: { types: ["train"] },
    optimize: "comfort",
    visits: [visit("Rome, IT", 2, 4, "museum"), visit("Verona, IT", 1, 2, "concert"), visit("Florence, IT", 2, 3, "restaurant")],
  }),
  "Best 3 of 6": () => ({
    start: "Paris, FR",
    depart: { min: soon(0), max: soon(6) },
    visit_count: 3,
    visits: ["Lisbon, PT", "Barcelona, ES", "Amsterdam, NL", "Copenhagen, DK", "Munich, DE", "Edinburgh, GB"].map((city) => ({ ...visit(city, 2, 2), optional: true })),
  }),
  Pacific: () => ({
    start: "San Francisco, CA, US",
    depart: { min: soon(0), max: soon(4) },
    currency: "USD",
    visits: [visit("Tokyo, JP", 3, 5, "match"), visit("Honolulu, HI, US", 3, 4), visit("Sydney, AU", 3, 4, "concert")],
  }),
};
