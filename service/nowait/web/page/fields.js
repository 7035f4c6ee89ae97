// The parts of a form. A field is named as in its event, so that a refusal can point to it.

import { make } from "./dom.js";

/** What is entered cannot be an event. With no `field`, it is only not complete yet. */
export class Unfit extends Error {
  constructor(message, field) {
    super(message);
    this.field = field;
  }
}

export const input = (type, name, more) =>
  Object.assign(make("input"), { type, name, autocomplete: "off" }, more);

export const labelled = (label, control, hint) =>
  make("label.field", make("span", label, hint && make("span.muted", ` ${hint}`)), control);

export const ticked = (control, ...label) => make("label.tick", control, make("span", ...label));

export function button(label, action, kind = "") {
  const element = Object.assign(make(`button.${kind}`, label), { type: "button" });
  element.addEventListener("click", action);
  return element;
}

/** Each option is `[value, label]`. */
export function select(name, options, chosen) {
  const element = Object.assign(
    make("select", ...options.map(([value, label]) => new Option(label, value))),
    { name },
  );
  if (chosen !== undefined) element.value = chosen;
  return element;
}

export const timeInput = (name, zone, time) =>
  input("datetime-local", name, { value: time ? zone.local(time) : "" });

/** Unix seconds, or null if it is empty. */
export function timeIn(control, zone) {
  if (control.validity.badInput) throw new Unfit("Give both the day and the time.");
  if (!control.value) return null;
  const time = zone.fromLocal(control.value);
  if (!(time > 0)) throw new Unfit("Give a year from 1970 on.");
  if (zone.local(time) !== control.value) throw new Unfit("The clocks skip that time.", control.name);
  return time;
}

/** Has the editor work the change out again, after a button has altered the form. */
export const touch = (element) => element.dispatchEvent(new Event("input", { bubbles: true }));

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function some(names, most = 5) {
  const rest = names.length - most;
  return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "");
}
