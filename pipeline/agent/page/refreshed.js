// What a refresh found: each item that changed, and the total against the earlier plan's.

import { costLine } from "./changes.js";
import { el } from "./dom.js";
import { capital, clockOf, day, money } from "./format.js";
import { titleAndTime } from "./items.js";

const NOTES = { gone: "no longer on sale", dropped: "it no longer fits", unchecked: "its provider did not confirm it" };

function line({ change, item, old_price: before, new_price: now, old_begin: begin }, currency) {
  const note = begin ? `it was on ${day(begin)} ${clockOf(begin)}` : NOTES[change];
  const prices = [...new Set([before, now].filter((price) => price != null).map((price) => money(price, currency)))];
  const guessed = item.price_status === "estimated" && "≈ ";
  return el("li", { class: change }, el("b", {}, capital(change)), el("span", {}, titleAndTime(item), note && ` (${note})`), el("span", {}, guessed, prices.join(" → ")));
}

export function refreshedCard({ changes, earlier_price: before, plans: [plan] = [] }, query) {
  if (!changes || !(plan || changes.length)) return null;
  const currency = plan?.currency ?? query.refresh?.currency ?? "EUR";
  const list = el("ul", { class: "changed", "aria-label": "What changed" }, changes.map((change) => line(change, currency)));
  const same = el("p", { class: "cost" }, "Nothing. The items and their prices are as before.");
  return el("div", { class: "card changes refreshed" }, el("h2", {}, "What changed"), changes.length ? [plan && costLine(plan, before), list] : same);
}
