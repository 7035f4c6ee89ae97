// What an event changes, in words: for a what-if and for the history.
import { make } from "./dom.js";
import { withLocalTimes } from "./events.js";
import { duration } from "./times.js";

const LENGTH = /\bPT([\d.]+)S\b/g;
const WORDS = {
  "machine.down": "taken out",
  "resource.down": "taken out",
  "machine.up": "brought back",
  "resource.up": "brought back",
  "operation.progressed": "progress reported",
  "stock.expected": "receipt expected",
  "event.withdrawn": "a change taken back",
};

export function describeChange({ type, is_new: isNew }) {
  if (type === "order.placed" && !isNew) return "order replaced";
  return WORDS[type] ?? type.replace(".", " ");
}

export function differencesOf({ differences, more }, zone) {
  const shown = (value) =>
    value === true ? "yes" : value === false ? "no" : withLocalTimes(`${value}`, zone).replace(LENGTH, (_, length) => duration(+length));
  const line = ({ field, old, new: value }) =>
    make(
      "div",
      make("span.muted", `${field.replace(/^(operations|meta) · /, "").replace(/\b(min|max|lead|no)_(?=wait|time)/, "$1 ")}: `),
      old !== null && `${shown(old)} → `,
      value === null ? "none" : shown(value),
    );
  return make("div.differences", ...differences.map(line), more > 0 && make("div.muted", `and ${more.toLocaleString("en")} more`));
}
