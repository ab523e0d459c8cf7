// Shows each error at the field that its JSON Pointer names.

import { el, newId } from "./dom.js";
import { fieldsOf } from "./fields.js";

const CONTROLS = "input, select, textarea";

export function fieldAt(form, pointer) {
  let node = form;
  for (const step of pointer.split("/").slice(1)) {
    const inner = fieldsOf(node).find((one) => one.dataset.path === step);
    if (!inner) break;
    node = inner;
  }
  return node;
}

export function reveal(node) {
  for (let fold = node.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

export function markConflict(form, pointers) {
  for (const node of pointers.map((pointer) => fieldAt(form, pointer)).filter((found) => found !== form)) {
    node.classList.add("in-conflict");
    reveal(node);
  }
}

export function clearErrors(within) {
  [within, ...within.querySelectorAll(".in-conflict")].forEach((node) => node.classList.remove("in-conflict"));
  within.querySelectorAll(".error").forEach((error) => error.remove());
  for (const control of within.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

/** The agent's words are for those who write JSON. */
function inPlainWords(detail) {
  if (detail.startsWith("This field is missing")) return "Fill this in.";
  if (detail.startsWith("With optional visits")) return "Some cities are optional, so say how many to visit in all.";
  if (detail.startsWith('"?"')) return "This is incomplete. Correct it, or clear it.";
  if (detail.startsWith("Say where") || detail === "Add its name.") return "Fill this in.";
  return detail
    .replace("It must be after begin.", "It must end after it begins.")
    .replace(/with \{"one_of": \[(.*)\]\}/, (_, names) => `by typing “${JSON.parse(`[${names}]`).join(" or ")}”`)
    .replace(/ A place of your own is .*/, "")
    .replace(/^min \((.*)\) is past max \((.*)\)\. Swap them\.$/, "$1 comes after $2. Swap them.");
}

export function showErrors(form, errors) {
  for (const { pointer, detail } of errors) {
    const node = fieldAt(form, pointer);
    const message = el("p", { class: "error", id: newId(), role: "alert" }, inPlainWords(detail));
    if (node.querySelector(":scope > .error")) continue;
    const controls = node.matches(".field") ? node.querySelectorAll(CONTROLS) : [];
    if (node.matches("ol, ul")) node.after(message);
    else node.append(message);
    for (const control of controls) {
      control.setAttribute("aria-invalid", "true");
      control.setAttribute("aria-describedby", message.id);
    }
    reveal(message);
  }
  form.querySelector("[aria-invalid]")?.focus();
  form.querySelector(".error")?.scrollIntoView({ block: "nearest" });
}
