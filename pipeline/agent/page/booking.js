// How an item is sold: the ticket that it shares, the parts of a journey, and the terms.

import { el } from "./dom.js";
import { clockOf, listed, money } from "./format.js";
import { titleOf } from "./items.js";

export const fareOf = (item, plan) => plan.fares?.find(({ items }) => items.includes(plan.items.indexOf(item)));

export function ticketLines({ fares = [], items, currency }) {
  return fares.map(({ items: legs, price, saving }) => {
    const saves = saving > 0 && [", which saves ", el("b", {}, money(saving, currency)), " against separate tickets"];
    return el("p", { class: "saving" }, `One ticket for ${listed(legs.map((index) => titleOf(items[index])))}: ${money(price, currency)}`, saves, ".");
  });
}

function partOf({ type, carrier, number, operating_carrier: operator, from, to, begin, end }) {
  const name = [carrier, number].filter(Boolean).join(" ") || type;
  return `${clockOf(begin)} ${from} → ${clockOf(end)} ${to}, ${name}${operator ? `, run by ${operator}` : ""}`;
}

function termsOf({ refundable, refund_terms: terms, expires_at: expiry }) {
  const refund = [refundable != null && (refundable ? "Refundable" : "Not refundable"), terms].filter(Boolean).join(": ");
  const when = expiry && new Date(expiry).toLocaleString("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
  return [refund, when && `The offer ${Date.parse(expiry) < Date.now() ? "expired" : "expires"} on ${when}, your time`];
}

/** A leg in a fare is sold on the fare's terms. */
export function bookingLines(item, plan) {
  const [fare, parts] = [fareOf(item, plan), item.booking?.parts ?? []];
  const others = fare?.items.map((index) => plan.items[index]).filter((leg) => leg !== item);
  const told = parts.length === 1 && !parts[0].operating_carrier && item.name.includes(parts[0].number ?? "");
  const lines = [...(told ? [] : parts.map(partOf)), ...termsOf((fare ?? item).booking ?? {})].filter(Boolean);
  return [
    fare && el("p", { class: "ticket" }, el("b", {}, "One ticket"), ` with ${listed(others.map(titleOf))}. The price is this leg’s share.`),
    lines.length > 0 && el("ul", { class: "hint" }, lines.map((line) => el("li", {}, line))),
  ];
}
