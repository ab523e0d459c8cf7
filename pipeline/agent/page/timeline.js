// A plan, day by day.

import { bookingLines } from "./booking.js";
import { el, icon } from "./dom.js";
import { addDays, capital, clockOf, counted, dateOf, day, daysBetween, duration, listed, money, webLink } from "./format.js";
import { titleOf } from "./items.js";

const PRICE_TAGS = { demo: "Demo price", estimated: "Estimate" };
const ASSUMED = {
  duration: "length assumed",
  opening_hours: "opening hours assumed",
  check_in_times: "check-in times assumed",
  timetable: "times approximate",
  request_stop: "stops on request",
  availability: "not on sale at present",
  score: "score measures fame",
  bags: "price of bags estimated",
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

function factsOf(item, at) {
  const score = item.score > 0 && `score ${item.score}`;
  if (item.kind === "attraction") return [capital(item.type), duration(item), score];
  if (item.kind === "stay") {
    const centre = item.km_from_centre != null && `${item.km_from_centre.toFixed(1)} km from the centre`;
    const booked = dateOf(item.begin) !== dateOf(at) && `booked from ${day(item.begin)}`;
    return [`${counted(item.nights, "night")} in ${item.city}`, item.stars > 0 ? `${item.stars}-star ${item.type}` : item.type, score, centre, booked];
  }
  const stations = (item.from_station || item.to_station) && `${item.from_station ?? item.from} to ${item.to_station ?? item.to}`;
  const others = [...new Set(item.modes)].filter((mode) => mode !== item.type);
  return [capital(item.type), others.length > 0 && `partly by ${listed(others)}`, item.name, duration(item), item.breaks ? counted(item.breaks, "change") : "direct", stations];
}

function timesOf(item, at) {
  if (item.kind === "stay") return [el("b", {}, clockOf(at)), "check in"];
  const days = daysBetween(item.begin, item.end);
  const shift = days !== 0 && el("span", { class: "shift" }, `${days > 0 ? "+" : "−"}${counted(Math.abs(days), "day")}`);
  return [el("b", {}, clockOf(at)), clockOf(item.end), shift];
}

function priceOf({ price, price_status: status, original, url, ...item }, currency) {
  const verb = item.booked ? "Open" : "Book";
  const link = { href: webLink(url), target: "_blank", rel: "noopener noreferrer", "aria-label": `${verb} ${titleOf(item)}` };
  return el(
    "div",
    { class: "price" },
    el("b", {}, status === "estimated" && "≈ ", money(price, currency)),
    PRICE_TAGS[status] && el("span", { class: `tag ${status}` }, PRICE_TAGS[status]),
    item.booked && el("span", { class: "tag booked" }, "Booked"),
    item.unchecked && el("span", { class: "tag estimated" }, "Unchecked"),
    original.rate && el("small", {}, money(original.amount, original.currency)),
    link.href && el("a", link, verb),
  );
}

function entryOf({ at, item, leaving }, plan, buttonsFor) {
  if (leaving) {
    const words = el("p", {}, `Check out of ${titleOf(item)}`, Date.parse(at) < Date.parse(item.end) && `, before you leave at ${clockOf(at)}`);
    return el("li", { class: "entry leaving" }, el("div", { class: "when" }, `by ${clockOf(item.end)}`), el("span", { class: "dot" }), words);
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
      bookingLines(item, plan),
    ),
    priceOf(item, plan.currency),
    buttonsFor(item),
  );
}

/** The days from `first` until before `stop`, on which nothing begins. `last` is the item before them. */
function emptyDays(plan, first, stop, last) {
  const note = (date) => {
    if (last?.kind !== "travel") return `Free day in ${last?.city ?? plan.route[0].name}`;
    if (date === dateOf(last.end)) return `Arrive in ${last.to} at ${clockOf(last.end)}`;
    return `${date < dateOf(last.end) ? "On the way to" : "Free day in"} ${last.to}`;
  };
  return Array.from({ length: daysBetween(first, stop) }, (_, step) => addDays(first, step)).map((date) => ({ date, note: note(date) }));
}

function daysOf(plan) {
  const days = [];
  const fillUntil = (stop) => {
    const before = days.at(-1);
    days.push(...emptyDays(plan, before ? addDays(before.date, 1) : plan.first_day, stop, before?.entries.at(-1).item));
  };
  for (const entry of agenda(plan.items)) {
    const date = dateOf(entry.at);
    if (days.at(-1)?.date !== date) {
      fillUntil(date);
      days.push({ date, entries: [] });
    }
    days.at(-1).entries.push(entry);
  }
  fillUntil(addDays(plan.last_day, 1));
  return days;
}

/** Each rate once, however many prices it converted. */
function conversions({ items }) {
  const rateOf = ({ rate_source: source, rate_date: date }) => `${source === "ECB" ? "ECB" : "set"} rate${date ? ` of ${day(date, { dateStyle: "medium" })}` : ""}`;
  const converted = items.map(({ original }) => original).filter(({ rate }) => rate);
  return [...new Set(converted.map(rateOf))].map((rate) => {
    const currencies = new Set(converted.filter((one) => rateOf(one) === rate).map(({ currency }) => currency));
    return ` Converted from ${listed(currencies)} at the ${rate}.`;
  });
}

export function timeline(plan, buttonsFor) {
  const days = daysOf(plan).map(({ date, entries, note }) =>
    el(
      "div",
      { class: "day" },
      el("h3", {}, day(date, { weekday: "long", day: "numeric", month: "long" })),
      note ? el("p", { class: "free" }, note) : el("ol", {}, entries.map((entry) => entryOf(entry, plan, buttonsFor))),
    ),
  );
  return el("div", { class: "card timeline" }, days, el("p", { class: "hint" }, "All times are local.", conversions(plan)));
}
