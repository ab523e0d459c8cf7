// Plans a trip to the cities named, and prints its progress and its result.
import { plan, Refused, type Schemas } from "./tripics.js";

const cities = process.argv.length > 2 ? process.argv.slice(2) : ["Berlin", "Prague"];
const agent = { url: process.env.TRIPICS_URL ?? "http://127.0.0.1:8080", key: process.env.TRIPICS_API_KEY };
const query: Schemas["query"] = {
  start: "Warsaw",
  depart: { min: "2027-05-10", max: "2027-05-12" },
  adults: 2,
  budget: 2500,
  visits: cities.map((city) => ({
    city,
    nights: { min: 2, max: 3 },
    attractions: [{ type: "museum" }],
  })),
};

// Providers' text must not reach a terminal as control characters.
const say = (line: string) => console.log(line.replace(/\p{Cc}/gu, " "));

function describe(item: Schemas["Item"]): string {
  switch (item.kind) {
    case "travel":
      return `${item.type} from ${item.from} to ${item.to}`;
    case "stay":
      return `${item.name}, ${item.nights} nights`;
    case "attraction":
      return `${item.name} in ${item.city}`;
  }
}

function show(result: Schemas["result"]): void {
  for (const warning of result.warnings) say(`Warning: ${warning}`);
  if (result.outcome === "no_plan") {
    say(`No plan (${result.reason}): ${result.message}`);
    for (const suggestion of result.suggestions) say(`Suggestion: ${suggestion.message}`);
    process.exitCode = 1;
    return;
  }
  for (const { items, price, currency, status, caveat } of result.plans) {
    for (const item of items) say(`${item.begin}  ${describe(item)}: ${item.price} (${item.price_status})`);
    say(`Total: ${price} ${currency} (${status})`);
    if (caveat) say(caveat);
  }
}

try {
  show(await plan(agent, query, (progress) => say(`[${progress.step}] ${progress.message}`)));
} catch (error) {
  if (!(error instanceof Error)) throw error;
  const faults = error instanceof Refused ? error.problem.errors : undefined;
  for (const { pointer, detail } of faults ?? []) say(`Refused: ${pointer}: ${detail}`);
  if (!faults?.length) say(error.message);
  process.exitCode = 2;
}
