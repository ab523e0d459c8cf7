// Changing a plan: "Keep" and "Not this one", the list of those choices, and what the last one changed.

import { changedItems } from "./differences.js";
import { button, el, icon } from "./dom.js";
import { field } from "./fields.js";
import { money, moneyLike } from "./format.js";
import { keeps, patternInWords, patternOf, titleAndTime, titleOf } from "./items.js";

const LISTS = { keep: "Keep", avoid: "Not" };

/** Nothing but these lists changes, so that the offers at hand serve again. */
const patchOf = (lists) => Object.entries(lists).map(([name, value]) => ({ op: value.length ? "add" : "remove", path: `/${name}`, value }));

export function itemButtons(item, { keep = [], avoid = [] }, revise) {
  if (item.booked) return null;
  const others = keep.filter((pattern) => !keeps(pattern, item));
  const kept = others.length < keep.length;
  const toggle = () => revise(patchOf({ keep: kept ? others : [...keep, patternOf(item, "keep")] }));
  const reject = () => revise(patchOf({ keep: others, avoid: [...avoid, patternOf(item, "avoid")] }));
  return el(
    "div",
    { class: "decide", role: "group", "aria-label": titleOf(item) },
    button([kept && icon("check"), "Keep"], toggle, { "aria-pressed": String(kept) }),
    button("Not this one", reject),
  );
}

function choice(name, pattern, verb, undo) {
  const words = patternInWords(pattern);
  const remove = button(verb, undo, { class: "quiet", "aria-label": `${verb}: ${LISTS[name]} ${words}` });
  return el("li", { class: "choice" }, el("span", {}, el("b", {}, LISTS[name]), " ", words), remove);
}

/** For the form, which sends the choices again with a trip that is edited. */
export function patternList(name) {
  const node = el("ul");
  const entry = (pattern, index) => {
    const remove = () => node.write(node.read().filter((one) => one !== pattern));
    return field(choice(name, pattern, "Remove", remove), index, () => pattern);
  };
  const read = () => (node.children.length ? [...node.children].map((one) => one.read()) : undefined);
  return field(node, name, read, (patterns) => node.replaceChildren(...(patterns ?? []).map(entry)));
}

export function costLine(plan, earlierPrice) {
  const more = plan.price - earlierPrice;
  const cost = more ? `${moneyLike(Math.abs(more), plan)} ${more > 0 ? "more" : "less"}` : "The same price";
  return el("p", { class: "cost" }, el("b", {}, cost), more ? ` than before: ${money(plan.price, plan.currency)} in all.` : " as before.");
}

function whatChanged(plan, before) {
  const { added, gone } = changedItems(plan, before);
  const line = (word) => (item) =>
    el("li", { class: word.toLowerCase() }, el("b", {}, word), el("span", {}, titleAndTime(item)), el("span", {}, money(item.price, plan.currency)));
  if (!added.length && !gone.length) return el("p", { class: "cost" }, "The plan and its price stay the same.");
  return [costLine(plan, before.price), el("ul", { class: "changed", "aria-label": "What changed" }, gone.map(line("Out")), added.map(line("In")))];
}

export function changesCard({ query, before, revise }, plan) {
  const choices = Object.keys(LISTS).flatMap((name) =>
    (query[name] ?? []).map((pattern, _, all) => choice(name, pattern, "Undo", () => revise(patchOf({ [name]: all.filter((one) => one !== pattern) })))),
  );
  const changed = plan && before && whatChanged(plan, before);
  const list = choices.length > 0 && [el("h2", {}, "Your choices"), el("ul", { "aria-label": "Your choices" }, choices)];
  return (changed || list) && el("div", { class: "card changes" }, changed && [el("h2", {}, "What changed"), changed], list);
}
