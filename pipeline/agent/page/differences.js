// How one plan differs from another.

import { capital, counted, dateOf, day, daysBetween, listed } from "./format.js";
import { identityOf, legsOf } from "./items.js";

const SHORT = { day: "numeric", month: "short" };
const without = (some, others, key = (one) => one) => some.filter((one) => !others.some((other) => key(other) === key(one)));
const namesOf = (plan) => plan.route.map(({ name }) => name);
const ofKind = (plan, wanted) => plan.items.filter(({ kind }) => kind === wanted);

function route(plan, other) {
  const [added, dropped] = [without(namesOf(plan), namesOf(other)), without(namesOf(other), namesOf(plan))];
  if (added.length) return `${listed(added)}${dropped.length ? `, not ${listed(dropped)}` : " too"}`;
  if (dropped.length) return `without ${listed(dropped)}`;
  return plan.cities.join() !== other.cities.join() && plan.cities.join(" → ");
}

function start(plan, other) {
  const days = daysBetween(other.first_day, plan.first_day);
  return days !== 0 && `${counted(Math.abs(days), "day")} ${days > 0 ? "later" : "earlier"}`;
}

function nightsOf(plan) {
  const legs = legsOf(plan);
  return plan.cities.map((city) => {
    const [arrival, departure] = [legs.find(({ to }) => to === city)?.end, legs.findLast(({ from }) => from === city)?.begin];
    const stay = ofKind(plan, "stay").find((one) => one.city === city);
    return { city, nights: stay?.nights ?? daysBetween(arrival ?? plan.first_day, departure ?? plan.last_day) };
  });
}

function nights(plan, other) {
  const before = nightsOf(other);
  const changed = nightsOf(plan).filter(({ city, nights: count }) => before.some((one) => one.city === city && one.nights !== count));
  return changed.map(({ city, nights: count }) => `${counted(count, "night")} in ${city}`);
}

function transport(plan, other) {
  const [own, others] = [plan, other].map((one) => [...new Set(legsOf(one).map(({ type }) => type))].filter(Boolean).sort());
  return own.join() !== others.join() && own.length > 0 && `by ${listed(own)}`;
}

const others = (kind, noun) => (plan, other) => {
  const { length } = without(ofKind(plan, kind), ofKind(other, kind), ({ city, name }) => city + name).filter(({ city }) => other.cities.includes(city));
  return length > 0 && (length > 1 ? `${length} other ${noun}s` : `another ${noun}`);
};

/** The weightiest first. */
export function differences(plan, other) {
  const found = [route, start, nights, transport, others("stay", "hotel"), others("attraction", "sight")].map((test) => test(plan, other)).flat().filter(Boolean);
  const days = legsOf(plan).filter((leg) => !legsOf(other).some(({ from, begin }) => from === leg.from && dateOf(begin) === dateOf(leg.begin)));
  const rest = days.length ? `leaves ${days[0].from} on ${day(days[0].begin, SHORT)}` : "other times";
  return (found.length ? found : [rest]).map(capital);
}

export function changedItems(plan, before) {
  const priced = (item) => identityOf(item) + item.price;
  return { added: without(plan.items, before.items, priced), gone: without(before.items, plan.items, priced) };
}
