// Joins the form, the map and the result. The address names the query and the plan on show, so a link or Back reopens it.

import { Link, places, Problem, send } from "./api.js";
import { patched } from "./choices.js";
import { button, el, set } from "./dom.js";
import { clearErrors, markConflict, showErrors } from "./errors.js";
import { EXAMPLES } from "./examples.js";
import { buildForm, USUAL_PLANNER } from "./form.js";
import { counted } from "./format.js";
import { legsOf } from "./items.js";
import { TripMap } from "./map.js";
import { failure, resultView } from "./result.js";

const [form, status, output] = ["trip", "status", "result"].map((id) => document.getElementById(id));
const welcome = output.firstElementChild;
const map = new TripMap(document.getElementById("map"));
const { key } = buildForm(form);
let current = new AbortController();
let onMap = null;

function startOver() {
  current.abort();
  current = new AbortController();
  clearErrors(form);
  return current.signal;
}

function say(message, busy = false) {
  status.replaceChildren();
  set(status, {}, [message]);
  status.classList.toggle("busy", busy);
  output.classList.toggle("stale", busy);
}

function placesIn({ start, end, visits }) {
  const homes = [start, end].map((place) => ({ place }));
  const stops = [...homes, ...visits.map(({ city }, index) => ({ place: city, mark: String(index + 1) }))].filter(({ place }) => place);
  return stops.flatMap(({ place, mark }) => (place.one_of ?? [place]).map((one) => ({ place: one, mark })));
}

async function showCities({ afresh = false } = {}) {
  const wanted = placesIn(form.read());
  const mine = JSON.stringify(wanted);
  if (mine === onMap?.of && !afresh) return;
  const shown = (onMap = { of: mine });
  const stops = await Promise.all(wanted.map(async ({ place, mark }) => ({ ...(place.name ? place : (await places(place))[0]), mark })));
  if (onMap === shown) map.show(stops);
}

function showOption({ plan, name }) {
  const address = location.hash.replace(/&plan=[^&]*/, "");
  history.replaceState(history.state, "", name === "1" ? address : `${address}&plan=${name}`);
  const first = plan.route.length > plan.cities.length && plan.route[0].name !== plan.cities[0] ? 1 : 0;
  const stops = plan.route.map((place, index) => ({ ...place, mark: index - first in plan.cities && String(index - first + 1) }));
  onMap = { of: JSON.stringify(placesIn(form.read())) };
  map.show(stops, legsOf(plan).map(({ type }) => type), plan.items);
}

/** The latest round, with its best price, stays in view while its providers answer. */
function progressLine() {
  let latest = null;
  return ({ step, message, round, answered, searches, offers }) => {
    latest = round ? message : latest;
    const asking = latest ?? `Asking providers: ${answered} of ${searches} searches done, ${counted(offers ?? 0, "offer")} so far`;
    say(`${step === "provider" ? asking : message}…`, true);
  };
}

function present(view, words) {
  output.replaceChildren(view);
  say(words);
  output.focus({ preventScroll: true });
  const answer = document.querySelector(".answer");
  if (Math.abs(answer.getBoundingClientRect().top) > 120) answer.scrollIntoView();
  if (history.state?.before) output.querySelector(".changes")?.scrollIntoView({ block: "nearest" });
}

async function follow(link, query, signal) {
  const result = await link.follow(progressLine(), signal);
  if (result.outcome !== "plan") showCities({ afresh: true });
  const apply = (patch, state) => {
    const changed = patched(query, patch);
    form.write(changed);
    plan(changed, state);
  };
  const refresh = (name) => ask(() => link.refresh(name, key.read()));
  const named = new URLSearchParams(location.hash).get("plan");
  const view = resultView(result, link, { ...history.state, query, named, apply, refresh, onOption: showOption });
  present(view, result.outcome === "plan" ? `Your plan is ${result.changes ? "refreshed" : "ready"}.` : "There is no plan.");
  markConflict(form, result.conflict ?? []);
  showErrors(form, (result.faults ?? []).map(({ pointer, message }) => ({ pointer, detail: message })));
}

async function attempt(work) {
  const signal = startOver();
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Problem)) throw error;
    say("");
    if (error.status === 401) askForKey();
    else if (error.errors.length) showErrors(form, error.errors);
    else present(failure(error.status === 404 ? "This link leads to no plan" : "That did not work", error.message), "");
  }
}

function askForKey() {
  key.append(el("p", { class: "error", role: "alert" }, key.hidden ? "This server needs an access key." : "That key is not known."));
  key.hidden = false;
  key.querySelector("input").focus();
}

const plan = (query = form.read(), state = null) => ask(() => send(query, key.read()), query, state);

/** Without a `query`, the agent makes it. */
function ask(sending, query = null, state = null) {
  return attempt(async (signal) => {
    say("Sending…", true);
    const { links } = await sending();
    signal.throwIfAborted();
    history.pushState(state, "", links.page);
    const link = Link.from(links.page);
    await follow(link, query ?? (await link.query()), signal);
  });
}

function reopen() {
  return attempt(async (signal) => {
    const link = Link.from(location.hash);
    if (!link) {
      output.replaceChildren(welcome);
      say("");
      return showCities({ afresh: true });
    }
    say("Opening…", true);
    const query = await link.query().then((sent) => sent ?? {}, () => ({}));
    signal.throwIfAborted();
    if (Array.isArray(query.visits)) form.write(query);
    await follow(link, query, signal);
  });
}

const examples = Object.entries(EXAMPLES).map(([name, query]) =>
  button(name, () => {
    form.write({ planner: USUAL_PLANNER, ...query() });
    plan();
  }),
);
document.getElementById("examples").append(el("span", {}, "Try"), ...examples);
form.addEventListener("change", () => queueMicrotask(showCities));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  plan();
});
addEventListener("popstate", reopen);
reopen();
