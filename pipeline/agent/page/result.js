// A result: the plan with its totals, or why there is none.

import { button, el, icon } from "./dom.js";
import { counted, day, daysBetween, money } from "./format.js";
import { timeline } from "./timeline.js";

const KINDS = { travel: "Travel", stay: "Stays", attraction: "Attractions" };
const REASONS = {
  infeasible: "No trip fits all of that",
  providers_failed: "Some providers did not answer",
  timeout: "Time ran out before a plan was found",
  invalid_query: "This trip needs a correction",
  internal_error: "Something went wrong on our side",
};

function total(plan, chosen) {
  const decimals = plan.price.split(".")[1]?.length ?? 0;
  const sum = plan.items.filter(chosen).reduce((amount, item) => amount + Number(item.price), 0);
  return { sum, text: money(sum, plan.currency, decimals) };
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

function certainty(result, plan) {
  if (result.status === "optimal") {
    return el("p", { class: "proof proved" }, icon("check"), el("span", {}, el("b", {}, "Proved optimal"), ` among ${counted(result.offers, "offer")}`));
  }
  const room = result.bound != null && ` Its quality is ${plan.quality.toFixed(0)}, and none can exceed ${result.bound.toFixed(0)}.`;
  return el("p", { class: "proof" }, el("span", {}, el("b", {}, "Not proved optimal."), " This is the best trip found in the time allowed.", room));
}

function actions(link) {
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
    el("a", { class: "button", href: link.path("/plan.ics"), download: "trip.ics" }, icon("calendar"), "Add to calendar"),
    button([icon("print"), "Print"], () => print()),
    button([icon("link"), "Copy link"], copy, { "aria-live": "polite" }),
  );
}

function summary(result, plan, link) {
  const dates = `${day(plan.first_day)} – ${day(plan.last_day, { weekday: "short", day: "numeric", month: "short", year: "numeric" })}`;
  const facts = [dates, counted(daysBetween(plan.first_day, plan.last_day) + 1, "day"), counted(plan.adults, "adult")];
  const estimated = plan.items.some((item) => item.price_status === "estimated") && total(plan, (item) => item.price_status === "estimated");
  return el(
    "div",
    { class: "card summary" },
    el(
      "div",
      { class: "headline" },
      el("div", {}, el("h2", {}, plan.route.map(({ name }) => name).join(" → ")), el("p", {}, facts.join(" · "))),
      el(
        "div",
        { class: "total" },
        el("b", {}, money(plan.price, plan.currency)),
        el("span", {}, plan.adults > 1 ? "for everyone" : "in total"),
        estimated && el("span", { class: "tag estimated" }, `${estimated.text} of it is an estimate`),
      ),
    ),
    breakdown(plan),
    certainty(result, plan),
    actions(link),
  );
}

function notices({ demo, warnings }) {
  const others = warnings.filter((warning) => !(demo && warning.startsWith("Demo offers are invented")));
  return [
    demo && el("p", { class: "notice demo" }, el("b", {}, "Demo."), " These offers are invented. Their times and prices are not real, and they cannot be booked."),
    others.length > 0 && el("ul", { class: "notice", "aria-label": "Notes" }, others.map((warning) => el("li", {}, warning))),
  ];
}

export function failure(title, message) {
  return el("div", { class: "card no-plan" }, el("h2", {}, title), el("p", {}, message));
}

export function resultView(result, link) {
  if (result.outcome !== "plan") return el("div", { class: "stack" }, notices(result), failure(REASONS[result.reason] ?? "No plan", result.message));
  const [plan] = result.plans;
  const days = el("div", { class: "card timeline" }, timeline(plan), el("p", { class: "hint" }, "All times are local."));
  return el("div", { class: "stack" }, notices(result), summary(result, plan, link), days);
}
