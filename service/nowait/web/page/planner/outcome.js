// A what-if in words: what is refused, the plan's figures before and after, and who gains and loses.

import { differencesOf } from "../changes.js";
import { make } from "../dom.js";
import { inPlainWords } from "../events.js";
import { duration, seconds, upToTheMinute } from "../times.js";
import { counted } from "../fields.js";

const MOST_ROWS = 8;
const MOST_REFUSALS = 20;

const isNoticeable = ({ later_by: later, added_tardiness: added, before, after }) =>
  later === null ||
  Math.max(Math.abs(later), Math.abs(added)) >= 60 ||
  !before.tardiness !== !after.tardiness;

const worstFirst = (a, b) =>
  !b.after.completion - !a.after.completion || b.added_tardiness - a.added_tardiness;

/** The `order` that the form acts on comes first, whether it gains or not. */
export function outcomeOf(outcome, events, zone, { order, hasOwnChanges }) {
  const { rejected, added, removed, schedule } = outcome;
  const isOthers = (effect) => effect.order !== order && isNoticeable(effect);
  const [gains, losses] = [outcome.gains, outcome.losses].map((effects) => effects.filter(isOthers));
  const row = schedule?.orders.find((each) => each.order === order);
  const own = [...outcome.gains, ...outcome.losses, ...added].find((each) => each.order === order) ?? (row && { order, after: row, later_by: 0 });
  const replaced = hasOwnChanges ? [] : outcome.changes.filter((change) => !change.is_new && change.type !== "order.cancelled" && change.differences.length);
  const refused = rejected.length > 0 && refusals(rejected, events, zone);
  if (!outcome.accepted.length) return [refused];
  const effects = (title, list) => listed(title, list, (effect) => effectRow(effect, zone));
  const moved = ({ order, operation, reason }) =>
    make("li", make("span", `${order} · ${operation}`), make("small.muted", inPlainWords(reason, zone)));
  return [
    refused,
    ...replaced.slice(0, MOST_ROWS).map((change) => differencesOf(change, zone)),
    make("h3", "What would follow"),
    own && make("ul.effects.own", effectRow(own, zone)),
    own && own.later_by === 0 && !own.added_tardiness && make("p.muted", "It ends when it does now."),
    totals(outcome),
    ...outcome.warnings.slice(0, MOST_ROWS).map((warning) => make("p.warning", inPlainWords(warning, zone))),
    outcome.before.open_orders > 0 &&
      !gains.length &&
      !losses.length &&
      make("p.muted", own ? "No other order gains or loses." : "No order gains or loses."),
    ...effects("Worse off", losses),
    ...effects("Better off", gains),
    ...effects("New", added.filter(isOthers).toSorted(worstFirst)),
    ...effects("Leaving the plan", removed),
    ...listed("Promised work that moves", schedule?.moved ?? [], moved),
  ];
}

export function refusals(rejected, events, zone) {
  const byId = new Map(events.map((event) => [event.id, event]));
  const line = ({ id, reason }) => {
    const event = byId.get(id);
    const { order, machine, resource, calendar } = event ?? {};
    const subject = events.length > 1 && (order ?? machine ?? resource ?? calendar);
    return make("p", subject && make("strong", `${subject}: `), inPlainWords(reason, zone, event));
  };
  const rest = rejected.length - MOST_REFUSALS;
  return make(
    "div.refusal",
    ...rejected.slice(0, MOST_REFUSALS).map(line),
    rest > 0 && make("p", `and ${counted(rest, "other")}`),
  );
}

/** A heading and its first rows, with the others a click away. */
export function listed(title, items, toRow) {
  if (!items.length) return [];
  const rest = make("details", make("summary", `${(items.length - MOST_ROWS).toLocaleString("en")} more`));
  rest.addEventListener(
    "toggle",
    () => rest.append(make("ul.effects", ...items.slice(MOST_ROWS).map(toRow))),
    { once: true },
  );
  return [
    make("h3", title, make("span.muted", ` ${items.length.toLocaleString("en")}`)),
    make("ul.effects", ...items.slice(0, MOST_ROWS).map(toRow)),
    items.length > MOST_ROWS && rest,
  ];
}

function totals({ before, after }) {
  const figure = (label, key, show, isCost = true) => {
    const [was, is] = [before[key], after[key]];
    const tone = !isCost || is === was ? "" : is > was ? "bad" : "good";
    const change = is !== was && before.open_orders > 0 && make("span.muted", `${show(was)} → `);
    return [make("dt", label), make("dd", change, make(`strong.${tone}`, show(is)))];
  };
  const count = (number) => number.toLocaleString("en");
  return make(
    "dl.shares",
    ...figure("Planned tardiness", "total_tardiness", duration),
    ...figure("Late orders", "late_orders", count),
    ...(before.blocked_orders || after.blocked_orders
      ? figure("Blocked orders", "blocked_orders", count)
      : []),
    ...(before.open_orders === after.open_orders ? [] : figure("Open orders", "open_orders", count, false)),
  );
}

function standing({ blocked, tardiness }) {
  if (blocked) return ["blocked", "bad"];
  return tardiness ? [`${duration(tardiness)} late`, "bad"] : ["on time", "good"];
}

function effectRow({ order, before, after, later_by: later }, zone) {
  if (!after) return make("li", make("strong", order));
  const [words, tone] = standing(after);
  const shift =
    Math.abs(later) >= 60 &&
    `${duration(60 * Math.round(Math.abs(later) / 60))} ${later > 0 ? "later" : "earlier"}`;
  const was = before && standing(before)[0] !== words && `was ${standing(before)[0]}`;
  const ends = after.blocked ?? `ends ${zone.moment(upToTheMinute(seconds(after.completion)))}`;
  const detail = [ends, shift, was].filter(Boolean).join(" · ");
  return make("li", make("strong", order), make(`span.number.${tone}`, words), make("small.muted", detail));
}
