// What the planner's controls and the operator's screen share when they make events.

import { seconds } from "./times.js";

const STAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g;
const FIELD = /^([a-z_]+)(?:\[\d+\]|\.[^:]*)*: /;

/** `crypto.randomUUID` is missing over plain HTTP. */
export function newId(prefix) {
  const digits = [...crypto.getRandomValues(new Uint32Array(3))].map((part) =>
    part.toString(36).padStart(7, "0"),
  );
  return `${prefix}-${digits.join("")}`;
}

export const fieldOf = (reason) => reason.match(FIELD)?.[1];

/** A refusal as a sentence: without its field's name, and with times as the page shows them. */
export function inPlainWords(reason, zone) {
  const field = fieldOf(reason);
  const cause = reason.replace(FIELD, "").replace(STAMP, (stamp) => zone.moment(seconds(stamp)));
  const lacksSubject = field && /^(is|lies|must|has|cannot|over) /.test(cause);
  const text = (lacksSubject ? `“${field}” ${cause}` : cause).replace(/`(\w+)`/g, "“$1”");
  return text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}
