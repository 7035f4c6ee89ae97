// What the planner's controls and the operator's screen share when they make events.

import { seconds } from "./times.js";

const STAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g;
const FIELD = /^([a-z_]+)(?:\[\d+\])*(?:\.[^:]*)?: /;
const NEXT_FAULT = /; (?=[a-z_]+(?:\[\d+\])*(?:\.[^:;]*)?: )/;
const ITEMS = { operations: "step", needs: "need", setup_needs: "need", shifts: "shift", closed: "period", open: "period" };
const ENTRIES = { machines: "the time on", each: "the time a piece on", setups: "the setup", uses: "the use of", makes: "the output of" };

/** `crypto.randomUUID` is missing over plain HTTP. */
export function newId(prefix) {
  const digits = [...crypto.getRandomValues(new Uint32Array(3))].map((part) =>
    part.toString(36).padStart(7, "0"),
  );
  return `${prefix}-${digits.join("")}`;
}

export const fieldOf = (reason) => reason.match(FIELD)?.[1];

export const withLocalTimes = (text, zone) => text.replace(STAMP, (stamp) => zone.moment(seconds(stamp)));

/** A refusal as sentences, with places in words and times as the page shows them. The `event` names its steps. */
export const inPlainWords = (reason, zone, event) =>
  reason
    .split(NEXT_FAULT)
    .map((fault) => sentence(fault, zone, event))
    .join(" ");

function sentence(fault, zone, event) {
  const [path = "", field] = fault.match(FIELD) ?? [];
  const cause = withLocalTimes(fault.slice(path.length), zone);
  const lacksSubject = field && /^(is|lies|must|has|cannot|over) /.test(cause);
  const isNested = path.length > `${field}: `.length;
  const subject = isNested ? `${placeInWords(path.slice(0, -2), event)}${lacksSubject ? " " : ": "}` : lacksSubject ? `“${field}” ` : "";
  const text = (subject + cause).replace(/`(\w+)`/g, "“$1”");
  return text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}

/** `operations[0].machines.Lathe-2` is: the time on “Lathe-2” of step “turn”. */
function placeInWords(path, event) {
  const [, list, index, rest] = path.match(/^([a-z_]+)(?:\[(\d+)\])?(?:\.(.*))?$/s) ?? [];
  if (!list) return `“${path}”`;
  if (index === undefined) return rest ? `${ENTRIES[list] ?? `“${list}” for`} “${rest}”` : `“${list}”`;
  const item = event?.[list]?.[index];
  const own = `${ITEMS[list] ?? "entry"} ${item?.id ? `“${item.id}”` : Number(index) + 1}`;
  return rest ? `${placeInWords(rest, item)} of ${own}` : own;
}
