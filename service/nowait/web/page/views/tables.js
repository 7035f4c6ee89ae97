// What the views are built from.
import { make } from "../dom.js";
import { HOUR } from "../times.js";

/** To a tenth below ten. */
export const hours = (seconds) =>
  (seconds / HOUR).toLocaleString("en", { maximumFractionDigits: seconds < 10 * HOUR ? 1 : 0 });

export const percent = (part, whole) => (whole ? `${Math.round((100 * part) / whole)}%` : "–");

/** A cell is text, or an element. A `td` or `th` stands as it is. */
export function table(headers, rows, kind = "") {
  const cell = (tag) => (content) => (content?.matches?.("td, th") ? content : make(tag, content));
  return make(
    `table.${kind}`,
    make("thead", make("tr", ...headers.map(cell("th")))),
    make("tbody", ...rows.map((row) => (Array.isArray(row) ? make("tr", ...row.map(cell("td"))) : row))),
  );
}

export const inline = (label, control) => make("label.inline", make("span.muted", label), control);
