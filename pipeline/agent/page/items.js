// A plan's items: their names, when two are the same, and the patterns that keep or avoid one.

import { capital, clockOf, counted, dateOf, day } from "./format.js";

export const titleOf = (item) => (item.kind === "travel" ? `${item.from} → ${item.to}` : item.name || `${capital(item.type || item.kind)} in ${item.city}`);
export const legsOf = (plan) => plan.items.filter(({ kind }) => kind === "travel");

export function titleAndTime(item) {
  const when = item.kind === "stay" ? `${day(item.begin)}, ${counted(item.nights, "night")}` : `${day(item.begin)} ${clockOf(item.begin)}`;
  return `${item.kind === "travel" ? `${titleOf(item)} by ${item.type || "transport"}` : titleOf(item)}, ${when}`;
}

/** An offer's id may change between searches. */
export const identityOf = (item) => JSON.stringify(["kind", "provider", "type", "name", "city", "from", "to", "begin", "end"].map((name) => item[name]));

/** A rejected hotel or sight goes on all dates, whoever sells it. One without a name has only its id to go by. */
export function patternOf(item, list) {
  const { kind, provider, type, name, city, from, to } = item;
  const begin = kind === "stay" ? dateOf(item.begin) : item.begin.slice(0, 16);
  const unnamed = kind !== "travel" && !name && { provider, offer_id: item.offer_id };
  const fields = { kind, type, name, city, from, to, ...((kind === "travel" || list === "keep") && { provider, begin }), ...unnamed };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
}

export function keeps(pattern, item) {
  const own = patternOf(item, "keep");
  return Object.keys({ ...own, ...pattern }).every((name) => own[name] === pattern[name]);
}

/** Patterns may come from any sender, so any field may be missing. */
export function patternInWords({ kind, type, name, city, from, to, begin, provider, offer_id: id }) {
  const what = type ?? { travel: "leg", stay: "stay" }[kind] ?? kind;
  const places = Object.entries({ in: city, from, to }).map(([word, place]) => place && `${word} ${place.name ?? place}`);
  const when = /^\d{4}-\d\d-\d\d/.test(begin) ? `${day(begin)} ${clockOf(begin)}`.trim() : begin;
  const words = [kind === "travel" || !name ? capital(what) : "", name, ...places].filter(Boolean).join(" ");
  return [words, !name && !begin && (id ?? provider), when].filter(Boolean).join(", ");
}
