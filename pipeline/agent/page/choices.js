// What the traveller could take instead: another plan, another first day, or a change to the trip.

import { differences } from "./differences.js";
import { button, el } from "./dom.js";
import { capital, counted, day, money } from "./format.js";
import { identityOf, legsOf } from "./items.js";

const WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const NO_PRICE = { infeasible: "no trip", timeout: "untried" };
const idsOf = (plan) => plan.items.map(identityOf).join();

/** The plans, and then those of other goals. Each has the name by which the agent knows it. */
export function optionsOf({ plans, comparison = {} }) {
  const options = plans.map((plan, index) => ({ plan, name: String(index + 1), labels: [index ? `Option ${index + 1}` : "Best"] }));
  for (const [name, plan] of Object.entries(comparison)) {
    const same = options.find((option) => idsOf(option.plan) === idsOf(plan));
    if (same) same.labels.push(name);
    else options.push({ plan, name, labels: [capital(name)] });
  }
  return options;
}

export function planPicker(options, chosen, choose) {
  const buttons = options.map((option) => {
    const { plan, labels } = option;
    const hours = legsOf(plan).reduce((sum, { begin, end }) => sum + (Date.parse(end) - Date.parse(begin)) / 3_600_000, 0);
    const pick = ({ currentTarget }) => {
      buttons.forEach((one) => one.setAttribute("aria-pressed", one === currentTarget));
      choose(option);
    };
    const lines = [
      el("span", {}, labels.join(" · ")),
      el("b", {}, money(plan.price, plan.currency)),
      el("small", {}, `${day(plan.first_day, { day: "numeric", month: "short" })} · ${hours.toFixed(1)} h travel`),
      option !== options[0] && differences(plan, options[0].plan).slice(0, 3).map((words) => el("small", { class: "differs" }, words)),
    ];
    return button(lines, pick, { "aria-pressed": String(option === chosen), title: plan.cities.join(" → ") });
  });
  return options.length > 1 && el("div", { class: "picker", role: "group", "aria-label": "Plans" }, buttons);
}

export function saving({ typed_order: typed, plans: [plan] }) {
  if (typed?.outcome === "infeasible") return el("p", { class: "saving" }, "The order that you typed has no trip.");
  if (typed?.needs_breaks) return el("p", { class: "saving" }, "The order that you typed only works with changes on the way.");
  if (!Number(typed?.saving)) return null;
  const amount = money(typed.saving.replace("-", ""), plan.currency);
  const words = typed.saving > 0 ? ["This order saves ", el("b", {}, amount), " against"] : [`This order is the better trip, for ${amount} more than`];
  return el("p", { class: "saving" }, words, typed.outcome === "optimal" ? " the order that you typed." : " the best found in the order that you typed.");
}

/** A query for one day has no calendar of its own, so it shows the one that its day was `picked` from. */
export function priceCalendar({ calendar: own = [], plans: [plan] }, { query, picked, apply }) {
  const { calendar, depart } = picked ?? { calendar: own, depart: query.depart };
  if (!calendar.length) return null;
  const leave = (value, state) => () => apply([{ op: "replace", path: "/depart", value }], state);
  const lowest = Math.min(...calendar.map(({ price }) => Number(price ?? Infinity)));
  const cells = calendar.map(({ day: date, price, outcome, lowest_price: cheapest }, index) => {
    const shown = price ? `${outcome === "feasible" ? "≈ " : ""}${money(price, plan.currency, 0)}` : NO_PRICE[outcome];
    const from = Number(cheapest) < Number(price) && el("span", {}, `from ${money(cheapest, plan.currency, 0)}`);
    const cell = button([el("span", {}, day(date, { day: "numeric", month: "short" })), el("b", {}, shown), from], leave(date, { picked: { calendar, depart } }), {
      class: Number(price) === lowest && "lowest",
      disabled: outcome === "infeasible",
      "aria-current": date === plan.first_day && "date",
    });
    if (!index) cell.style.gridColumnStart = ((new Date(date).getUTCDay() + 6) % 7) + 1;
    return cell;
  });
  const rough = calendar.some(({ outcome }) => outcome === "feasible") && " ≈ means not proved best.";
  return el(
    "div",
    { class: "card" },
    el("h3", {}, "Leave on another day"),
    el("p", { class: "hint" }, "The price of the best trip for each first day, and below it of the cheapest where that is lower. Choose one to plan it.", rough),
    el("div", { class: "calendar", role: "group", "aria-label": "Price calendar" }, WEEK.map((name) => el("span", { "aria-hidden": "true" }, name)), cells),
    picked && button("Leave on any of these days", leave(depart), { class: "quiet any-day" }),
  );
}

export function repairs({ suggestions = [], untried = [], conflict = [] }, apply) {
  const offer = ({ message, patch, price, currency }) =>
    el("li", {}, button([el("span", {}, message), el("b", {}, price ? money(price, currency) : "Try it")], () => apply(patch), { class: price && "verified" }));
  return [
    conflict.length > 0 && el("p", { class: "hint" }, `The form marks ${counted(conflict.length, "field")} at the root of this.`),
    suggestions.length > 0 && [el("h3", {}, "These changes have a plan"), el("ul", { class: "repairs" }, suggestions.map(offer))],
    untried.length > 0 && [el("h3", {}, "These might"), el("ul", { class: "repairs" }, untried.map(offer))],
  ];
}

/** The three operations of JSON Patch that results use. The changed query is a new one, so it loses its id. */
export function patched({ id, ...query }, patch) {
  const copy = structuredClone(query);
  for (const { op, path, value } of patch) {
    const steps = path.split("/").slice(1);
    const last = steps.pop();
    const holder = steps.reduce((inner, step) => inner[step], copy);
    if (op !== "remove") holder[last] = value;
    else if (Array.isArray(holder)) holder.splice(last, 1);
    else delete holder[last];
  }
  return copy;
}
