// What the traveller has paid for already.

import { city } from "./city.js";
import { button, el, icon } from "./dom.js";
import { field, grid, group, input, list, number, scope, select } from "./fields.js";
import { TRAVEL_TYPES, WISHES } from "./filters.js";

const KINDS = { travel: "journey", stay: "hotel", attraction: "sight or event" };

/** A time with an offset, which the control cannot hold, is kept while it is not changed. */
function moment(label, path, type) {
  const node = input(label, path, { type });
  const { read, write } = node;
  let [given, shown] = [];
  const show = (value) => {
    write(value?.slice(0, type === "date" ? 10 : 16));
    [given, shown] = [value, read()];
  };
  return field(node, path, () => (read() === shown ? given : read()), show);
}

function fieldsFor(kind) {
  const times = (begin, end) => [moment(begin, "begin", "datetime-local"), moment(end, "end", "datetime-local")];
  if (kind === "travel") {
    const type = select("By", "type", [["", "Not said"], ...TRAVEL_TYPES]);
    return [grid(city("Leaves from", "from"), city("Goes to", "to"), type, input("Number or name", "name")), times("Leaves, local time", "Arrives, local time")];
  }
  const named = [city("In", "city"), input("Name", "name")];
  if (kind === "stay") return grid(named, moment("Check-in", "begin", "date"), moment("Check-out", "end", "date"));
  return [grid(named, select("Kind", "type", [["", "Not said"], ...WISHES])), times("Begins", "Ends")];
}

function entry(entries, given) {
  const remove = () => {
    node.remove();
    entries.renumber();
    entries.parentElement.querySelector(".adding button").focus();
  };
  const paid = grid(number("Paid for everyone", "price"), input("Paid in", "currency", { placeholder: "trip’s currency", maxlength: 3 }));
  const noun = KINDS[given.kind];
  const node = el("li", { class: "wish" }, group(`Booked ${noun}`, "filter", fieldsFor(given.kind), paid), button(`Remove this ${noun}`, remove, { class: "quiet" }));
  // A reopened query may have columns that the form does not show.
  const unseen = Object.entries(given).filter(([name]) => !node.querySelector(`[data-path="${CSS.escape(name)}"]`));
  return scope(node, "", { out: (typed) => ({ ...Object.fromEntries(unseen), ...typed }) });
}

export function booked() {
  const entries = list(el("ul", { class: "stack" }), "booked", entry);
  const { read } = entries;
  entries.read = () => (entries.children.length ? read() : undefined);
  const add = ([kind, noun]) => button([icon("plus"), `A ${noun}`], () => entries.add({ kind }).querySelector("input").focus(), { class: "quiet" });
  return [el("p", { class: "hint" }, "The rest of the trip is planned around these, and their price counts in the total."), entries, el("div", { class: "adding" }, Object.entries(KINDS).map(add))];
}
