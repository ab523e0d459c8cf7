// A plan, day by day.

import { el, icon } from "./dom.js";
import { addDays, capital, clockOf, counted, dateOf, day, daysBetween, duration, money, webLink } from "./format.js";

const PRICE_TAGS = { demo: "Demo price", estimated: "Estimate" };
const ASSUMED = {
  duration: "length assumed",
  opening_hours: "opening hours assumed",
  check_in_times: "check-in times assumed",
  timetable: "times approximate",
  request_stop: "stops on request",
  availability: "not on sale at present",
  score: "score measures fame",
};
const earlier = (one, other) => (Date.parse(one) <= Date.parse(other) ? one : other);
const later = (one, other) => (earlier(one, other) === one ? other : one);

/** In order of time. A stay appears twice: for checking in, and for checking out. */
function agenda(items) {
  const entries = [];
  let [inCity, arrival] = [[], null];
  const leaveCity = (departure) => {
    inCity.forEach((entry) => (entry.at = earlier(entry.at, departure ?? entry.at)));
    entries.push(...inCity.sort((one, other) => Date.parse(one.at) - Date.parse(other.at)));
    inCity = [];
  };
  for (const item of items) {
    if (item.kind === "travel") {
      leaveCity(item.begin);
      entries.push({ at: item.begin, item });
      arrival = item.end;
    } else if (item.kind === "stay") {
      inCity.push({ at: later(item.begin, arrival ?? item.begin), item }, { at: item.end, item, leaving: true });
    } else {
      inCity.push({ at: item.begin, item });
    }
  }
  leaveCity();
  return entries;
}

const titleOf = (item) => (item.kind === "travel" ? `${item.from} → ${item.to}` : item.name || `${capital(item.type || item.kind)} in ${item.city}`);

function factsOf(item, at) {
  const score = item.score > 0 && `score ${item.score}`;
  if (item.kind === "attraction") return [capital(item.type), duration(item), score];
  if (item.kind === "stay") {
    const booked = dateOf(item.begin) !== dateOf(at) && `booked from ${day(item.begin)}`;
    return [`${counted(item.nights, "night")} in ${item.city}`, item.stars > 0 ? `${item.stars}-star ${item.type}` : item.type, score, booked];
  }
  const stations = (item.from_station || item.to_station) && `${item.from_station ?? item.from} to ${item.to_station ?? item.to}`;
  return [capital(item.type), item.name, duration(item), item.breaks ? counted(item.breaks, "change") : "direct", stations];
}

function timesOf(item, at) {
  if (item.kind === "stay") return [el("b", {}, clockOf(at)), "check in"];
  const days = daysBetween(item.begin, item.end);
  const shift = days !== 0 && el("span", { class: "shift" }, `${days > 0 ? "+" : "−"}${counted(Math.abs(days), "day")}`);
  return [el("b", {}, clockOf(at)), clockOf(item.end), shift];
}

function priceOf({ price, price_status: status, original, url, ...item }, currency) {
  const rate = `${original.rate_source === "ECB" ? "ECB rate" : "set rate"}${original.rate_date ? ` of ${day(original.rate_date, { dateStyle: "medium" })}` : ""}`;
  const link = { href: webLink(url), target: "_blank", rel: "noopener noreferrer", "aria-label": `Book ${titleOf(item)}` };
  return el(
    "div",
    { class: "price" },
    el("b", {}, status === "estimated" && "≈ ", money(price, currency)),
    PRICE_TAGS[status] && el("span", { class: `tag ${status}` }, PRICE_TAGS[status]),
    original.rate && el("small", {}, `${money(original.amount, original.currency)}, ${rate}`),
    link.href && el("a", link, "Book"),
  );
}

function entryOf({ at, item, leaving }, currency) {
  if (leaving) {
    const words = el("p", {}, `Check out of ${titleOf(item)}`);
    return el("li", { class: "entry leaving" }, el("div", { class: "when" }, `by ${clockOf(at)}`), el("span", { class: "dot" }), words);
  }
  return el(
    "li",
    { class: `entry ${item.kind}` },
    el("div", { class: "when" }, timesOf(item, at)),
    el("span", { class: "dot" }, icon(item.kind === "travel" ? item.type : item.kind)),
    el(
      "div",
      { class: "what" },
      el("h4", {}, titleOf(item)),
      el("p", {}, factsOf(item, at).filter(Boolean).join(" · ")),
      item.assumed.length > 0 && el("div", { class: "assumed" }, capital(item.assumed.map((word) => ASSUMED[word] ?? word).join(", "))),
    ),
    priceOf(item, currency),
  );
}

function freeDays(last, next) {
  const from = addDays(dateOf(last.item.kind === "travel" ? last.item.end : last.at), 1);
  const count = daysBetween(from, next);
  const dates = count > 1 ? `${day(from)} to ${day(addDays(next, -1))}` : day(from);
  return count > 0 && el("p", { class: "free" }, el("b", {}, dates), ` Free in ${last.item.city ?? last.item.to}`);
}

export function timeline(plan) {
  const days = [];
  for (const entry of agenda(plan.items)) {
    if (days.at(-1)?.date !== dateOf(entry.at)) days.push({ date: dateOf(entry.at), entries: [] });
    days.at(-1).entries.push(entry);
  }
  return days.map(({ date, entries }, index) => [
    index > 0 && freeDays(days[index - 1].entries.at(-1), date),
    el(
      "div",
      { class: "day" },
      el("h3", {}, day(date, { weekday: "long", day: "numeric", month: "long" })),
      el("ol", {}, entries.map((entry) => entryOf(entry, plan.currency))),
    ),
  ]);
}
