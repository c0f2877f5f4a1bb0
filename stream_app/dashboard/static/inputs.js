// Labelled inputs that say what is wrong with them.
import { html } from "./dom.js";

export const field = (label, input, ...rest) => html("label", html("span.label", label), input, rest);

/** A time input holds the viewer's own zone, and the address holds UTC. */
export const localText = (time) => new Date(Date.parse(time) - new Date(time).getTimezoneOffset() * 60000).toJSON()?.slice(0, 16) ?? "";

/** Calls `change` with UTC or a plain number, or with "" once it is emptied. Half a date fires no event but `blur`. */
export function timeInput(label, value, change) {
  const error = html("small.error", { role: "alert" });
  function look() {
    const isDate = input.type !== "number";
    error.textContent = input.validity.badInput ? (isDate ? "Give a time of day as well as a date." : "Give a number.") : "";
    if (input.validity.badInput || input.value === seen) return;
    seen = input.value;
    change(seen && (isDate ? new Date(seen).toJSON() : seen));
  }
  const input = html("input", { change: look, blur: look, keyup: ({ key }) => key === "Enter" && look() });
  let seen;

  function goBy(onCalendar) {
    if (input.hasAttribute("type")) return;
    Object.assign(input, onCalendar ? { type: "datetime-local" } : { type: "number", step: "any" });
    input.value = value && onCalendar ? localText(value) : (value ?? "");
    seen = input.value;
  }

  return { element: field(label, input, error), goBy };
}
