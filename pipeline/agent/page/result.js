// A result: the plan with its totals, or why there is none.

import { ticketLines } from "./booking.js";
import { changesCard, itemButtons } from "./changes.js";
import { optionsOf, planPicker, priceCalendar, repairs, saving } from "./choices.js";
import { button, el, icon } from "./dom.js";
import { counted, day, daysBetween, listed, money, moneyLike, webLink } from "./format.js";
import { refreshedCard } from "./refreshed.js";
import { timeline } from "./timeline.js";

const KINDS = { travel: "Travel", stay: "Stays", attraction: "Attractions" };
const REASONS = {
  infeasible: "No trip fits all of that",
  providers_failed: "Some providers did not answer",
  timeout: "Time ran out before a plan was found",
  invalid_query: "This trip needs a correction",
  internal_error: "Something went wrong on our side",
  cancelled: "This search was cancelled",
  expired: "This search expired before it was planned",
};

const isOverBudget = ({ changes, conflict = [] }) => changes && conflict.join() === "/budget";

function total(plan, chosen) {
  const sum = plan.items.filter(chosen).reduce((amount, item) => amount + Number(item.price), 0);
  return { sum, text: moneyLike(sum, plan) };
}

function breakdown(plan) {
  const parts = Object.entries(KINDS)
    .filter(([kind]) => plan.items.some((item) => item.kind === kind))
    .map(([kind, name]) => ({ kind, name, ...total(plan, (item) => item.kind === kind) }));
  const bars = parts.map(({ kind, sum }) => {
    const bar = el("span", { class: kind });
    bar.style.flexGrow = sum;
    return bar;
  });
  const legend = parts.map(({ kind, name, text }) => el("li", { class: kind }, `${name} `, el("b", {}, text)));
  return el("div", { class: "breakdown" }, el("div", { class: "bar", "aria-hidden": "true" }, bars), el("ul", { "aria-label": "Costs" }, legend));
}

function certainty(result, { plan, name }) {
  // A result of the first release has no caveat, even where searches were left out.
  const unknown = result.coverage?.some(({ searched, searches }) => searched < searches) || plan.estimated_price > 0;
  const caveat = plan.caveat ?? (unknown && "The best trip among the offers collected.");
  if (caveat) return el("p", { class: "proof" }, caveat);
  if (plan.status === "optimal") {
    const claim = name === "1" ? "Proved optimal" : Number(name) ? "Proved next best" : `Proved best for “${name}”`;
    return el("p", { class: "proof proved" }, icon("check"), el("span", {}, el("b", {}, claim), ` among ${counted(result.offers, "offer")}`));
  }
  const room = name === "1" && result.bound != null && ` Its quality is ${plan.quality.toFixed(0)}, and none can exceed ${result.bound.toFixed(0)}.`;
  return el("p", { class: "proof" }, el("span", {}, el("b", {}, "Not proved optimal."), " This is the best trip found in the time allowed.", room));
}

function actions(link, name, refresh) {
  const copy = async ({ currentTarget: pressed }) => {
    try {
      await navigator.clipboard.writeText(location.href);
      pressed.lastChild.textContent = "Link copied";
    } catch {
      // Browsers allow copying only on https and on localhost.
      const address = el("input", { readonly: true, value: location.href, "aria-label": "Link to this plan" });
      pressed.replaceWith(address);
      address.select();
    }
  };
  return el(
    "div",
    { class: "actions" },
    button([icon("refresh"), "Refresh prices"], () => refresh(name)),
    el("a", { class: "button", href: link.path("/plan.ics", { plan: name }), download: "trip.ics" }, icon("calendar"), "Add to calendar"),
    button([icon("print"), "Print"], () => print()),
    button([icon("link"), "Copy link"], copy, { "aria-live": "polite" }),
  );
}

function party({ adults, children = [], bags }) {
  const young = children.length > 0 && `${children.length} ${children.length > 1 ? "children" : "child"} aged ${listed(children.map(String))}`;
  return [counted(adults, "adult"), young, bags > 0 && counted(bags, "checked bag")].filter(Boolean);
}

function summary(result, option, link, refresh) {
  const { plan, name } = option;
  const dates = `${day(plan.first_day)} – ${day(plan.last_day, { weekday: "short", day: "numeric", month: "short", year: "numeric" })}`;
  const facts = [dates, counted(daysBetween(plan.first_day, plan.last_day) + 1, "day"), ...party(plan)];
  const estimated = plan.estimated_price > 0 && money(plan.estimated_price, plan.currency);
  return el(
    "div",
    { class: "card summary" },
    el(
      "div",
      { class: "headline" },
      el("div", {}, el("h2", {}, plan.route.map((place) => place.name).join(" → ")), el("p", {}, facts.join(" · "))),
      el(
        "div",
        { class: "total" },
        el("b", {}, money(plan.price, plan.currency)),
        el("span", {}, plan.adults > 1 || plan.children?.length ? "for everyone" : "in total"),
        estimated && el("span", { class: "tag estimated" }, `${estimated} of it is an estimate`),
      ),
    ),
    breakdown(plan),
    ticketLines(plan),
    name === "1" && saving(result),
    certainty(result, option),
    actions(link, name, refresh),
  );
}

function notices({ demo, warnings }) {
  const others = warnings.filter((warning) => !(demo && warning.startsWith("Demo offers are invented")));
  return [
    demo && el("p", { class: "notice demo" }, el("b", {}, "Demo."), " Offers with a demo price are invented. They are not real, and cannot be booked."),
    others.length > 0 && el("ul", { class: "notice", "aria-label": "Notes" }, others.map((warning) => el("li", {}, warning))),
  ];
}

function sources({ credits = [], coverage = [] }) {
  const credit = ({ text, url }) => el("li", {}, webLink(url) ? el("a", { href: url, target: "_blank", rel: "noopener noreferrer" }, text) : text);
  const searched = coverage.filter(({ searches }) => searches).map(({ provider, searched: made, searches }) => `${provider} ${made} of ${searches}`);
  const lines = [searched.length > 0 && el("li", {}, `Searches made: ${searched.join(", ")}`), ...credits.map(credit)].filter(Boolean);
  return lines.length > 0 && el("ul", { class: "hint sources", "aria-label": "Sources" }, lines);
}

export function failure(title, message, ...more) {
  return el("div", { class: "card no-plan" }, el("h2", {}, title), el("p", {}, message), more);
}

/**
 * `apply(patch, state)` plans a changed query, whose view then gets that state: the plan `before` a choice, or the
 * calendar that its day was `picked` from. `onOption` hears of the plan on show, which at first is the one `named`.
 * `refresh(name)` asks again for the offers of a plan.
 */
export function resultView(result, link, { query, named, before, picked, apply, refresh, onOption }) {
  // A choice plans the trip anew, whereas a suggestion goes on with a refresh.
  const choosing = (plan) => ({ query, before, revise: (patch) => apply([...patch, { op: "remove", path: "/refresh" }], { before: plan }) });
  if (result.outcome !== "plan") {
    const why = failure(isOverBudget(result) ? "The budget no longer holds" : (REASONS[result.reason] ?? "No plan"), result.message, repairs(result, apply));
    return el("div", { class: "stack" }, notices(result), why, refreshedCard(result, query), changesCard(choosing(before)), sources(result));
  }
  const [options, shown] = [optionsOf(result), el("div", { class: "stack" })];
  const choose = (option) => {
    const choices = choosing(option.plan);
    const days = timeline(option.plan, (item) => query.visits && itemButtons(item, query, choices.revise));
    shown.replaceChildren(...[refreshedCard(result, query), changesCard(choices, option.plan), summary(result, option, link, refresh), days].filter(Boolean));
    onOption(option);
  };
  const first = options.find(({ name }) => name === named) ?? options[0];
  choose(first);
  return el("div", { class: "stack" }, notices(result), planPicker(options, first, choose), shown, priceCalendar(result, { query, picked, apply }), sources(result));
}
